package runlog

import (
	"slices"
	"time"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
)

// The statuses of a task that has not ended.
const (
	Waiting event.Status = "waiting"
	Running event.Status = "running"
)

// State is what the events so far say of a run. The zero value is a run that
// has not started.
type State struct {
	Run      event.Run
	Began    time.Time
	Now      time.Time // of the latest event
	Tasks    []*Task   // in the order of the plan
	Checks   []Check
	Warnings []event.Event
	End      *event.Report // nil until the run has ended

	byID map[string]*Task
}

// Task is where one task stands. Its Result fills up as it goes.
type Task struct {
	event.Result
	Goal    string
	Needs   []string
	Owns    []string
	Extends []string
	Test    string
	Action  string // what it does now
	Spans   []Span // none if it never started
}

// Span is the time that a task spent in one phase.
type Span struct {
	Phase    event.Phase
	Attempt  int
	From, To time.Time // To is zero while it lasts
}

// Check is one run of the queue's check.
type Check struct {
	Tasks    []string  // none for the untouched tip
	From, To time.Time // To is zero while it runs
	OK       bool
	Dropped  bool   // it was stopped, and has no verdict
	Output   string // its end, if the check failed
}

// Apply folds e into s. It ignores kinds that it does not know.
func (s *State) Apply(e event.Event) {
	if e.Time.After(s.Now) {
		s.Now = e.Time
	}
	switch {
	case e.Kind == event.RunStarted && e.Run != nil:
		s.Run, s.Began = *e.Run, e.Time
		for _, p := range e.Run.Tasks {
			t := s.add(p.ID)
			t.Goal = p.Goal
			t.Needs = p.Needs
			t.Owns = p.Owns
			t.Extends = p.Extends
			t.Test = p.Test
		}
	case e.Kind == event.RunEnded && e.Report != nil:
		s.End = e.Report
		for _, r := range e.Report.Tasks {
			s.add(r.ID).end(r, e.Time)
		}
		s.addMissingStarts()
	case e.Kind == event.Warning:
		s.Warnings = append(s.Warnings, e)
		if t := s.Task(e.Task); t != nil && e.Path != "" {
			t.SetAside = e.Path
		}
	case e.Kind == event.Notice && e.Name != "":
		s.Warnings = slices.DeleteFunc(s.Warnings, func(warning event.Event) bool { return warning.Name == e.Name })
	case e.Kind == event.CheckStarted:
		s.Checks = append(s.Checks, Check{Tasks: e.Tasks, From: e.Time})
	case e.Kind == event.CheckEnded, e.Kind == event.CheckDropped:
		s.endCheck(e)
	case e.Task != "":
		s.add(e.Task).apply(e)
	}
}

// addMissingStarts completes the report of a release that did not count starts.
func (s *State) addMissingStarts() {
	for i, r := range s.End.Tasks {
		if starts := s.byID[r.ID].Starts; r.Starts != starts {
			s.End.Tasks[i].Starts = starts
		}
	}
}

// Task returns the task with that id, or nil.
func (s *State) Task(id string) *Task { return s.byID[id] }

func (s *State) add(id string) *Task {
	if s.byID == nil {
		s.byID = map[string]*Task{}
	}
	if s.byID[id] == nil {
		s.byID[id] = &Task{Result: event.Result{ID: id, Status: Waiting}}
		s.Tasks = append(s.Tasks, s.byID[id])
	}
	return s.byID[id]
}

func (s *State) endCheck(e event.Event) {
	const keep = 4000
	for i := len(s.Checks) - 1; i >= 0; i-- {
		if c := &s.Checks[i]; c.To.IsZero() && slices.Equal(c.Tasks, e.Tasks) {
			c.To, c.OK, c.Output = e.Time, e.OK, clip.Middle(e.Text, keep)
			c.Dropped = e.Kind == event.CheckDropped
			return
		}
	}
}

// Report returns how the run ended, or else how it stands.
func (s *State) Report() *event.Report {
	if s.End != nil {
		return s.End
	}
	r := &event.Report{
		Version: event.Version, Run: s.Run.ID, Branch: s.Run.Branch, Base: s.Run.Base,
		Seconds: s.Now.Sub(s.Began).Seconds(), CheckRuns: len(s.Checks),
		Tasks: make([]event.Result, len(s.Tasks)),
	}
	for i, t := range s.Tasks {
		r.Tasks[i] = t.Result
	}
	return r
}

func (t *Task) apply(e event.Event) {
	// A task ends a second time if somebody takes its commit off the branch.
	if t.Ended() && e.Kind != event.TaskEnded {
		return
	}
	t.Attempts = max(t.Attempts, e.Attempt)
	switch e.Kind {
	case event.PhaseBegan:
		// An agent also goes back to work after a refusal, which is no new start.
		if e.Phase == event.Working && t.Phase() == event.SettingUp {
			t.Starts++
		}
		t.endSpan(e.Time)
		t.Status, t.Action = Running, e.Text
		t.Spans = append(t.Spans, Span{Phase: e.Phase, Attempt: e.Attempt, From: e.Time})
	case event.Acted, event.Notice:
		t.Action = e.Text
	case event.Spent:
		t.Add(e.Usage)
	case event.AttemptEnded:
		t.endSpan(e.Time)
		t.Status, t.Action = Waiting, "to try again ("+string(e.Reason)+")"
	case event.TaskEnded:
		if e.Result != nil {
			t.end(*e.Result, e.Time)
		}
	}
}

func (t *Task) end(r event.Result, at time.Time) {
	t.endSpan(at)
	r.Starts = max(r.Starts, t.Starts)
	t.Result, t.Action = r, ""
}

func (t *Task) endSpan(at time.Time) {
	if n := len(t.Spans); n > 0 && t.Spans[n-1].To.IsZero() {
		t.Spans[n-1].To = at
	}
}

// Ended reports whether the task's status is final.
func (t *Task) Ended() bool { return t.Status != Waiting && t.Status != Running }

// Phase is where a running task stands, and empty for any other.
func (t *Task) Phase() event.Phase {
	if t.Status != Running || len(t.Spans) == 0 {
		return ""
	}
	return t.Spans[len(t.Spans)-1].Phase
}

// Took is the time from the task's start to its end, or to now.
func (t *Task) Took(now time.Time) time.Duration {
	if len(t.Spans) == 0 {
		return 0
	}
	if end := t.Spans[len(t.Spans)-1].To; !end.IsZero() {
		now = end
	}
	return now.Sub(t.Spans[0].From)
}
