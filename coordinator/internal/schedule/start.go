package schedule

import (
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// scan is what a pass over the waiting tasks has found.
type scan struct {
	freeWorkers int
	endedAny    bool
	resumesSoon bool         // Some task waits only for a fetch or for the first check.
	paused      []pausedTask // The tasks that wait only for a usage limit to end.
	stranded    []*task      // The tasks that wait for the server to take a push.
}

// startWaiting starts waiting tasks by rank, while there are workers for them.
func (s *Scheduler) startWaiting() scan {
	found := scan{freeWorkers: s.config.Workers - s.busyWorkers()}
	for i := 0; i < len(s.waiting) && found.freeWorkers > 0; {
		t := s.waiting[i]
		s.consider(t, &found)
		if is[waiting](t) {
			i++
		}
	}
	return found
}

// consider starts a waiting task, ends it, or leaves it to wait.
func (s *Scheduler) consider(t *task, found *scan) {
	if refusal := t.failedNeed(); refusal != nil {
		s.end(t, event.Skipped, refusal)
		found.endedAny = true
		return
	}
	bases, ready := s.basesFor(t)
	if !ready || s.waitsForMisfit(t) {
		return
	}
	if change := s.reusableChange(t, bases); change != nil {
		s.reuse(t, *change)
		found.freeWorkers--
		return
	}

	// From here on, the task needs a new attempt.
	switch {
	case t.chargedAttempts() >= t.MaxAttempts:
		// Such a task waits only if it has an unproven failure; see [Scheduler.retryOrFail].
		s.checkAsMade(t)
		found.freeWorkers--
		return
	case t.Paid && s.budgetSpent:
		s.endOverBudget(t)
		found.endedAny = true
		return
	case s.awaitsAcceptedPush(t):
		found.stranded = append(found.stranded, t)
		return
	case t.branch.seemsClosed(), s.hasRival(t), t.Paid && s.tooRiskyToPayFor(bases):
		return
	}
	agents, pause := s.availableAgents(t)
	if len(agents) == 0 {
		found.paused = append(found.paused, pausedTask{task: t, pause: pause})
		return
	}

	// The worker is the task's from now on, even if it has to wait for the tip.
	found.freeWorkers--
	if !s.prepareTip(t) {
		found.resumesSoon = true
		return
	}
	s.start(t, agents, bases)
}

// prepareTip reports whether a task may start on the tip as it is known, and asks for a fetch if
// that is what is missing.
//
// A command may start on any recent tip. A paid attempt waits for the run's first check, and for
// a fetch or push that ends in this very step. So does a command if the tip may be red, since its
// worker must know in what way. A tip that a colleague pushes later is not checked in advance.
func (s *Scheduler) prepareTip(t *task) bool {
	b := t.branch
	maxAge := queue.Recent
	if t.Paid || s.config.AllowRed {
		if !b.ready {
			return false
		}
		maxAge = 0
	}
	if !s.isFresh(b, maxAge) {
		s.fetch(b)
		return false
	}
	return true
}

// waitsForMisfit reports whether the changes that a task could not start on are all still queued.
func (s *Scheduler) waitsForMisfit(t *task) bool {
	misfit := t.phase.(waiting).misfit
	return len(misfit) > 0 && len(s.queuedAmong(misfit)) == len(misfit)
}

// start begins an attempt with the first of the available agents.
func (s *Scheduler) start(t *task, agents []string, bases []queue.Base) {
	b := t.branch
	change := queue.Change{Task: t.ID, Bases: bases, Since: t.since(b.Tip), BeforeFirstCheck: !b.ready}
	if len(t.tries) > 0 {
		change.Seen = slices.Clone(t.current().change.Seen)
	}
	var onTop []queue.Change
	for _, other := range s.queuedAmong(bases) {
		onTop = append(onTop, other.current().change)
		if !slices.Contains(change.Seen, other.ID) {
			change.Seen = append(change.Seen, other.ID)
		}
	}

	earlier := t.earlier()
	s.addTry(t, &try{agent: agents[0], change: change})
	s.do(StartAttempt{
		Task:        t.ID,
		Attempt:     t.attemptNumber(),
		Agent:       agents[0],
		HasFallback: len(agents) > 1,
		Tip:         b.Tip,
		OnTop:       onTop,
		Since:       change.Since,
		Seen:        change.Seen,
		Earlier:     earlier,
	})
}

func (s *Scheduler) addTry(t *task, tr *try) {
	tr.tip = t.branch.Tip
	tr.landedBefore = len(t.branch.landed)
	tr.outsideMovesBefore = t.branch.outsideMoves
	t.tries = append(t.tries, tr)
	s.setPhase(t, running{})
}

func (s *Scheduler) endOverBudget(t *task) {
	earlier := t.earlier()
	if earlier == nil || earlier.Refusal == cutShortByUsageLimit {
		detail := "The run's budget was spent before its turn."
		s.end(t, event.Skipped, &rules.Refusal{Reason: event.ReasonBudget, Detail: detail})
		return
	}
	detail := "The run's budget was spent before it could be tried again. " + earlier.Refusal.Detail
	s.end(t, event.Failed, &rules.Refusal{Reason: event.ReasonBudget, Detail: detail})
}
