package schedule

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// A task starts as soon as the tasks that it needs, or takes turns with, have their changes
// in the queue. Those changes, and the needs that are on the branch, are its bases.
// Whatever comes of its attempt counts only if they all land as they were.

// maxUncheckedBases is how many queued changes a paid attempt may be built on. If one of
// them fails, the money for the attempt is wasted.
const maxUncheckedBases = 4

// baseState is what has become of a base, from best to worst.
type baseState int

const (
	baseLanded baseState = iota
	baseQueued
	baseGone
)

func (s *Scheduler) stateOf(base queue.Base) baseState {
	t := s.byID[base.Task]
	switch {
	case t.Presence.Supports(base):
		return baseLanded
	case is[queued](t) && !t.Presence.MustNotLand() && t.current().change.Fingerprint == base.Fingerprint:
		return baseQueued
	default:
		return baseGone
	}
}

// worstStateOf returns the state of the base that has fared worst.
func (s *Scheduler) worstStateOf(bases []queue.Base) baseState {
	worst := baseLanded
	for _, base := range bases {
		worst = max(worst, s.stateOf(base))
	}
	return worst
}

// failedNeed says why a task can never start, if a task that it needs is not on the branch
// and will not get there in this run.
func (t *task) failedNeed() *rules.Refusal {
	for _, need := range t.needs {
		result, hasEnded := need.phase.(ended)
		switch {
		case !hasEnded:
		case result.status == event.Declined:
			return dependency("It needs %s, which has been reverted.", need)
		case !result.status.OK() && need.Presence.State == queue.Removed:
			return dependency("It needs %s, which a forced push has taken off the branch.", need)
		case !result.status.OK():
			return dependency("It needs %s, which did not land.", need)
		}
	}
	return nil
}

func dependency(format string, need *task) *rules.Refusal {
	return &rules.Refusal{Reason: event.ReasonDependency, Detail: fmt.Sprintf(format, need.ID)}
}

// basesFor returns the bases that a task would start on now, with the queued ones in the
// order in which they were submitted. It reports false if the task has to wait.
func (s *Scheduler) basesFor(t *task) ([]queue.Base, bool) {
	notThereYet := func(other *task) bool { return !is[queued](other) && !is[ended](other) }
	// Most waiting tasks stop here, which spares them the search below.
	if slices.ContainsFunc(t.needs, notThereYet) || slices.ContainsFunc(t.turns, notThereYet) {
		return nil, false
	}
	before := slices.Concat(t.needs, t.earlierTurns())
	if slices.ContainsFunc(before, notThereYet) {
		return nil, false
	}

	var bases []queue.Base
	for _, need := range t.needs {
		if is[ended](need) && need.Presence.State == queue.OnBranch {
			bases = append(bases, queue.Base{Task: need.ID, Fingerprint: need.Presence.Fingerprint, Needed: true})
		}
	}
	for _, other := range s.withQueuedBases(before) {
		base := queue.Base{
			Task:        other.ID,
			Fingerprint: other.current().change.Fingerprint,
			Needed:      slices.Contains(t.needs, other),
		}
		// A queued change may be about to get a verdict that is certain already.
		if s.stateOf(base) != baseQueued || s.worstStateOf(other.current().change.Bases) == baseGone {
			return nil, false
		}
		bases = append(bases, base)
	}
	return bases, true
}

// earlierTurns returns the unended tasks whose turn comes just before the task's. It looks
// past those that have ended, since a task that is skipped or done ends out of turn.
func (t *task) earlierTurns() []*task {
	var found []*task
	seen := map[*task]bool{}
	for todo := slices.Clone(t.turns); len(todo) > 0; todo = todo[1:] {
		other := todo[0]
		if seen[other] {
			continue
		}
		seen[other] = true
		if is[ended](other) {
			todo = append(todo, other.turns...)
		} else {
			found = append(found, other)
		}
	}
	return found
}

// withQueuedBases returns those of some tasks that are queued, and the queued tasks that they
// were built on, in the order in which they were submitted.
func (s *Scheduler) withQueuedBases(tasks []*task) []*task {
	var found []*task
	seen := map[*task]bool{}
	for todo := slices.Clone(tasks); len(todo) > 0; todo = todo[1:] {
		t := todo[0]
		if seen[t] || !is[queued](t) {
			continue
		}
		seen[t] = true
		found = append(found, t)
		for _, base := range t.current().change.Bases {
			if other := s.byID[base.Task]; !seen[other] {
				todo = append(todo, other)
			}
		}
	}
	slices.SortFunc(found, func(a, b *task) int {
		return cmp.Compare(a.phase.(queued).order, b.phase.(queued).order)
	})
	return found
}

// queuedAmong returns the tasks of those bases that have not landed yet.
func (s *Scheduler) queuedAmong(bases []queue.Base) []*task {
	var tasks []*task
	for _, base := range bases {
		if s.stateOf(base) == baseQueued {
			tasks = append(tasks, s.byID[base.Task])
		}
	}
	return tasks
}

// tooRiskyToPayFor reports whether an attempt on these bases is too likely to be wasted.
func (s *Scheduler) tooRiskyToPayFor(bases []queue.Base) bool {
	unchecked := s.queuedAmong(bases)
	return len(unchecked) > maxUncheckedBases || slices.ContainsFunc(unchecked, (*task).failedCheckBefore)
}
