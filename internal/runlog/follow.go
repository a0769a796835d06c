package runlog

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"example.com/swarm/internal/event"
)

// Follow passes on all events of the run in dir, from its start and as they are
// written, until the run ends, send fails or ctx ends. A task's transcript, output
// and diffs come just before its next other event. If the run's process died, Follow
// supplies the last event. It only reads files, so no follower can hold up a run.
func Follow(ctx context.Context, dir string, send func(event.Event) error) error {
	f := follower{log: newLog(dir), stories: map[string]*cursor{}, send: send}
	// What was written before ctx ended is still sent.
	for last := false; ; last = !pause(ctx) {
		if err := errors.Join(f.log.update(f.relay), f.err); err != nil {
			return err
		}
		switch {
		case f.log.Life == Interrupted:
			return f.close()
		case f.log.Life == Ended:
			return nil
		case last:
			return ctx.Err()
		}
	}
}

type follower struct {
	log     *Log
	stories map[string]*cursor
	send    func(event.Event) error
	err     error // the first
}

func (f *follower) relay(e event.Event) bool {
	if e.Task != "" {
		f.tell(e.Task, e.Time)
	}
	return f.pass(e)
}

func (f *follower) pass(e event.Event) bool {
	if f.err == nil {
		f.err = f.send(e)
	}
	return f.err == nil
}

// tell passes on what only a task's story holds, up to a moment.
func (f *follower) tell(task string, until time.Time) {
	if f.stories[task] == nil {
		f.stories[task] = &cursor{path: storyPath(f.log.Dir, task)}
	}
	err := f.stories[task].read(func(e event.Event) bool { return !e.Time.After(until) && (!bulky(e) || f.pass(e)) })
	if f.err == nil && !errors.Is(err, fs.ErrNotExist) {
		f.err = err
	}
}

// close ends the events of a run that could not do so itself.
func (f *follower) close() error {
	for _, t := range f.log.Tasks {
		f.tell(t.ID, time.Now())
	}
	report := f.log.Report()
	report.Error = "the run's process died"
	f.pass(event.Event{Time: f.log.Now, Kind: event.RunEnded, Report: report})
	return f.err
}
