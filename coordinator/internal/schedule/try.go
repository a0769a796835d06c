package schedule

import (
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// try is one start of a task: an attempt, or the reuse of a saved change. The attempts
// that are left, the next agent and the work to keep are all computed from a task's tries.
type try struct {
	agent string
	tip   queue.Hash // The tip that it started from.
	// change is what it made. Until then it has no commit, and holds only what the try
	// started from.
	change queue.Change
	origin origin

	// How far the branch had come when it started.
	landedBefore       int
	outsideMovesBefore int

	finished bool           // Its change passed the worker's rules, and was saved.
	refusal  *rules.Refusal // Why it did not succeed.
	charge   charge

	// contested are the files over which it lost a race.
	contested []string
	// mayHaveLostRace is true if it failed the check on top of other tasks' new work, and
	// has not been checked without that.
	mayHaveLostRace bool
}

// origin says where the change of a try comes from.
type origin int

const (
	madeNow          origin = iota
	reusedFromTry           // An earlier try of this run made it.
	reusedFromBefore        // An earlier run made it.
)

// charge says whether a try counts against the task, and if not, why.
type charge int

const (
	counts        charge = iota
	lostRace             // Another task of the run landed first. It has a number, but uses up no attempt.
	baseMissing          // What it was built on did not land. Its change may be reused if that lands after all.
	stranded             // Its change cannot land without one that the server has refused.
	unfair               // The tip was red, or it was not yet known what the check writes.
	hitUsageLimit        // A usage limit ended it.
)

// numbered reports whether the try is among the attempts that the task reports.
func (tr *try) numbered() bool {
	return tr.origin != reusedFromBefore && (tr.charge == counts || tr.charge == lostRace)
}

func (tr *try) hasWork() bool {
	return tr.change.Commit != ""
}

// teaches reports whether the try leaves something that the next agent should be told.
func (tr *try) teaches() bool {
	if tr.charge == hitUsageLimit {
		return tr.hasWork()
	}
	return tr.refusal != nil && (tr.charge == counts || tr.charge == lostRace)
}

// current returns the task's latest try.
func (t *task) current() *try {
	return t.tries[len(t.tries)-1]
}

// latest returns the task's latest try for which match is true, or nil.
func (t *task) latest(match func(*try) bool) *try {
	for _, tr := range slices.Backward(t.tries) {
		if match(tr) {
			return tr
		}
	}
	return nil
}

// attemptNumber returns the number of the task's latest attempt, counting one that is under way.
func (t *task) attemptNumber() int {
	n := 0
	for _, tr := range t.tries {
		if tr.numbered() {
			n++
		}
	}
	return n
}

// chargedAttempts returns how many of the task's attempts count toward its limit. One that is
// under way counts, until it turns out that it should not.
func (t *task) chargedAttempts() int {
	n := 0
	for _, tr := range t.tries {
		if tr.numbered() && tr.charge == counts {
			n++
		}
	}
	return n
}

// candidates returns the agents that may make the task's next attempt, in order. A lost
// race is no reason to move on to the next agent, and one that gave up is not asked again.
func (t *task) candidates() []string {
	if len(t.Agents) == 0 {
		return nil
	}
	var names []string
	for _, name := range t.Agents[min(t.chargedAttempts(), len(t.Agents)-1):] {
		gaveUp := func(tr *try) bool { return tr.agent == name && tr.teaches() && tr.refusal.GaveUp }
		if t.latest(gaveUp) == nil && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// failedCheckBefore reports whether the check has refused any change of the task.
func (t *task) failedCheckBefore() bool {
	return t.latest(func(tr *try) bool { return tr.teaches() && failsCheck(tr.refusal) }) != nil
}

// failsCheck reports whether a refusal comes from a run of the check.
func failsCheck(r *rules.Refusal) bool {
	return r.Reason == event.ReasonCheck || r.Reason == event.ReasonLostTests || r.Reason == event.ReasonSetup
}

// since returns the tip from which on other people's work is fresh for the task: that of
// its first try that left something to go by, or else the tip that it starts from now.
func (t *task) since(tip queue.Hash) queue.Hash {
	for _, tr := range t.tries {
		if tr.teaches() {
			return tr.change.Since
		}
	}
	return tip
}

// earlier returns what the task's next agent is told of the previous attempt, if anything.
// A refusal says more than work that a usage limit cut short, so it comes first.
func (t *task) earlier() *Earlier {
	previous := t.latest(func(tr *try) bool { return tr.teaches() && tr.charge != hitUsageLimit })
	if previous == nil {
		previous = t.latest((*try).teaches)
	}
	if previous == nil {
		return nil
	}
	e := &Earlier{Refusal: previous.refusal, Commit: previous.change.Commit}
	if previous.hasWork() {
		// Only the queue refused it, or nobody did, so most of it is worth keeping.
		soundAlone := previous.finished &&
			(previous.refusal.Reason == event.ReasonConflict || failsCheck(previous.refusal))
		e.Carry = soundAlone || previous.charge == hitUsageLimit
	} else if withWork := t.latest((*try).hasWork); withWork != nil {
		e.Commit = withWork.change.Commit
	}
	return e
}

// keepsItsValue reports whether the finished change of a try may still land, because nothing has
// refused it for a fault of its own.
func (tr *try) keepsItsValue() bool {
	if tr.refusal == nil || tr.refusal.Reason == event.ReasonPush {
		return true
	}
	return tr.charge == baseMissing || tr.charge == stranded
}

// savedChange returns the task's finished change that is kept for reuse, or nil.
func (t *task) savedChange() *queue.Change {
	last := t.latest(func(tr *try) bool { return tr.finished })
	if last != nil && !last.keepsItsValue() {
		return nil
	}
	// A reused change may have been submitted with fewer bases than it was made on.
	made := t.latest(func(tr *try) bool { return tr.finished && tr.origin == madeNow })
	if made == nil {
		return t.Saved
	}
	return &made.change
}
