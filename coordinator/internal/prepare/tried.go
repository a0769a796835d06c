package prepare

import (
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// maxLogsRead is how many of the latest run logs are searched for earlier tries.
const maxLogsRead = 200

// lastTry is the latest time that a run took a task to its end.
type lastTry struct {
	runsAgo int
	ok      bool
}

// lastTries looks through this machine's logs of earlier runs of the task file. If they cannot
// be read it finds nothing, and a list is simply taken from the top.
func (p *Plan) lastTries() map[string]lastTry {
	tries := map[string]lastTry{}
	dir, err := cachedir.Find()
	if err != nil {
		return tries
	}
	ids, _ := runlog.List(dir.Runs())
	for n, id := range ids[:min(len(ids), maxLogsRead)] {
		log, err := runlog.Open(dir.Runs(), p.here, id)
		if err != nil || log.Run.File != p.File.Path {
			continue
		}
		for _, t := range log.Tasks {
			if _, known := tries[t.ID]; !known && wasTried(t.Result) {
				tries[t.ID] = lastTry{runsAgo: n + 1, ok: t.Status.OK()}
			}
		}
	}
	return tries
}

// wasTried reports whether a run worked on a task to its end. A change that only could not be
// pushed does not count, since it is saved and costs nothing to try again.
func wasTried(r event.Result) bool {
	switch r.Status {
	case event.Landed, event.Proposed, event.Unchanged:
		return true
	case event.Failed:
		return r.Reason != event.ReasonPush
	default:
		return false
	}
}
