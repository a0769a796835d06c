package queue

import (
	"slices"
	"time"
)

// minBatchInterval is the least time between two checks that run side by side in order
// to land. Below this, waiting is cheaper than one more check.
const minBatchInterval = 500 * time.Millisecond

// plan gives the verdicts that are due, and starts the checks that there is room for.
// It begins one stack at most, and runs again when git has built it.
func (q *Queue) plan() {
	if q.needsFetch() {
		q.fetch()
		return
	}
	q.judgeRedTips()
	if q.stopped {
		return
	}
	q.checkDoubtedTips()
	if !q.branch.ready {
		return
	}

	q.decideWithoutCheck()
	q.judgeAccused()
	q.dropUseless()
	if len(q.waiting) > 0 && q.branch.wastedChecks >= maxWastedChecks {
		q.stop()
		q.do(StopForBusyBranch{WastedChecks: maxWastedChecks})
		return
	}

	for _, begin := range q.priorities() {
		begin()
		if q.stacking != nil {
			return
		}
	}
}

// priorities returns the steps that start checks, in the order in which they get the room.
func (q *Queue) priorities() []func() {
	if q.capacity() <= 2 {
		// With little room, one culprit is tracked down before the search for the next begins.
		return []func(){
			q.recheckAccused,
			q.probeSuspects,
			q.checkBatch,
			q.probeNewChanges,
			q.checkTipsOfAccused,
			q.lastResort,
		}
	}
	// With more, the run ends soonest if the changes with the most checks still ahead of them go first.
	return []func(){
		q.probeNewChanges,
		q.probeSuspects,
		q.recheckAccused,
		q.checkBatch,
		q.scout,
		q.checkTipsOfAccused,
		q.lastResort,
	}
}

// dropUseless gives up the checks whose results could no longer be used.
func (q *Queue) dropUseless() {
	isolated := q.isolated()
	for _, c := range q.running {
		if c.purpose == toJudgeTip {
			continue
		}
		if c.stack.obsolete() {
			q.drop(c)
			continue
		}
		rest := c.stack.unlanded()
		holdsSuspect := slices.ContainsFunc(rest, func(l layer) bool { return isolated[l.change] })
		if c.purpose == toLand && (rest.onto() != q.branch.tip || holdsSuspect) {
			q.drop(c)
		}
	}
}

// isolated returns the changes that are checked apart from the others: the suspects,
// whether their probe has started or not, and the accused.
func (q *Queue) isolated() map[*change]bool {
	isolated := map[*change]bool{}
	for _, g := range q.suspects {
		for _, c := range g.changes {
			isolated[c] = true
		}
	}
	for _, running := range q.running {
		if running.purpose == toProbe && !running.dropped {
			for _, l := range running.stack {
				isolated[l.change] = true
			}
		}
	}
	for _, a := range q.accused {
		isolated[a.change()] = true
	}
	return isolated
}

// probeSuspects checks the first group of suspects that can be stacked. A group whose
// changes are all built on waiting ones keeps its place until those have their verdicts.
func (q *Queue) probeSuspects() {
	if q.room() <= 0 {
		return
	}
	for i, g := range q.suspects {
		changes := q.stackable(nil, g.changes)
		if len(changes) > 0 {
			q.suspects = slices.Delete(q.suspects, i, i+1)
			q.probe(changes, g.cause)
			return
		}
	}
}

func (q *Queue) probe(changes []*change, cause *check) {
	q.build(changes, func(s stack) {
		q.checkStack(&check{purpose: toProbe, stack: s, cause: cause})
	})
}

// checkBatch checks all the changes that are under no suspicion. If a check of the
// first of them is running, it goes ahead on the assumption that they will pass.
func (q *Queue) checkBatch() {
	batch, _ := q.unsuspected()
	batch = q.stackable(nil, batch)
	alreadyOffered := func(c *check) bool { return !c.dropped && slices.Equal(c.offered, batch) }
	if len(batch) == 0 || slices.ContainsFunc(q.running, alreadyOffered) {
		return
	}
	if q.count(toLand) > 0 && q.count(toProbe) > 0 {
		// While culprits are being looked for, the room is better spent on that than on a second batch.
		return
	}
	restart := q.room() <= 0
	if restart && !q.shouldRestart() {
		return
	}
	moreMayCome := !q.workersIdle || q.count(toProbe) > 0
	if q.busy() > 0 && moreMayCome && q.now.Before(q.pace.nextBatch) {
		q.do(SetTimer{At: q.pace.nextBatch})
		return
	}

	q.build(batch, func(s stack) {
		// If none of the new changes fits, the stack is one that is being checked.
		for _, c := range q.running {
			if !c.dropped && c.commit == s.top() {
				c.offered = batch
				return
			}
		}
		if restart {
			q.pace.restarted = true
			q.dropAll(toLand)
		}
		q.pace.nextBatch = q.now.Add(max(q.pace.took/3, minBatchInterval))
		q.checkStack(&check{purpose: toLand, stack: s, offered: batch})
	})
}

// shouldRestart reports whether to give up the running checks for one that also covers
// the run's last changes. Those would otherwise wait out one check and then another.
func (q *Queue) shouldRestart() bool {
	mayCancel := q.config.Checks > 1
	return q.workersIdle && mayCancel && !q.pace.restarted && q.busy() == q.count(toLand)
}

// probeNewChanges is for a run in which many changes fail. It checks new changes in
// small groups, before they can make a check of all the others fail.
func (q *Queue) probeNewChanges() {
	_, untried := q.unsuspected()
	room := q.room()
	if len(untried) == 0 || room <= 0 {
		return
	}
	likely := q.evidence.likelyToPass()
	size := max(likely/3, divideRoundingUp(len(untried), room))
	size = min(size, likely, len(untried))
	q.probe(q.stackable(nil, untried[:size]), nil)
}

// unsuspected returns the changes that have no failure against them. Those in batch are
// checked together. Those in untried are new, and too many to be likely to pass together.
func (q *Queue) unsuspected() (batch, untried []*change) {
	isolated := q.isolated()
	all := filter(q.waiting, func(c *change) bool { return !isolated[c] && !c.parkedOn(q.branch.tip) })
	likely := q.evidence.likelyToPass()
	if likely == 0 {
		return all, nil
	}
	isUntried := func(c *change) bool { return c.checks == 0 && q.basesReady(c, nil) }
	untried = filter(all, isUntried)
	if len(untried) <= likely {
		return all, nil
	}
	return filter(all, func(c *change) bool { return !isUntried(c) }), untried
}

func divideRoundingUp(n, by int) int {
	return (n + by - 1) / by
}
