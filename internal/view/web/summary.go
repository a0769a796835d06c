package web

import (
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// summary is a run in the API's list.
type summary struct {
	ID      string               `json:"run"`
	Life    runlog.Life          `json:"state"`
	Began   time.Time            `json:"started"`
	File    string               `json:"file,omitempty"`
	Branch  string               `json:"branch"`
	Answer  event.Answer         `json:"answer,omitempty"`
	Seconds float64              `json:"seconds"`
	Error   string               `json:"error,omitempty"`
	Counts  map[event.Status]int `json:"counts"`
	event.Usage
}

func summarize(run *runlog.Outline) summary {
	s := summary{
		ID:      run.Run.ID,
		Life:    run.Life,
		Began:   run.Began,
		File:    run.Run.File,
		Branch:  run.Report.Branch,
		Answer:  run.Run.Answer,
		Seconds: run.Report.Seconds,
		Error:   run.Report.Error,
		Counts:  map[event.Status]int{},
		Usage:   words.Usage(run.Report),
	}
	for _, t := range run.Report.Tasks {
		s.Counts[t.Status]++
	}
	return s
}
