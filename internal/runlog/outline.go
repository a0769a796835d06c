package runlog

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/swarm/internal/event"
)

// Outline is what a run set out to do, and how that stands. For a run that has ended, only the
// first and the last event are read, so thousands of outlines cost little.
type Outline struct {
	Run    event.Run
	Began  time.Time
	Life   Life
	Report *event.Report
	Dir    string // The run's folder.
}

// Index reads the outlines of many runs, and remembers those that can no longer change. It is
// safe for concurrent use, and callers must not change what it returns.
type Index struct {
	Root string // Where runs are kept.
	// Covers picks the runs. If it is nil, all are picked.
	Covers func(*event.Run) bool

	final sync.Map // An *Outline for each run's id. It is nil for a run that is not picked.

	mu   sync.Mutex
	live map[string]*Log // By the run's folder. Only what is new in these logs is read.
}

// Outlines returns the runs, the latest first. It leaves out those that cannot be read, such
// as the runs of a later release, since nothing tells whose they are.
func (x *Index) Outlines() ([]*Outline, error) {
	ids, err := List(x.Root)
	if err != nil {
		return nil, err
	}
	outlines := make([]*Outline, len(ids))
	var readers errgroup.Group
	readers.SetLimit(runtime.GOMAXPROCS(0))
	const batch = 64 // A goroutine for each run would spend its time on growing its stack.
	for first := 0; first < len(ids); first += batch {
		readers.Go(func() error {
			for i := first; i < min(first+batch, len(ids)); i++ {
				outlines[i] = x.outline(ids[i])
			}
			return nil
		})
	}
	err = readers.Wait()
	return slices.DeleteFunc(outlines, func(o *Outline) bool { return o == nil }), err
}

func (x *Index) outline(id string) *Outline {
	if known, found := x.final.Load(id); found {
		return known.(*Outline)
	}
	dir := filepath.Join(x.Root, id)
	first, version := firstEvent(dir)
	if first.Run == nil || version > event.Version {
		return nil
	}
	if x.Covers != nil && !x.Covers(first.Run) {
		x.final.Store(id, (*Outline)(nil))
		return nil
	}

	o := &Outline{Run: *first.Run, Began: first.Time, Life: Ended, Report: finalReport(dir), Dir: dir}
	o.Run.ID = id
	if err := x.complete(o); err != nil {
		return nil
	}
	if o.Life != Live {
		x.final.Store(id, o)
	}
	return o
}

// complete fills in the outline of a run whose log has no end.
func (x *Index) complete(o *Outline) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	l := x.live[o.Dir]
	delete(x.live, o.Dir)
	if o.Report != nil {
		return nil
	}
	if l == nil {
		l = newLog(o.Dir)
	}
	if err := l.Update(); err != nil {
		return err
	}
	if l.Life == Live {
		if x.live == nil {
			x.live = map[string]*Log{}
		}
		x.live[o.Dir] = l
	}
	o.Life = l.Life
	o.Report = l.Report()
	return nil
}

// firstEvent reads the first event of the run in dir, if it has one, and the log's version.
func firstEvent(dir string) (first event.Event, version int) {
	log := cursor{path: filepath.Join(dir, logFile)}
	_ = log.read(func(e event.Event) bool {
		first = e
		return false
	})
	return first, log.version
}

// finalReport returns the report in the last line of a run's log, or nil if there is none.
func finalReport(dir string) *event.Report {
	line, err := lastLine(filepath.Join(dir, logFile))
	var last event.Event
	if err != nil || json.Unmarshal(line, &last) != nil {
		return nil
	}
	return last.Report
}

// lastLine reads the last line of a file, and little of the rest.
func lastLine(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	for length := int64(4096); ; length *= 4 {
		tail := make([]byte, min(length, size))
		if _, err := f.ReadAt(tail, size-int64(len(tail))); err != nil {
			return nil, err
		}
		tail = bytes.TrimSuffix(tail, []byte("\n"))
		if at := bytes.LastIndexByte(tail, '\n'); at >= 0 || length >= size {
			return tail[at+1:], nil
		}
	}
}
