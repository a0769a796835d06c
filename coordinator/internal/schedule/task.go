package schedule

import (
	"slices"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Task is the fixed description of a task.
type Task struct {
	ID     string
	Branch string   // Where it lands. What it needs or takes turns with lands there too.
	Rank   int      // Lower starts first.
	Needs  []string // The tasks that must be on the branch when it lands.
	Turns  []string // The tasks that go just before it, because they own the same paths.

	// Agents names the agent of each attempt, and the last one repeats. A command is
	// the agent "". A task without agents can only land its saved change.
	Agents      []string
	MaxAttempts int           // How many attempts may count.
	Wait        time.Duration // How long it may wait for a usage limit to end.
	Paid        bool          // Whether an attempt may cost money.

	Presence queue.Presence // What the branch says of it.
	Saved    *queue.Change  // A finished change that an earlier run left.
	Settled  *Settled       // Set if it is known from the start how the task ends.
}

// Settled is the end of a task that needs no attempt to find out.
type Settled struct {
	Status  event.Status
	Refusal *rules.Refusal
}

// task is a task in a run: its description, its phase, and its tries so far.
type task struct {
	Task
	branch *branch
	needs  []*task
	turns  []*task

	phase phase
	tries []*try
}

// phase is where a task stands. A task goes from waiting to running, and then through
// pending or queued to ended. It goes back to waiting if it has to start again.
type phase interface{ isPhase() }

// waiting is the phase of a task that has no attempt under way.
type waiting struct {
	// misfit are queued changes that did not fit on the tip when the task tried to
	// start on them. It tries again when one of them has its verdict.
	misfit []queue.Base
}

// running is the phase of a task whose attempt is under way.
type running struct{ cancelled bool }

// pending is the phase of a task whose attempt has ended without a change to submit.
// That outcome counts only once it is clear that the attempt had a fair chance. While the run
// is stopping, a task also waits here with a finished change, which is saved but not submitted.
type pending struct{}

// queued is the phase of a task whose change waits for a verdict.
type queued struct{ order int }

// checkingAsMade is the phase of a task that is out of attempts, while one of its refused
// changes is checked without the work that landed beside it.
type checkingAsMade struct{ try *try }

// ended is the phase of a task that has its result.
type ended struct {
	status event.Status
	reason event.Reason
}

func (waiting) isPhase()        {}
func (running) isPhase()        {}
func (pending) isPhase()        {}
func (queued) isPhase()         {}
func (checkingAsMade) isPhase() {}
func (ended) isPhase()          {}

// is reports whether a task is in the phase P.
func is[P phase](t *task) bool {
	_, ok := t.phase.(P)
	return ok
}

// setPhase moves a task to a phase, and keeps the scheduler's lists in step.
func (s *Scheduler) setPhase(t *task, next phase) {
	wasWaiting := is[waiting](t)
	wasActive := t.active()
	t.phase = next

	at, _ := slices.BinarySearchFunc(s.waiting, t, byRank)
	switch {
	case wasWaiting && !is[waiting](t):
		s.waiting = slices.Delete(s.waiting, at, at+1)
	case !wasWaiting && is[waiting](t):
		s.waiting = slices.Insert(s.waiting, at, t)
	}
	switch {
	case wasActive && !t.active():
		s.active = slices.DeleteFunc(s.active, func(other *task) bool { return other == t })
	case !wasActive && t.active():
		s.active = append(s.active, t)
	}
}

func (t *task) active() bool {
	return !is[waiting](t) && !is[ended](t)
}

// busyWorkers returns how many workers have something to do.
func (s *Scheduler) busyWorkers() int {
	n := 0
	for _, t := range s.active {
		if is[running](t) || is[checkingAsMade](t) {
			n++
		}
	}
	return n
}
