package coordinator

import (
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// tried is the latest time that a task was taken to its end.
type tried struct {
	ago int // runs
	ok  bool
}

// lastTried looks through the earlier runs of this file. It knows only this machine's latest logs.
func (r *run) lastTried() map[string]tried {
	const latest = 200
	last := map[string]tried{}
	dir, err := cachedir.Find()
	if err != nil {
		return last
	}
	ids, _ := runlog.List(dir.Runs()) // without them, a list is taken from the top
	for n, id := range ids[:min(len(ids), latest)] {
		log, err := runlog.Open(dir.Runs(), r.here, id)
		if err != nil || log.Run.File != r.file.Path {
			continue
		}
		for _, t := range log.Tasks {
			unpushed := t.Reason == event.ReasonPush // its change waits, and costs nothing
			if last[t.ID].ago == 0 && (t.Status.OK() && t.Status != event.Done || t.Status == event.Failed && !unpushed) {
				last[t.ID] = tried{n + 1, t.Status.OK()}
			}
		}
	}
	return last
}
