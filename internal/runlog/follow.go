package runlog

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"example.com/swarm/internal/event"
)

// Follow passes on all events of the run in dir, from its start and as they are
// written, until the run ends, send fails or ctx ends. Each task's are in order. If
// the run's process died, Follow supplies the last event. It only reads files, so no
// follower can hold up a run.
func Follow(ctx context.Context, dir string, send func(event.Event) error) error {
	f := follower{log: newLog(dir), stories: map[string]*cursor{}, send: send}
	// What was written before ctx ended is still sent.
	for last := false; ; last = !pause(ctx) {
		now := time.Now()
		if err := f.log.update(f.relay); err != nil {
			return err
		}
		for _, t := range f.log.Tasks {
			if t.Status == Running || f.log.Life == Interrupted {
				f.tell(t.ID, now)
			}
		}
		if f.log.Life == Interrupted {
			report := f.log.Report()
			report.Error = "the run's process died"
			f.pass(event.Event{Time: f.log.Now, Kind: event.RunEnded, Report: report})
		}
		switch {
		case f.err != nil, f.log.Life != Live:
			return f.err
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
