package runlog

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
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
}

// open reads the run in dir. In an interrupted run, the tasks that had not
// ended are cancelled.
func open(dir string) (*Log, error) {
	// Asked first, so that a run which ends meanwhile is not taken for interrupted.
	alive := live(dir)
	l := &Log{Dir: dir}
	version, err := scan(filepath.Join(dir, logFile), func(e event.Event) bool {
		l.Apply(e)
		return true
	})
	l.Run.ID = filepath.Base(dir)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read run %s: %w", l.Run.ID, err)
	case version > event.Version:
		return nil, fmt.Errorf("run %s has a version %d log, and this swarm reads up to version %d\nhint: upgrade swarm",
			l.Run.ID, version, event.Version)
	case l.Began.IsZero():
		return nil, fmt.Errorf("run %s has recorded nothing", l.Run.ID)
	case l.End != nil:
		l.Life = Ended
	case alive:
		l.Life, l.Now = Live, time.Now()
	default:
		l.Life = Interrupted
		l.cancel()
	}
	return l, nil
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

// Story is what one task said and did.
type Story struct {
	Diff       string        // its latest change
	Steps      []event.Event // the commands that swarm ran, the attempts that ended, and warnings
	Transcript []event.Event // what was said
}

// Story reads the story of a task. It is empty if the task never started.
func (l *Log) Story(task string) (Story, error) {
	var s Story
	_, err := scan(storyPath(l.Dir, task), func(e event.Event) bool {
		switch e.Kind {
		case event.Diffed:
			s.Diff = e.Text
		case event.Said:
			s.Transcript = append(s.Transcript, e)
		case event.Ran, event.AttemptEnded, event.Warning:
			s.Steps = append(s.Steps, e)
		}
		return true
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return s, fmt.Errorf("cannot read the transcript of %s: %w", task, err)
	}
	return s, nil
}

// scan passes a file's events to yield until it returns false, and returns the
// version that the file states. It skips lines that were cut off.
func scan(path string, yield func(event.Event) bool) (version int, err error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	for r := bufio.NewReader(f); ; {
		text, err := r.ReadBytes('\n')
		var line struct {
			header
			event.Event
		}
		if json.Unmarshal(text, &line) == nil {
			version = max(version, line.Version)
			if line.Kind != "" && !yield(line.Event) {
				return version, nil
			}
		}
		if err == io.EOF {
			return version, nil
		} else if err != nil {
			return version, err
		}
	}
}
