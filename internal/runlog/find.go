package runlog

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
)

// Query picks runs.
type Query struct {
	Root   string // where runs are kept
	ID     string // a run's id, or the start of one; if set, Dir does not count
	Dir    string // picks the runs that were started in this folder or worked for it
	InRepo bool   // Dir is a checkout; if it is not and has no runs, all runs are picked
	// Remote, if set, also picks the runs of other checkouts whose work lands at this address.
	Remote string
}

// Find reads the latest run that q picks.
func Find(q Query) (*Log, error) {
	runs, err := q.runs()
	if err != nil {
		return nil, err
	}
	return open(runs[0].dir)
}

// FindTask reads the latest run that q picks and that worked on the task. If
// none did, it is the latest that lists the task.
func FindTask(q Query, task string) (*Log, error) {
	return q.find(task, func(*Log, *Task) bool { return true })
}

// FindRefused is [FindTask], but passes over a run that stopped before it had judged the task.
func FindRefused(q Query, task string) (*Log, error) {
	return q.find(task, func(l *Log, t *Task) bool {
		_, err := l.Refused(task)
		return err == nil || t.Status != event.Cancelled && t.Status != ""
	})
}

// FindLanded is [FindTask], but prefers the latest run that has landed the task.
func FindLanded(q Query, task string) (*Log, error) {
	return q.find(task, func(_ *Log, t *Task) bool { return t.Status == event.Landed || t.Status == event.Proposed })
}

func (q Query) find(task string, counts func(*Log, *Task) bool) (*Log, error) {
	runs, err := q.runs()
	if err != nil {
		return nil, err
	}
	var latest *Log
	for _, run := range runs {
		if run.tasks != nil && !slices.Contains(run.tasks, task) {
			continue
		}
		l, err := open(run.dir)
		if err != nil {
			return nil, err
		}
		t := l.Task(task)
		if t != nil && (len(t.Spans) > 0 || t.Status == event.Landed || t.Status == event.Failed) && counts(l, t) {
			return l, nil
		}
		if t != nil && latest == nil {
			latest = l
		}
	}
	if latest == nil {
		return nil, fmt.Errorf("found no run with a task %q\nhint: swarm status %s lists the tasks of the latest", task, filepath.Base(runs[0].dir))
	}
	return latest, nil
}

// Why [Open] finds no run.
var (
	ErrNoRun     = errors.New("there is no such run")
	ErrElsewhere = errors.New("that run is of another repository")
)

// Open reads the run with exactly that id, if it was started in dir or worked for it.
func Open(root, dir, id string) (*Log, error) {
	return Query{Root: root, Dir: dir}.Open(id)
}

// Open reads the run with exactly that id, if it is one of the repository's.
func (q Query) Open(id string) (*Log, error) {
	if !idPattern.MatchString(id) {
		return nil, ErrNoRun
	}
	folder := filepath.Join(q.Root, id)
	switch run, version := beginning(folder); {
	case version > event.Version: // refused below, by name
	case run == nil:
		return nil, ErrNoRun
	case !q.Covers(run):
		return nil, ErrElsewhere
	}
	return open(folder)
}

// beginning reads the first event of the run in dir, if it has one, and the log's version.
func beginning(dir string) (run *event.Run, version int) {
	first, version := firstEvent(dir)
	return first.Run, version
}

// listing is what the start of a log tells.
type listing struct {
	dir   string
	tasks []string // nil if unknown
}

// runs returns at least one run, the latest first.
func (q Query) runs() ([]listing, error) {
	ids, err := List(q.Root)
	if err != nil {
		return nil, err
	}
	if q.ID != "" {
		return q.named(ids)
	}
	var here, elsewhere []listing
	for _, id := range ids {
		entry := listing{dir: filepath.Join(q.Root, id)}
		run, version := beginning(entry.dir)
		entry.tasks = taskIDs(run)
		switch {
		case run != nil && q.Covers(run):
			here = append(here, entry)
		case run != nil:
			elsewhere = append(elsewhere, entry)
		case version > event.Version:
			// It may be the one that is meant: better refused than passed over.
			here = append(here, entry)
		}
	}
	if here == nil && !q.InRepo {
		here = elsewhere
	}
	if here == nil {
		return nil, fmt.Errorf("found no run for %s\nhint: start one with swarm run or swarm do", q.Dir)
	}
	return here, nil
}

func (q Query) named(ids []string) ([]listing, error) {
	ids = slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, q.ID) })
	if len(ids) > 1 {
		// Runs of other repositories do not make the start of an id ambiguous.
		if own := slices.DeleteFunc(slices.Clone(ids), q.isElsewhere); len(own) > 0 {
			ids = own
		}
	}
	switch len(ids) {
	case 0:
		return nil, fmt.Errorf("found no run %q\nhint: the runs are the folders in %s", q.ID, q.Root)
	case 1:
		dir := filepath.Join(q.Root, ids[0])
		run, _ := beginning(dir)
		return []listing{{dir: dir, tasks: taskIDs(run)}}, nil
	}
	return nil, Ambiguous(q.ID, ids)
}

func (q Query) isElsewhere(id string) bool {
	run, _ := beginning(filepath.Join(q.Root, id))
	return run != nil && !q.Covers(run)
}

func taskIDs(run *event.Run) []string {
	if run == nil {
		return nil
	}
	ids := make([]string, len(run.Tasks))
	for i, t := range run.Tasks {
		ids[i] = t.ID
	}
	return ids
}

// Covers reports whether a run is one of the repository's.
func (q Query) Covers(run *event.Run) bool {
	return (q.Remote != "" && q.Remote == run.Remote()) || slices.ContainsFunc(run.Folders, q.isDir)
}

// isDir reports whether folder is q.Dir, by any name.
func (q Query) isDir(folder string) bool {
	if folder == q.Dir {
		return true
	}
	a, errA := os.Stat(folder)
	b, errB := os.Stat(q.Dir)
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// List returns the ids of the runs below root, the latest first.
func List(root string) ([]string, error) {
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot list the runs: %w", err)
	}
	var ids []string
	for _, e := range slices.Backward(entries) {
		if e.IsDir() && idPattern.MatchString(e.Name()) {
			ids = append(ids, e.Name())
		}
	}
	return ids, nil
}
