package coordinator

import (
	"fmt"
	"sync"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// recorder is the one way out for events, and keeps the totals that follow
// from them.
type recorder struct {
	keys   *redact.Redactor
	watch  func(Event)
	log    *runlog.Writer
	budget tasks.Budget

	mu        sync.Mutex
	started   bool
	logFailed bool
	checks    int
	total     event.Usage
	byTask    map[string]event.Usage
}

func (r *recorder) emit(e Event) {
	e.Text = r.keys.Text(e.Text)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case e.Kind == event.RunStarted:
		r.started, r.byTask = true, map[string]event.Usage{}
	case !r.started:
		return
	case e.Kind == event.CheckStarted, e.Kind == event.Ran && e.OfCheck:
		r.checks++
	case e.Kind == event.Spent:
		usage := r.byTask[e.Task]
		usage.Add(e.Usage)
		r.byTask[e.Task] = usage
		r.total.Add(e.Usage)
	}
	e.Time = time.Now()
	err := r.log.Write(e)
	if r.watch == nil {
		return
	}
	r.watch(e)
	// The branch is the record that matters, so the run goes on without its log.
	if err != nil && !r.logFailed {
		r.logFailed = true
		r.watch(Event{Time: e.Time, Kind: event.Warning, Text: "the run log is incomplete: " + err.Error()})
	}
}

func (r *recorder) notice(format string, args ...any) {
	r.emit(Event{Kind: event.Notice, Text: fmt.Sprintf(format, args...)})
}

func (r *recorder) warn(text string) { r.emit(Event{Kind: event.Warning, Text: text}) }

// spent reports whether the budget is reached.
func (r *recorder) spent() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	const rounding = 1e-9 // of a dollar
	return r.budget.Tokens > 0 && r.total.Tokens() >= r.budget.Tokens || r.budget.Cost > 0 && r.total.Cost >= r.budget.Cost-rounding
}

func (r *recorder) usage(task string) event.Usage {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.byTask[task]
}
