// Package schedule decides which task starts when, on what, and with which agent. It
// owns retries, usage limits and the budget.
//
// The scheduler is a pure state machine. [Scheduler.Step] takes an [Event] and returns
// the actions that follow from it. The caller makes the attempts and runs a queue for
// each branch, and reports each result as another event.
//
// The stories in testdata show the rules. In the code, task.go has the phases of a task,
// start.go says when a task starts, and retry.go when it starts again.
package schedule

import (
	"cmp"
	"slices"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
)

// Config is the fixed plan of a run.
type Config struct {
	Tasks    []Task
	Branches []Branch
	Workers  int    // How many attempts may run at once.
	Reviewer string // The agent that reviews every change, if there is one.
	AllowRed bool   // Whether to go on when the check fails on the untouched tip.
	// MayCancel is false if tests share something, such as a database, that a cancelled
	// attempt could leave in any state.
	MayCancel bool
}

// Scheduler takes every task of a run to its end.
type Scheduler struct {
	config Config

	// These two fields belong to the current step.
	now     time.Time
	actions []Action

	tasks    []*task // In the order of the plan.
	byID     map[string]*task
	branches []*branch

	waiting []*task // The tasks in that phase, by rank.
	active  []*task // The tasks that are neither waiting nor ended, in the order in which they started.

	submitted   int // How many changes have been submitted.
	limits      usageLimits
	budgetSpent bool
	stopping    bool
}

// New returns a scheduler that does nothing until it is given [Started].
func New(config Config) *Scheduler {
	s := &Scheduler{
		config: config,
		byID:   make(map[string]*task, len(config.Tasks)),
		limits: usageLimits{byAgent: map[string]Pause{}},
	}
	for _, spec := range config.Branches {
		s.branches = append(s.branches, newBranch(spec))
	}
	for _, spec := range config.Tasks {
		t := &task{Task: spec, branch: s.branchNamed(spec.Branch), phase: waiting{}}
		s.tasks = append(s.tasks, t)
		s.byID[t.ID] = t
	}
	for _, t := range s.tasks {
		for _, id := range t.Needs {
			t.needs = append(t.needs, s.byID[id])
		}
		for _, id := range t.Turns {
			t.turns = append(t.turns, s.byID[id])
		}
	}
	s.waiting = slices.SortedFunc(slices.Values(s.tasks), byRank)
	return s
}

func byRank(a, b *task) int {
	return cmp.Compare(a.Rank, b.Rank)
}

// Step takes in one event, and returns what the caller must do about it, in order.
func (s *Scheduler) Step(now time.Time, e Event) []Action {
	s.now = now
	s.actions = nil
	s.record(e)
	if !s.stopping {
		s.advance()
	}
	return s.actions
}

// Done reports whether every task has ended. A branch that had work must also have been
// checked, since a red tip fails the run even if no task had anything to change.
func (s *Scheduler) Done() bool {
	unchecked := func(b *branch) bool { return b.hasWork && !b.ready }
	return len(s.waiting)+len(s.active) == 0 && !slices.ContainsFunc(s.branches, unchecked)
}

func (s *Scheduler) record(e Event) {
	switch e := e.(type) {
	case Started:
		s.begin()
	case AttemptEnded:
		s.attemptEnded(s.byID[e.Task], e.Outcome)
	case CheckedAsMade:
		s.checkedAsMade(s.byID[e.Task], e.Passed)
	case Landed:
		s.landed(s.branchNamed(e.Branch), e.Layers)
	case Decided:
		s.decided(s.byID[e.Task], queue.Decided(e))
	case Fetched:
		s.fetched(s.branchNamed(e.Branch), e.Fetched)
	case TipChecked:
		s.tipChecked(s.branchNamed(e.Branch), e.TipChecked)
	case BudgetSpent:
		s.budgetSpent = true
	case TimerFired:
		// The step looks at the waiting tasks again, which is all that the timer is for.
	case Stopping:
		s.stopping = true
	case Stopped:
		s.stopping = true
		s.endTheRest(e)
	}
}

// begin ends the tasks that need no attempt, and has the tips checked that the others start from.
func (s *Scheduler) begin() {
	for _, t := range s.tasks {
		switch {
		case t.Presence.MustNotLand():
			s.endAsTheBranchSays(t)
		case t.Settled != nil:
			s.end(t, t.Settled.Status, t.Settled.Refusal)
		default:
			t.branch.hasWork = true
		}
	}
	for _, b := range s.branches {
		if b.hasWork {
			s.doubtTip(b, b.Tip)
		}
	}
}

// advance does all that has become possible.
func (s *Scheduler) advance() {
	for {
		resumesSoon := s.reviewActive()
		scan := s.startWaiting()
		if scan.endedAny {
			// A task that has ended may decide the fate of others.
			continue
		}
		if resumesSoon || scan.resumesSoon {
			s.tellIdle(false)
			return
		}
		if len(s.active) > 0 {
			s.tellIdle(s.busyWorkers() == 0)
			s.wakeWhenLifted(scan.paused)
			return
		}

		// Nothing is under way, and nothing could start.
		if s.stopIfPushesRefused() {
			return
		}
		if len(scan.paused) > 0 {
			s.waitOrStop(scan.paused)
			return
		}
		if len(scan.stranded) == 0 {
			return
		}
		s.endStranded(scan.stranded[0])
	}
}

func (s *Scheduler) do(a Action) {
	s.actions = append(s.actions, a)
}

func (s *Scheduler) report(e event.Event) {
	s.do(Report{Event: e})
}
