package coordinator

import (
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// lastTried returns, for each task that earlier runs of this file took to its end,
// how many runs ago that was. It knows only this machine's latest logs.
func (r *run) lastTried() map[string]int {
	const latest = 200
	ago := map[string]int{}
	dir, err := cachedir.Find()
	if err != nil {
		return ago
	}
	ids, _ := runlog.List(dir.Runs()) // without them, a list is taken from the top
	for n, id := range ids[:min(len(ids), latest)] {
		log, err := runlog.Open(dir.Runs(), r.here, id)
		if err != nil || log.Run.File != r.file.Path {
			continue
		}
		for _, t := range log.Tasks {
			unpushed := t.Reason == event.ReasonPush // its change waits, and costs nothing
			if ago[t.ID] == 0 && (t.Status.OK() && t.Status != event.Done || t.Status == event.Failed && !unpushed) {
				ago[t.ID] = n + 1
			}
		}
	}
	return ago
}
