package runlog

import (
	"errors"
	"time"

	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
)

// LeaveTrace writes the whole log of a run that could not start. The cause must hold no key.
func LeaveTrace(run event.Run, cause error) error {
	dir, err := cachedir.Find()
	if err != nil {
		return err
	}
	w, err := Create(dir.Runs())
	if err != nil {
		return err
	}
	run.ID = w.ID()
	run.NotStarted = true
	// Nothing has happened to the tasks, so no search for one of them should find this run.
	run.Tasks = []event.Planned{}
	report := event.Report{Version: event.Version, Run: run.ID, Branch: run.Branch, Error: cause.Error()}
	report.Tasks = []event.Result{}
	now := time.Now()
	return errors.Join(
		w.Write(event.Event{Time: now, Kind: event.RunStarted, Run: &run}),
		w.Write(event.Event{Time: now, Kind: event.RunEnded, Report: &report}),
		w.Close(),
	)
}
