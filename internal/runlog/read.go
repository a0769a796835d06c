package runlog

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"example.com/swarm/internal/event"
)

// Life tells whether a run goes on.
type Life string

// The stages of a run's life.
const (
	Live        Life = "running"
	Ended       Life = "ended"
	Interrupted Life = "interrupted" // its process is gone, and its log has no end
)

// Log is a run as read from its folder.
type Log struct {
	State
	Life Life
	Dir  string // the run's folder

	at     cursor
	latest time.Time // of an event; while the run lives, Now is later
}

func newLog(dir string) *Log {
	return &Log{Dir: dir, Life: Live, at: cursor{path: filepath.Join(dir, logFile)}}
}

// open reads the run in dir.
func open(dir string) (*Log, error) {
	l := newLog(dir)
	if err := l.Update(); err != nil {
		return nil, err
	}
	return l, nil
}

// Update reads what a live run has written since it was last read. In an
// interrupted run, the tasks that had not ended are cancelled.
func (l *Log) Update() error { return l.update(func(event.Event) bool { return true }) }

// update shows each new event to accept, and stops at one that it does not take.
func (l *Log) update(accept func(event.Event) bool) error {
	if l.Life != Live {
		return nil
	}
	// Asked first, so that a run which ends meanwhile is not taken for interrupted.
	alive := live(l.Dir)
	l.Now = l.latest
	err := l.at.read(func(e event.Event) bool {
		l.Apply(e)
		return accept(e)
	})
	l.Run.ID, l.latest = filepath.Base(l.Dir), l.Now
	switch {
	case err != nil:
		return fmt.Errorf("cannot read run %s: %w", l.Run.ID, err)
	case l.at.version > event.Version:
		return fmt.Errorf("run %s has a version %d log, and this swarm reads up to version %d\nhint: upgrade swarm",
			l.Run.ID, l.at.version, event.Version)
	case l.Began.IsZero():
		return fmt.Errorf("run %s has recorded nothing", l.Run.ID)
	case l.End != nil:
		l.Life = Ended
	case alive:
		l.Now = time.Now()
	default:
		l.Life = Interrupted
		if beat := lastBeat(l.Dir); beat.After(l.Now) {
			l.Now = beat
		}
		l.cancel()
	}
	return nil
}

func (l *Log) cancel() {
	for _, t := range l.Tasks {
		if t.Ended() {
			continue
		}
		r := t.Result
		r.Status, r.Detail = event.Cancelled, "the run was interrupted"
		if _, err := os.Stat(patchPath(l.Dir, t.ID)); err == nil {
			r.Patch = patchPath(l.Dir, t.ID)
		}
		t.end(r, l.Now)
	}
}

// Refused reads what [Writer.KeepRefused] saved.
func (l *Log) Refused(task string) ([]byte, error) { return os.ReadFile(refusedPath(l.Dir, task)) }

// Plan reads what [Writer.KeepPlan] saved. Runs of earlier releases have none.
func (l *Log) Plan() ([]byte, error) { return os.ReadFile(filepath.Join(l.Dir, planFile)) }

// cursor is a place in a file of events, which may still grow.
type cursor struct {
	path    string
	offset  int64
	version int // that the file has stated so far
}

// read passes the next events to yield, and stays before the first for which it
// returns false. It skips lines that were cut off, but stays before such a last
// line, which may be half written.
func (c *cursor) read(yield func(event.Event) bool) error {
	f, err := os.Open(c.path)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := f.Seek(c.offset, io.SeekStart); err != nil {
		return err
	}
	for r := bufio.NewReader(f); ; {
		text, err := r.ReadBytes('\n')
		if err != nil && err != io.EOF {
			return err
		}
		var line struct {
			header
			event.Event
		}
		if json.Unmarshal(text, &line) == nil {
			c.version = max(c.version, line.Version)
			if line.Kind != "" && !yield(line.Event) {
				return nil
			}
		} else if err == io.EOF {
			return nil
		}
		c.offset += int64(len(text))
	}
}
