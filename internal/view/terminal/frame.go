package terminal

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// frame draws a run within width columns and height lines; the last of them
// is the progress bar.
func frame(s *runlog.State, now time.Time, width, height int) []string {
	if len(s.Tasks) == 0 {
		return nil
	}
	spinner := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	spin := string(spinner[now.UnixMilli()/frameTime.Milliseconds()%int64(len(spinner))])

	var lines []string
	if room := min(height-4, s.Run.Workers+12); room > 0 {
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
	var running []string
	for _, c := range s.Checks {
		if c.To.IsZero() {
			running = append(running, words.Checked(c.Tasks)+" "+faint(words.Duration(now.Sub(c.From))))
		}
	}
	if len(running) > 0 {
		return faint("queue: ") + "checking " + strings.Join(running, "; ")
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
