package schedule

import (
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// end gives a task its result.
func (s *Scheduler) end(t *task, status event.Status, refusal *rules.Refusal) {
	s.do(s.result(t, status, refusal))
}

// result moves a task to its last phase, and returns the action that says so.
func (s *Scheduler) result(t *task, status event.Status, refusal *rules.Refusal) EndTask {
	result := EndTask{Task: t.ID, Status: status, Refusal: refusal, Attempts: t.attemptNumber()}
	if status.OK() {
		if t.Presence.MustNotLand() {
			result.Commit = t.Presence.Commit
		}
	} else {
		result.Unlanded = t.unlanded()
		// A change that a person has forced off the branch is made anew, not pushed again.
		result.KeepSaved = t.savedChange() != nil && t.Presence.State != queue.Removed
	}

	phase := ended{status: status}
	if refusal != nil {
		phase.reason = refusal.Reason
	}
	s.setPhase(t, phase)
	return result
}

// unlanded returns the task's latest work, or nil if it has none.
func (t *task) unlanded() *Unlanded {
	tr := t.latest((*try).hasWork)
	switch {
	case tr != nil:
		return tr.unlanded()
	case t.Saved != nil:
		return &Unlanded{Change: *t.Saved, Finished: true}
	default:
		return nil
	}
}

func (tr *try) unlanded() *Unlanded {
	work := &Unlanded{Change: tr.change, Finished: tr.finished}
	if tr.refusal != NotConfirmedRefusal {
		work.Refusal = tr.refusal
	}
	return work
}

// fail ends a task that was refused and gets no further attempt.
//
// If its last attempt broke off, that says little. An earlier refusal that a person could
// waive then tells what stood in the way, and that change is the one to keep.
func (s *Scheduler) fail(t *task) {
	last := t.current()
	telling := t.latest(func(tr *try) bool {
		return tr.teaches() && tr.hasWork() && !brokeOff(tr.refusal) && tr.refusal.Waivable()
	})
	if telling == nil || !brokeOff(last.refusal) {
		s.end(t, event.Failed, last.refusal)
		return
	}

	if last.hasWork() {
		// The run's log still shows what the last attempt did.
		s.do(KeepPatch{Task: t.ID, Attempt: t.attemptNumber(), Commit: last.change.Commit})
	}
	refusal := *telling.refusal
	refusal.Detail = last.refusal.Detail + "\n" + refusal.Detail
	result := s.result(t, event.Failed, &refusal)
	result.Unlanded = telling.unlanded()
	s.do(result)
}

// brokeOff reports whether an attempt ended without a finished change to judge.
func brokeOff(r *rules.Refusal) bool {
	return r.Reason == event.ReasonGaveUp || r.Reason == event.ReasonAgent || r.Reason == event.ReasonLimit
}

// endTheRest ends the tasks that the run has stopped short of.
func (s *Scheduler) endTheRest(e Stopped) {
	for _, t := range s.tasks {
		if is[ended](t) {
			continue
		}
		if t.Presence.MustNotLand() {
			s.endAsTheBranchSays(t)
			continue
		}
		status := e.Status
		refusal := e.Refusal
		if e.CannotPush && t.savedChange() != nil {
			status = event.Failed
			refusal = &rules.Refusal{
				Reason: event.ReasonPush,
				Detail: "The change is finished, but nothing could be pushed.",
			}
		}
		result := s.result(t, status, refusal)
		result.CutShort = true
		s.do(result)
	}
}
