// Package record is the one way out for the events of a run. It writes them to the run
// log, shows them to whoever watches, and keeps the totals that follow from them.
package record

import (
	"fmt"
	"sync"
	"time"

	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/runlog"
)

// Recorder takes the events of one run. It is safe for concurrent use.
type Recorder struct {
	keys  *redact.Redactor
	watch func(event.Event)

	mu        sync.Mutex
	log       *runlog.Writer // Nil until the run has started.
	logFailed bool
	postponed []event.Event
	checks    int
	total     event.Usage
	state     runlog.State // What the events so far say of each task.
}

// New returns a recorder that keeps keys out of every event. Watch may be nil.
func New(keys *redact.Redactor, watch func(event.Event)) *Recorder {
	if watch == nil {
		watch = func(event.Event) {}
	}
	return &Recorder{keys: keys, watch: watch}
}

// Start opens the run log with the first event, to which it adds the run's id. Cancel is
// called if another process asks the run to stop.
func (r *Recorder) Start(run event.Run, cancel func()) error {
	dir, err := cachedir.Find()
	if err != nil {
		return err
	}
	log, err := runlog.Create(dir.Runs())
	if err != nil {
		return err
	}
	log.OnCancel(cancel)
	run.ID = log.ID()

	r.mu.Lock()
	defer r.mu.Unlock()
	r.log = log
	r.write(event.Event{Kind: event.RunStarted, Run: &run})
	return nil
}

// Log returns the run log, or nil if the run has not started.
func (r *Recorder) Log() *runlog.Writer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log
}

// Emit records an event. Before the run has started there is no log, so only notices and
// warnings are shown, to explain a wait.
func (r *Recorder) Emit(e event.Event) {
	e.Text = r.keys.Text(e.Text)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.log != nil:
		r.count(e)
		r.write(e)
	case e.Kind == event.Notice, e.Kind == event.Warning:
		e.Time = time.Now()
		r.watch(e)
	}
}

// Notice tells the user what the run is doing.
func (r *Recorder) Notice(text string) {
	r.Emit(event.Event{Kind: event.Notice, Text: text})
}

// Warn tells the user of something that may need their attention.
func (r *Recorder) Warn(text string) {
	r.Emit(event.Event{Kind: event.Warning, Text: text})
}

// Postpone keeps an event for [Recorder.Flush]. It is for what is found before the run has
// said where it lands.
func (r *Recorder) Postpone(e event.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.postponed = append(r.postponed, e)
}

// Flush records the postponed events.
func (r *Recorder) Flush() {
	r.mu.Lock()
	postponed := r.postponed
	r.postponed = nil
	r.mu.Unlock()
	for _, e := range postponed {
		r.Emit(e)
	}
}

func (r *Recorder) count(e event.Event) {
	switch {
	case e.Kind == event.CheckStarted, e.Kind == event.Ran && e.OfCheck:
		r.checks++
	case e.Kind == event.Spent:
		r.total.Add(e.Usage)
	}
}

func (r *Recorder) write(e event.Event) {
	e.Time = time.Now()
	r.state.Apply(e)
	err := r.log.Write(e)
	r.watch(e)
	// The branch is the record that matters, so the run goes on without its log.
	if err != nil && !r.logFailed {
		r.logFailed = true
		r.watch(event.Event{Time: e.Time, Kind: event.Warning, Text: fmt.Sprintf("the run log is incomplete: %v", err)})
	}
}

// Checks returns how often the check has run.
func (r *Recorder) Checks() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.checks
}

// Spent returns what the whole run has spent on models.
func (r *Recorder) Spent() event.Usage {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.total
}

// SetAside returns the folders to which a task's files were moved, since they could not be committed.
func (r *Recorder) SetAside(task string) (folders []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.state.Warnings {
		if e.Task == task && e.Path != "" {
			folders = append(folders, e.Path)
		}
	}
	return folders
}

// Totals returns what one task of the run has spent, and how often it has been started.
func (r *Recorder) Totals(task string) (usage event.Usage, starts int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	t := r.state.Task(task)
	return t.Usage, t.Starts
}
