package schedule

import (
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// A task starts again when a try ends in one of these ways. The try's charge records which.
//
//	how the try ended                                       has a number   uses up an attempt
//	the worker or the queue refused it                      yes            yes
//	it lost a race to another task of the run               yes            no
//	a base did not land as it was                           no             no
//	it was stranded (reuse.go)                              no             no
//	it was unfair: a red tip, or the check's own files      no             no
//	a usage limit ended it (limits.go)                      no             no
//	the queue refused a change that an earlier run saved    no             no
//
// Lost races cannot go on for ever, since each takes another task's landing. A failed check is
// charged at first, and is refunded if [Scheduler.checkAsMade] shows that it was a lost race. If
// the bases do not fit on the tip, no attempt is made and the try is simply forgotten.

// The reasons for which an attempt is set aside. Nobody may approve such a change.
var (
	baseDidNotLand = &rules.Refusal{
		Reason: event.ReasonDependency,
		Detail: "What it was built on has not landed as it was, so this attempt does not count.",
		Final:  true,
	}
	holdsCheckOutput = &rules.Refusal{
		Reason: event.ReasonCheck,
		Detail: "The change holds files that the check itself writes, so it is made again without them.",
		Final:  true,
	}
	tipWasRed = &rules.Refusal{
		Reason: event.ReasonConflict,
		Detail: "It started from a tip on which the check failed, so this attempt does not count.",
		Final:  true,
	}
)

// setAside takes back a task's current try, at no cost in attempts.
func (s *Scheduler) setAside(t *task, why charge, refusal *rules.Refusal) {
	s.reportAttemptEnded(t, refusal.Reason, refusal.Detail)
	tr := t.current()
	tr.charge = why
	tr.refusal = refusal
	s.waitAgain(t, waiting{})
}

// waitAgain returns a task to the waiting ones, unless another run has landed it meanwhile.
func (s *Scheduler) waitAgain(t *task, phase waiting) {
	if t.Presence.MustNotLand() {
		s.endAsTheBranchSays(t)
		return
	}
	s.setPhase(t, phase)
}

func (s *Scheduler) reportAttemptEnded(t *task, reason event.Reason, text string) {
	s.report(event.Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.attemptNumber(), Reason: reason, Text: text})
}

// refusedByQueue acts on a finished change that conflicts, breaks a rule or fails the check.
func (s *Scheduler) refusedByQueue(t *task, refusal *rules.Refusal) {
	if dropped := s.droppedBase(t); dropped != nil {
		s.strand(t, dropped)
		return
	}
	if failsCheck(refusal) {
		s.report(event.Event{
			Kind:    event.Ran,
			Task:    t.ID,
			Attempt: t.attemptNumber(),
			Name:    event.Check,
			Text:    refusal.Output,
		})
	}
	t.current().refusal = refusal
	t.noteRace()
	s.retryOrFail(t)
}

// retryOrFail gives a refused task another attempt, if it has one left and an agent to make it.
func (s *Scheduler) retryOrFail(t *task) {
	tr := t.current()
	// A task that is out of attempts still goes back to wait if one of them may yet be refunded.
	noHopeLeft := t.chargedAttempts() >= t.MaxAttempts && t.unprovenFailure() == nil
	if noHopeLeft || len(t.candidates()) == 0 || tr.refusal.Reason == event.ReasonBudget {
		s.fail(t)
		return
	}
	if tr.hasWork() {
		s.do(KeepPatch{Task: t.ID, Attempt: t.attemptNumber(), Commit: tr.change.Commit, Finished: tr.finished})
	}
	s.reportAttemptEnded(t, tr.refusal.Reason, tr.refusal.Detail)
	s.waitAgain(t, waiting{})
}

// noteRace judges whether the queue has refused the current try because of what other tasks of
// the run have landed since it started.
func (t *task) noteRace() {
	tr := t.current()
	var winners []*task
	for _, other := range t.branch.landed[tr.landedBefore:] {
		if !slices.Contains(tr.change.Seen, other.ID) {
			winners = append(winners, other)
		}
	}
	if len(winners) == 0 || tr.origin == reusedFromBefore {
		return
	}
	if failsCheck(tr.refusal) {
		// Only one more check could tell, so that waits until the task is out of attempts.
		tr.mayHaveLostRace = true
		return
	}
	for _, winner := range winners {
		tr.contested = append(tr.contested, overlap(tr.change.Paths, winner.current().change.Paths)...)
	}
	// The change passed the same rules on the tip that it started from, so something that landed
	// since is the cause. That is taken to be a task if they share a file, or if nobody else pushed.
	nobodyElsePushed := t.branch.outsideMoves == tr.outsideMovesBefore
	if len(tr.contested) > 0 || nobodyElsePushed {
		tr.charge = lostRace
	}
}

// contestedFiles returns the files over which the task last lost a race.
func (t *task) contestedFiles() []string {
	lost := t.latest(func(tr *try) bool { return tr.charge == lostRace })
	if lost == nil {
		return nil
	}
	return lost.contested
}

// hasRival reports whether a task that lost a race over the same files is being retried.
// Such tasks take turns, or else all but one of them would lose again.
func (s *Scheduler) hasRival(t *task) bool {
	files := t.contestedFiles()
	return len(files) > 0 && slices.ContainsFunc(s.active, func(other *task) bool {
		return overlap(files, other.contestedFiles()) != nil
	})
}

// unprovenFailure returns the latest try that may have failed the check only because of
// other tasks' work, or nil.
func (t *task) unprovenFailure() *try {
	return t.latest(func(tr *try) bool { return tr.mayHaveLostRace })
}

// checkAsMade finds out whether a task that is out of attempts has lost one to a race.
func (s *Scheduler) checkAsMade(t *task) {
	tr := t.unprovenFailure()
	s.setPhase(t, checkingAsMade{try: tr})
	s.do(CheckAsMade{Task: t.ID, Commit: tr.change.Commit})
}

func (s *Scheduler) checkedAsMade(t *task, passed bool) {
	tr := t.phase.(checkingAsMade).try
	tr.mayHaveLostRace = false
	if passed {
		tr.charge = lostRace
	}
	if passed || t.unprovenFailure() != nil || t.Presence.MustNotLand() {
		s.waitAgain(t, waiting{})
		return
	}
	s.fail(t)
}
