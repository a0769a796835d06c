package terminal

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"golang.org/x/sys/unix"

	"example.com/swarm/internal/view/words"
)

const (
	frameTime = time.Second / 10
	// gap is how many rows of the window stay free of the table. Bubble Tea can
	// insert no more than that above it at once.
	gap = 2
)

// draw keeps the live table on f, with queued messages above it, until the
// view closes. It may leave messages in the queue.
func (v *View) draw(f *os.File) {
	// With no input the terminal stays in its usual mode, so Ctrl-C is a signal.
	p := tea.NewProgram(&screen{view: v, file: f},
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
			message = ansi.Wrap(strings.ReplaceAll(message, "\t", "    "), gap*(columns(f)-1), "")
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
	file          *os.File
	width, height int
	frames        int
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
		// The echo of the Enter key moves the table behind Bubble Tea's back.
		if s.frames++; s.frames%5 == 0 && typedAhead(s.file) {
			next = tea.ClearScreen
		}
		next = tea.Batch(next, s.Init())
	default:
		return s, nil
	}
	s.view.mu.Lock()
	defer s.view.mu.Unlock()
	s.content = ""
	if !s.view.closed {
		lines := frame(&s.view.state, time.Now(), s.width-1, s.height-gap-1)
		s.content = words.Defuse(strings.Join(slices.Insert(lines, 0, ""), "\n"))
	}
	if !colourful(s.file) {
		s.content = ansi.Strip(s.content)
	}
	return s, next
}

// typedAhead reports whether a typed line waits in the terminal, without reading it.
func typedAhead(f *os.File) bool {
	n, _ := unix.Poll([]unix.PollFd{{Fd: int32(f.Fd()), Events: unix.POLLIN}}, 0)
	return n > 0
}

// View rests the cursor on a blank line above the table, where it stays true
// when a resize rewraps the lines below. It stays visible, so a kill does not
// leave it hidden, and shape -1 encodes as the terminal's own.
func (s *screen) View() tea.View {
	return tea.View{Content: s.content, Cursor: &tea.Cursor{Shape: -1}, DisableBracketedPasteMode: true}
}
