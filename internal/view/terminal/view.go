package terminal

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// backlog is how many messages may wait for an output that has stalled.
const backlog = 1 << 16

// View shows a run as it goes. It is safe for concurrent use.
type View struct {
	out  io.Writer
	live bool

	mu      sync.Mutex
	state   runlog.State
	queue   chan string // nil if messages are written at once
	dropped int
	closed  bool

	closing chan struct{}
	done    chan struct{}
}

// Plain returns a view that writes one line for each event that a person cares
// about, before Event returns.
func Plain(w io.Writer) *View { return &View{out: w} }

// Watch returns a view that draws a live table if someone is looking at
// stderr, and writes the lines of [Plain] if not. It never makes Event wait for
// the output, touches neither standard input nor the terminal's mode, and
// handles no interrupt. Close it before writing anything else to the terminal.
func Watch(stderr *os.File) *View {
	v := &View{
		out: stderr, live: watched(stderr),
		queue: make(chan string, backlog), closing: make(chan struct{}), done: make(chan struct{}),
	}
	go func() {
		defer close(v.done)
		if v.live {
			v.draw(stderr)
		}
		for message := range v.queue {
			write(stderr, message)
		}
	}()
	return v
}

// watched reports whether f is a terminal that this process may draw on.
func watched(f *os.File) bool {
	if ci := os.Getenv("CI"); columns(f) == 0 || ci != "" && ci != "false" && ci != "0" {
		return false
	}
	// A job in the background would draw over the shell's prompt.
	foreground, err := unix.IoctlGetInt(int(f.Fd()), unix.TIOCGPGRP)
	return err != nil || foreground == unix.Getpgrp()
}

// Event shows e.
func (v *View) Event(e event.Event) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.closed {
		return
	}
	// With no run, as in a worker that serves for weeks, there is nothing to keep.
	if e.Kind == event.RunStarted || v.state.Tasks != nil {
		v.state.Apply(e)
	}
	inTable := e.Kind != event.RunStarted && e.Kind != event.Warning && (e.Kind != event.Notice || e.Task != "")
	if v.live && inTable {
		return
	}
	switch message := v.describe(e); {
	case message == "":
	case v.queue == nil:
		write(v.out, message)
	default:
		select {
		case v.queue <- message:
		default:
			v.dropped++
		}
	}
}

// Close removes the live table and returns once all is written. Later events
// are ignored.
func (v *View) Close() {
	v.mu.Lock()
	first := !v.closed
	v.closed = true
	v.mu.Unlock()
	if !first || v.queue == nil {
		return
	}
	close(v.closing)
	close(v.queue)
	<-v.done
	if v.dropped > 0 {
		write(v.out, yellow("warning:")+" left out "+words.Count(v.dropped, "line")+" while the output was stalled")
	}
}

// describe words e, or returns "" if it is of no interest.
func (v *View) describe(e event.Event) string {
	var text string
	switch {
	case e.Kind == event.RunStarted && e.Run != nil:
		return fmt.Sprintf("Landing on %s · %s · %s · run %s", bold(words.Line(e.Run.Where, 500)),
			words.Count(len(e.Run.Tasks), "task"), words.Count(e.Run.Workers, "worker"), name(e.Run.ID))
	case e.Kind == event.Warning:
		return yellow("warning: ") + words.Join(": ", name(e.Task), words.Text(e.Text))
	case e.Kind == event.CheckStarted:
		return "checking " + words.Checked(e.Tasks)
	case e.Kind == event.CheckEnded && e.OK:
		return "check " + green("passed") + " on " + words.Checked(e.Tasks)
	case e.Kind == event.CheckEnded:
		return "check " + red("failed") + " on " + words.Checked(e.Tasks)
	case e.Kind == event.CheckDropped:
		return "check stopped on " + words.Checked(e.Tasks)
	case e.Kind == event.Notice:
		text = words.Text(e.Text)
	case e.Kind == event.Acted && e.Task == "":
		text = words.Line(e.Text, 200)
	case e.Kind == event.PhaseBegan:
		text = words.Join(" · ", name(string(e.Phase)), attempt(e.Attempt), words.Line(e.Text, 200))
	case e.Kind == event.AttemptEnded:
		text = words.Join(": ", yellow(words.Step(e)), words.Line(e.Text, 300))
	case e.Kind == event.TaskEnded && e.Result != nil:
		text = v.ending(*e.Result, e.Time)
	}
	if text == "" || e.Task == "" {
		return text
	}
	return bold(name(e.Task)) + ": " + text
}

func (v *View) ending(r event.Result, now time.Time) string {
	var took time.Duration
	if t := v.state.Task(r.ID); t != nil {
		took = t.Took(now)
	}
	_, paint := look(r.Status)
	return words.Join(" · ", words.Join(" ", paint(words.Status(r)), proof(r)),
		words.Duration(took), words.Spent(r.Usage), unproven(r), words.Line(r.Detail, 300))
}

// attempt names any attempt but the first.
func attempt(n int) string {
	if n < 2 {
		return ""
	}
	return fmt.Sprintf("attempt %d", n)
}
