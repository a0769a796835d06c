package web

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"example.com/swarm/internal/runlog"
)

// catalog reads the runs of one repository, and remembers enough that a page which
// asks every second costs only what is new.
type catalog struct {
	root, dir string

	mu      sync.Mutex
	entries map[string]*entry
	viewed  []*entry // lately; of the runs that have stopped, only these stay in memory
}

const maxViewed = 4

// entry is what is known of one run.
type entry struct {
	mu        sync.Mutex
	log       *runlog.Log
	final     *summary // once it has stopped
	elsewhere bool
}

// view calls look with a run as it stands now. The log is look's alone until it
// returns, so it must not wait for a client.
func (c *catalog) view(id string, look func(*runlog.Log) error) error {
	e := c.entry(id)
	if err := e.view(c, id, look); err != nil {
		return err
	}
	var forgotten *entry
	c.mu.Lock()
	if c.viewed = append(slices.DeleteFunc(c.viewed, func(other *entry) bool { return other == e }), e); len(c.viewed) > maxViewed {
		forgotten, c.viewed = c.viewed[0], c.viewed[1:]
	}
	c.mu.Unlock()
	if forgotten != nil {
		forgotten.mu.Lock()
		defer forgotten.mu.Unlock()
		forgotten.shed()
	}
	return nil
}

// since sums up the runs that are later than id, the latest first. It leaves out
// those that cannot be read, since nothing tells whose they are.
func (c *catalog) since(id string) ([]*summary, error) {
	ids, err := runlog.List(c.root)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	maps.DeleteFunc(c.entries, func(id string, _ *entry) bool { // what swarm clean has removed
		_, found := slices.BinarySearchFunc(ids, id, func(a, b string) int { return strings.Compare(b, a) })
		return !found
	})
	c.mu.Unlock()
	runs := []*summary{}
	for _, other := range ids {
		if other <= id {
			break
		}
		if s := c.entry(other).summary(c, other); s != nil {
			runs = append(runs, s)
		}
	}
	return runs, nil
}

func (c *catalog) entry(id string) *entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries[id] == nil {
		c.entries[id] = new(entry)
	}
	return c.entries[id]
}

func (e *entry) view(c *catalog, id string, look func(*runlog.Log) error) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.update(c, id); err != nil {
		return err
	}
	return look(e.log)
}

func (e *entry) summary(c *catalog, id string) *summary {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.final != nil || e.update(c, id) != nil {
		return e.final
	}
	s := summarize(e.log)
	if s.Life != runlog.Live {
		e.final, e.log = s, nil
	}
	return s
}

func (e *entry) update(c *catalog, id string) (err error) {
	switch {
	case e.elsewhere:
		return runlog.ErrElsewhere
	case e.log != nil:
		return e.log.Update()
	}
	e.log, err = runlog.Open(c.root, c.dir, id)
	e.elsewhere = errors.Is(err, runlog.ErrElsewhere)
	return err
}

func (e *entry) shed() {
	if e.log != nil && e.log.Life != runlog.Live {
		e.log = nil
	}
}
