package queue

import "time"

// The first large batch of a run is a gamble, since nothing is known yet of how often changes fail.
// If it fails, the search for the culprits begins a whole check later. So while there is room to
// spare, its changes are also checked in small groups. These scouts cost a few checks, once in a run.
const (
	scoutSize = 3
	// A batch with fewer changes is soon searched, and so is one whose check is quick.
	minBatchToScout = 12
	minCheckToScout = 2 * time.Second
	// roomBesideScouts is what scouts leave free for the batches that follow.
	roomBesideScouts = 3
)

// scout starts a check of the next few changes, if no check of any change has ended yet.
func (q *Queue) scout() {
	worthIt := len(q.waiting) >= minBatchToScout && q.pace.took >= minCheckToScout
	if q.evidence.checkedChanges > 0 || !worthIt || q.room() <= roomBesideScouts {
		return
	}
	next := filter(q.waiting, func(c *change) bool { return !c.scouted && q.basesReady(c, nil) })
	if len(next) < scoutSize {
		return
	}
	next = next[:scoutSize]
	for _, c := range next {
		c.scouted = true
	}
	q.build(next, func(s stack) {
		q.checkStack(&check{purpose: toScout, stack: s})
	})
}

// promoteScouts turns the running scouts into probes, because a change has failed after all.
func (q *Queue) promoteScouts() {
	for _, c := range q.running {
		if c.purpose == toScout {
			c.purpose = toProbe
		}
	}
}
