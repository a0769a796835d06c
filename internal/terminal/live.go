package terminal

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/terminal/words"
)

const frameTime = time.Second / 10

// draw keeps the live table on f, with queued messages above it, until the
// view closes. It may leave messages in the queue.
func (v *View) draw(f *os.File) {
	// With no input the terminal stays in its usual mode, so Ctrl-C is a signal.
	p := tea.NewProgram(&screen{view: v, colour: colourful(f)},
		tea.WithOutput(f), tea.WithInput(nil), tea.WithoutSignalHandler(), tea.WithFPS(20))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_, _ = p.Run() // if it fails, the messages go out plainly
	}()
	for {
		select {
		case <-stopped:
			return
		case <-v.closing:
			p.Send(lastFrame{})
			<-stopped
			return
		case message := <-v.queue:
			if !colourful(f) {
				message = ansi.Strip(message)
			}
			// Bubble Tea can only insert as many lines at once as fit below the table.
			message = ansi.Wrap(strings.ReplaceAll(message, "\t", "    "), columns(f)-1, "")
			for line := range strings.Lines(message) {
				p.Println(cmp.Or(words.Defuse(strings.TrimSuffix(line, "\n")), " "))
			}
		}
	}
}

// screen is the Bubble Tea model. It draws by the clock and not by event, so
// that a busy run costs no more than a quiet one.
type screen struct {
	view          *View
	colour        bool
	width, height int
	content       string
}

type (
	nextFrame struct{}
	lastFrame struct{}
)

func (s *screen) Init() tea.Cmd {
	return tea.Tick(frameTime, func(time.Time) tea.Msg { return nextFrame{} })
}

func (s *screen) Update(msg tea.Msg) (_ tea.Model, next tea.Cmd) {
	switch msg := msg.(type) {
	case lastFrame:
		s.content = ""
		return s, tea.Quit
	case tea.WindowSizeMsg:
		s.width, s.height = msg.Width, msg.Height
	case nextFrame:
		next = s.Init()
	default:
		return s, nil
	}
	s.view.mu.Lock()
	defer s.view.mu.Unlock()
	s.content = ""
	if !s.view.closed {
		s.content = words.Defuse(strings.Join(frame(&s.view.state, time.Now(), s.width-1, s.height-2), "\n"))
	}
	if !s.colour {
		s.content = ansi.Strip(s.content)
	}
	return s, next
}

func (s *screen) View() tea.View {
	return tea.View{Content: s.content, DisableBracketedPasteMode: true}
}

// frame draws a run within width columns and height lines; the last of them
// is the progress bar.
func frame(s *runlog.State, now time.Time, width, height int) []string {
	if len(s.Tasks) == 0 {
		return nil
	}
	spinner := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	spin := string(spinner[now.UnixMilli()/frameTime.Milliseconds()%int64(len(spinner))])

	var lines []string
	if room := min(height-4, 30); room > 0 {
		shown := pressing(s.Tasks, room)
		lines = table{state: s, now: now, width: width, running: spin}.draw(shown)
		if hidden := len(s.Tasks) - len(shown); hidden > 0 {
			lines = append(lines, faint(fmt.Sprintf("  and %d more", hidden)))
		}
	}
	if height > 1 {
		lines = append(lines, queue(s, now))
	}
	lines = append(lines, progress(s, now, width))
	for i, line := range lines {
		lines[i] = ansi.Truncate(line, max(width, 1), "…")
	}
	return lines
}

// pressing picks the n tasks that most need to be seen, and keeps their order.
func pressing(tasks []*runlog.Task, n int) []*runlog.Task {
	rank := func(t *runlog.Task) int {
		switch {
		case t.Status == runlog.Running && t.Phase() != event.Queued:
			return 0
		case t.Status == runlog.Running:
			return 1
		case t.Status == event.Failed:
			return 2
		case t.Status == runlog.Waiting:
			return 3
		}
		return 4
	}
	var room [5]int
	for _, t := range tasks {
		room[rank(t)]++
	}
	for i := range room {
		room[i] = min(room[i], n)
		n -= room[i]
	}
	return slices.DeleteFunc(slices.Clone(tasks), func(t *runlog.Task) bool {
		room[rank(t)]--
		return room[rank(t)] < 0
	})
}

// queue says what is being checked, and for how long.
func queue(s *runlog.State, now time.Time) string {
	if n := len(s.Checks); n > 0 && s.Checks[n-1].To.IsZero() {
		c := s.Checks[n-1]
		return faint("queue: ") + "checking " + words.Checked(c.Tasks) + " " + faint(words.Duration(now.Sub(c.From)))
	}
	var queued []string
	for _, t := range s.Tasks {
		if t.Phase() == event.Queued {
			queued = append(queued, t.ID)
		}
	}
	return faint("queue: ") + cmp.Or(words.List(queued, 3), faint("empty"))
}

func progress(s *runlog.State, now time.Time, width int) string {
	var good, bad int
	var usage event.Usage
	for _, t := range s.Tasks {
		usage.Add(t.Usage)
		if t.Status.OK() {
			good++
		} else if t.Ended() {
			bad++
		}
	}
	total, size := len(s.Tasks), max(0, min(30, width/4))
	greens, filled := good*size/total, (good+bad)*size/total
	bar := green(strings.Repeat("█", greens)) + red(strings.Repeat("█", filled-greens)) + faint(strings.Repeat("░", size-filled))
	count := bold(fmt.Sprintf("%d/%d", good+bad, total))
	if bad > 0 {
		count += " " + red(fmt.Sprintf("✗ %d", bad))
	}
	return bar + " " + words.Join(" · ", count, words.Duration(now.Sub(s.Began)), words.Spent(usage))
}
