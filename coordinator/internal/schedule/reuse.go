package schedule

import (
	"fmt"
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// A finished change is saved, and is never paid for again only because a push failed. It
// takes the place of an attempt, in this run or a later one, if its bases land as they were.
//
// If the server refuses a base that the task only took turns with, the change is submitted
// without that base. If it cannot land like that, it is stranded. A stranded task starts
// again only if the server is known to take other changes, since the refused base will then
// never land. Otherwise it fails as "push", and a later run lands both.

// maxRefusedPushes is how many new changes a server may refuse in a row before the run stops
// starting attempts. Changes from earlier runs do not count, so each run gets further.
const maxRefusedPushes = 3

// reusableChange returns the task's saved change, ready to be submitted on these bases, or
// nil if it has none that can be used.
func (s *Scheduler) reusableChange(t *task, bases []queue.Base) *queue.Change {
	saved := t.savedChange()
	if saved == nil || t.wasStranded() {
		return nil
	}
	change := *saved
	change.Bases = slices.Clone(bases)
	for _, base := range saved.Bases {
		switch {
		case s.stateOf(base) != baseGone:
			if !slices.ContainsFunc(bases, func(other queue.Base) bool { return other.Task == base.Task }) {
				change.Bases = append(change.Bases, base)
			}
		case !s.waitsForPush(s.byID[base.Task]):
			return nil
		}
	}
	return &change
}

// waitsForPush reports whether a task has ended with a finished change that only a refused
// push, its own or another's, has kept off the branch.
func (s *Scheduler) waitsForPush(t *task) bool {
	result, hasEnded := t.phase.(ended)
	if !hasEnded || t.savedChange() == nil {
		return false
	}
	if result.status == event.Skipped {
		return slices.ContainsFunc(t.needs, s.waitsForPush)
	}
	return result.reason == event.ReasonPush
}

func (s *Scheduler) reuse(t *task, change queue.Change) {
	tr := &try{change: change, origin: reusedFromTry, finished: true}
	if t.savedChange() == t.Saved {
		tr.origin = reusedFromBefore
	}
	s.addTry(t, tr)
	s.do(ReuseChange{
		Task:           t.ID,
		Work:           Work{Commit: change.Commit, Paths: change.Paths, Fingerprint: change.Fingerprint},
		FromEarlierRun: tr.origin == reusedFromBefore,
	})
}

// droppedBase returns a task whose change the current one was made on and is submitted
// without, or nil if there is none.
func (s *Scheduler) droppedBase(t *task) *task {
	saved := t.savedChange()
	if saved == nil || t.current().origin == madeNow {
		return nil
	}
	for _, base := range saved.Bases {
		other := s.byID[base.Task]
		if s.stateOf(base) == baseGone && s.waitsForPush(other) {
			return other
		}
	}
	return nil
}

// strand sets aside a change that the queue has refused without one of its bases.
func (s *Scheduler) strand(t, dropped *task) {
	detail := fmt.Sprintf("The change is finished, but it cannot land without that of %s, which could not be pushed.",
		dropped.ID)
	s.setAside(t, stranded, &rules.Refusal{Reason: event.ReasonDependency, Detail: detail, Final: true})
}

// wasStranded reports whether the task's latest finished change was stranded.
func (t *task) wasStranded() bool {
	last := t.latest(func(tr *try) bool { return tr.finished })
	return last != nil && last.charge == stranded
}

// awaitsAcceptedPush reports whether a task must wait for a sign that the server takes changes.
func (s *Scheduler) awaitsAcceptedPush(t *task) bool {
	if !t.wasStranded() {
		return false
	}
	everLanded := func(other *task) bool { return other.branch == t.branch && other.Presence.Commit != "" }
	return !slices.ContainsFunc(s.tasks, everLanded)
}

// endStranded ends a stranded task when no such sign can come any more.
func (s *Scheduler) endStranded(t *task) {
	detail := t.current().refusal.Detail
	s.end(t, event.Failed, &rules.Refusal{Reason: event.ReasonPush, Detail: detail})
}

// pushRefused ends a task whose change the server will not take.
func (s *Scheduler) pushRefused(t *task, refusal *rules.Refusal) {
	tr := t.current()
	tr.refusal = refusal
	if tr.origin != reusedFromBefore && !t.branch.Local {
		t.branch.refusedInARow++
	}
	s.end(t, event.Failed, refusal)
}

// seemsClosed reports whether the branch seems to take no push at all, as when it is protected.
func (b *branch) seemsClosed() bool {
	return b.refusedInARow >= maxRefusedPushes
}

// stopIfPushesRefused stops the run if a branch still seems closed after every finished
// change has had its try.
func (s *Scheduler) stopIfPushesRefused() bool {
	for _, b := range s.branches {
		if b.seemsClosed() {
			s.stopping = true
			s.do(StopForRefusedPushes{Branch: b.Name, Changes: b.refusedInARow})
			return true
		}
	}
	return false
}
