package web

import (
	"hash/maphash"
	"path/filepath"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/words"
)

// summary is a run in a list. It never changes.
type summary struct {
	ID      string               `json:"run"`
	Life    runlog.Life          `json:"state"`
	Began   time.Time            `json:"started"`
	File    string               `json:"file,omitempty"`
	Branch  string               `json:"branch"`
	Seconds float64              `json:"seconds"`
	Error   string               `json:"error,omitempty"`
	Counts  map[event.Status]int `json:"counts"`
	event.Usage

	Title    string         `json:"-"`
	Tally    string         `json:"-"`
	Totals   string         `json:"-"`
	Progress []report.Share `json:"-"`

	refused   []refused
	succeeded map[identity]bool
}

// refused is a change that a person can approve.
type refused struct {
	Run, Anchor, Task, Status, Goal string

	identity identity
}

// identity is the same for a task in any run, unless its goal has changed.
type identity uint64

var seed = maphash.MakeSeed()

func identify(t *runlog.Task) identity {
	return identity(maphash.Comparable(seed, [2]string{t.ID, t.Goal}))
}

func summarize(l *runlog.Log) *summary {
	r := l.Report()
	s := &summary{
		ID: l.Run.ID, Life: l.Life, Began: l.Began, File: l.Run.File, Branch: r.Branch, Seconds: r.Seconds, Error: r.Error,
		Counts: map[event.Status]int{}, Usage: words.Usage(r), succeeded: map[identity]bool{},
		Title: title(l), Tally: words.Tally(r), Totals: words.Totals(r), Progress: report.Progress(r),
	}
	for i, t := range l.Tasks {
		s.Counts[t.Status]++
		if t.Status.OK() {
			s.succeeded[identify(t)] = true
		} else if t.Approvable {
			s.refused = append(s.refused, refused{s.ID, report.Anchor(i), words.Line(t.ID, 100), words.Status(t.Result), words.Line(t.Goal, 200), identify(t)})
		}
	}
	return s
}

// title tells a run from its neighbours in a list.
func title(l *runlog.Log) string {
	if len(l.Tasks) == 1 {
		return words.Line(l.Tasks[0].Goal, 200)
	}
	ids := make([]string, len(l.Tasks))
	for i, t := range l.Tasks {
		ids[i] = t.ID
	}
	if l.Run.File == "" {
		return words.List(ids, 3)
	}
	return words.Join(": ", words.Line(filepath.Base(l.Run.File), 80), words.List(ids, 3))
}

// awaiting lists the latest refused change of each task that has not succeeded since.
func awaiting(runs []*summary) (changes []refused) {
	listed := map[identity]bool{}
	for i, run := range runs {
		for _, r := range run.refused {
			if !listed[r.identity] && succeededIn(runs[:i], r.identity) == "" {
				changes = append(changes, r)
			}
			listed[r.identity] = true
		}
	}
	return changes
}

// succeededIn returns the earliest of the runs in which a task has succeeded, if any.
func succeededIn(runs []*summary, task identity) (id string) {
	for _, run := range runs {
		if run.succeeded[task] {
			id = run.ID
		}
	}
	return id
}
