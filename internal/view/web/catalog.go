package web

import (
	"slices"
	"sync"

	"example.com/swarm/internal/runlog"
)

// maxViewed is how many runs stay in memory.
const maxViewed = 8

// catalog keeps the logs of the runs that were viewed lately, so that a page which asks
// every second costs only what is new.
type catalog struct {
	query runlog.Query

	mu     sync.Mutex
	viewed []*viewedRun // The one that was viewed last comes last.
}

type viewedRun struct {
	id  string
	mu  sync.Mutex
	log *runlog.Log // It is nil until it has been read.
}

// view calls look with a run as it stands now. The log is look's alone until it
// returns, so it must not wait for a client.
func (c *catalog) view(id string, look func(*runlog.Log) error) (err error) {
	run := c.remember(id)
	run.mu.Lock()
	defer run.mu.Unlock()
	if run.log == nil {
		run.log, err = c.query.Open(id)
	} else {
		err = run.log.Update()
	}
	if err != nil {
		return err
	}
	return look(run.log)
}

// remember makes a run the one that was viewed last.
func (c *catalog) remember(id string) *viewedRun {
	c.mu.Lock()
	defer c.mu.Unlock()
	run := &viewedRun{id: id}
	if i := slices.IndexFunc(c.viewed, func(other *viewedRun) bool { return other.id == id }); i >= 0 {
		run = c.viewed[i]
		c.viewed = slices.Delete(c.viewed, i, i+1)
	} else if len(c.viewed) == maxViewed {
		c.viewed = slices.Delete(c.viewed, 0, 1)
	}
	c.viewed = append(c.viewed, run)
	return run
}
