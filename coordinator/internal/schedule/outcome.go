package schedule

import (
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// attemptEnded takes a task back from its attempt.
func (s *Scheduler) attemptEnded(t *task, outcome Outcome) {
	tr := t.current()
	switch o := outcome.(type) {
	case ChangeReady:
		tr.setWork(o.Work)
		s.agentWorked(tr)
		s.changeReady(t)
	case NoChange:
		s.agentWorked(tr)
		s.setPhase(t, pending{})
	case Refused:
		tr.setWork(o.Work)
		tr.refusal = o.Refusal
		s.agentWorked(tr)
		s.setPhase(t, pending{})
	case UsageLimit:
		tr.setWork(o.Work)
		s.usageLimitReached(t, o)
	case BaseDidNotFit:
		t.tries = t.tries[:len(t.tries)-1]
		neverSeen := func(base queue.Base) bool { return !slices.Contains(tr.change.Seen, base.Task) }
		s.waitAgain(t, waiting{misfit: slices.DeleteFunc(tr.change.Bases, neverSeen)})
	case NotConfirmed:
		tr.setWork(o.Work)
		tr.finished = true
		tr.refusal = NotConfirmedRefusal
		s.end(t, event.Cancelled, NotConfirmedRefusal)
	case Aborted:
		tr.setWork(o.Work)
		s.aborted(t, o.Refusal)
	}
}

// NotConfirmedRefusal is the result of a task whose change the user has turned down.
var NotConfirmedRefusal = &rules.Refusal{Detail: "The change was not confirmed."}

func (tr *try) setWork(w Work) {
	if w.Commit != "" {
		tr.change.Commit = w.Commit
		tr.change.Paths = w.Paths
		tr.change.Fingerprint = w.Fingerprint
	}
}

// changeReady saves a finished change and submits it. Those who wait for it may now start.
func (s *Scheduler) changeReady(t *task) {
	tr := t.current()
	tr.finished = true
	if tr.origin == madeNow {
		s.do(SaveChange{Task: t.ID, Commit: tr.change.Commit})
	}
	switch {
	case s.stopping:
		s.setPhase(t, pending{})
	case s.worstStateOf(tr.change.Bases) == baseGone:
		s.setAside(t, baseMissing, baseDidNotLand)
	default:
		s.submitted++
		s.setPhase(t, queued{order: s.submitted})
		t.branch.toldIdle = false
		s.report(event.Event{Kind: event.PhaseBegan, Task: t.ID, Attempt: t.attemptNumber(), Phase: event.Queued})
		s.do(Submit{Branch: t.branch.Name, Change: tr.change})
	}
}

func (s *Scheduler) aborted(t *task, refusal *rules.Refusal) {
	switch {
	case t.phase.(running).cancelled:
		s.setAside(t, baseMissing, baseDidNotLand)
	case refusal != nil:
		t.current().refusal = refusal
		s.end(t, event.Failed, refusal)
	default:
		// The run is stopping, and will end the task.
		s.setPhase(t, pending{})
	}
}

// reviewActive cancels the attempts that have become useless, and lets the outcomes of
// pending tasks count when they may. It reports whether one only waits for news of the tip.
func (s *Scheduler) reviewActive() (resumesSoon bool) {
	for _, t := range slices.Clone(s.active) {
		switch phase := t.phase.(type) {
		case running:
			if !phase.cancelled && s.config.MayCancel && s.isUseless(t) {
				s.setPhase(t, running{cancelled: true})
				s.do(CancelAttempt{Task: t.ID})
			}
		case pending:
			if s.resolvePending(t) {
				resumesSoon = true
			}
		}
	}
	return resumesSoon
}

// isUseless reports whether a task's running attempt has lost a base for good. A base that
// only could not be pushed may land in a later run, so an attempt on it is left to finish.
func (s *Scheduler) isUseless(t *task) bool {
	tr := t.current()
	return tr.origin == madeNow && slices.ContainsFunc(tr.change.Bases, func(base queue.Base) bool {
		other := s.byID[base.Task]
		mayBeReused := !is[ended](other) && other.savedChange() != nil
		return s.stateOf(base) == baseGone && !s.waitsForPush(other) && !mayBeReused
	})
}

// resolvePending acts on the refusal or the empty result of an attempt, once it is clear whether
// that counts. It reports true if it has to wait for a fetch or for a check of the tip.
func (s *Scheduler) resolvePending(t *task) (waitsForTip bool) {
	tr := t.current()
	bases := s.worstStateOf(tr.change.Bases)
	switch {
	case t.Presence.MustNotLand():
		s.endAsTheBranchSays(t)
	case bases == baseGone:
		s.setAside(t, baseMissing, baseDidNotLand)
	case bases == baseQueued:
		// The queue's verdict on them will tell.
	case tr.refusal == nil:
		s.end(t, event.Unchanged, nil)
	default:
		return s.resolveRefusal(t)
	}
	return false
}

// resolveRefusal is [Scheduler.resolvePending] for a refused attempt whose bases have landed.
func (s *Scheduler) resolveRefusal(t *task) (waitsForTip bool) {
	excuse, known := s.findExcuse(t)
	switch {
	case !known:
		return true
	case excuse != nil:
		s.setAside(t, unfair, excuse)
	case !s.isFresh(t.branch, queue.Recent):
		// Another run may have landed the task meanwhile.
		s.fetch(t.branch)
		return true
	default:
		s.retryOrFail(t)
	}
	return false
}

// findExcuse returns why a refused attempt had no fair chance, or nil if it had one. If only a
// check of the tip can tell, it makes sure that one is under way and reports false.
func (s *Scheduler) findExcuse(t *task) (excuse *rules.Refusal, known bool) {
	tr := t.current()
	b := t.branch
	if tr.refusal.GaveUp {
		// That was the agent's own decision, and not the verdict of a rule or a test.
		return nil, true
	}
	if tr.change.BeforeFirstCheck {
		if !b.ready {
			return nil, false
		}
		if overlap(tr.change.Paths, b.outputs) != nil {
			return holdsCheckOutput, true
		}
	}
	if s.config.AllowRed {
		return nil, true
	}
	if tr.refusal.Reason == event.ReasonBrokeTests {
		// The old tests may fail without the change too, if somebody else pushed the tip.
		s.doubtTip(b, tr.tip)
		if b.tips[tr.tip] == asked {
			return nil, false
		}
	}
	if b.tips[tr.tip] == red && tr.tip != b.Tip {
		return tipWasRed, true
	}
	return nil, true
}

// landed ends the tasks whose changes the queue has pushed.
func (s *Scheduler) landed(b *branch, layers []queue.Layer) {
	b.Tip = layers[len(layers)-1].Commit
	b.FetchedAt = s.now
	b.tips[b.Tip] = green
	b.refusedInARow = 0
	b.toldIdle = false
	for _, layer := range layers {
		t := s.byID[layer.Task]
		t.markOnBranch(layer.Commit)
		b.landed = append(b.landed, t)
		s.end(t, event.Landed, nil)
	}
}

func (t *task) markOnBranch(commit queue.Hash) {
	t.Presence = queue.Presence{
		Task:        t.ID,
		State:       queue.OnBranch,
		Commit:      commit,
		Fingerprint: t.current().change.Fingerprint,
	}
}

// decided acts on the queue's verdict on a change that it will not push.
func (s *Scheduler) decided(t *task, e queue.Decided) {
	t.branch.toldIdle = false
	switch e.Verdict {
	case queue.AlreadyLanded:
		s.endAsTheBranchSays(t)
	case queue.Redundant:
		t.markOnBranch("")
		s.end(t, event.Unchanged, &rules.Refusal{Detail: "The same change reached the branch first."})
	case queue.BaseMissing:
		s.setAside(t, baseMissing, baseDidNotLand)
	case queue.HoldsCheckOutput:
		s.setAside(t, unfair, holdsCheckOutput)
	case queue.PushRefused:
		s.pushRefused(t, e.Refusal)
	case queue.Refused:
		s.refusedByQueue(t, e.Refusal)
	}
}

// overlap returns the names that are in both lists.
func overlap(a, b []string) []string {
	var both []string
	for _, name := range a {
		if slices.Contains(b, name) {
			both = append(both, name)
		}
	}
	return both
}
