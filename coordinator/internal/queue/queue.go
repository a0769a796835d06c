// Package queue decides which changes are checked and pushed, and which change is
// to blame when the check fails. It keeps one branch green, and lands each task on
// it once.
//
// The queue is a pure state machine. [Queue.Step] takes an [Event] and returns the
// actions that follow from it. The caller runs git and the checks, and reports each
// result as another event.
//
// Waiting changes are stacked on the tip, the top of the stack is checked, and a
// stack that passes is pushed. A stack that fails is split into groups that are
// checked separately, until one change fails alone.
//
// The stories in testdata show the rules. In the code, plan.go says which check
// starts next, result.go what follows from a check, and blame.go when a change is at
// fault.
package queue

import (
	"slices"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Config is what a queue knows when it starts.
type Config struct {
	Tip       Hash       // The tip of the branch; empty if it has no commit yet.
	FetchedAt time.Time  // When that tip was fetched.
	Presences []Presence // The tasks that have landed before.
	Checks    int        // How many checks may run at once.
	Cores     int        // How many processor cores the machine has.
	AllowRed  bool       // Whether to go on when the check fails on the untouched tip.
}

// Queue gives one verdict on each change that is submitted to it.
type Queue struct {
	config Config

	// These two fields belong to the current step.
	now     time.Time
	actions []Action

	branch   branch
	waiting  []*change     // The changes without a verdict, in the order in which they are stacked.
	suspects []group       // The groups that wait for a check of their own.
	accused  []*accusation // The changes that have failed alone.

	stacking    *draft   // The stack that git is building, if any.
	running     []*check // The checks that have started and not ended.
	unconcluded []*check // The checks whose results have not been acted on yet.
	pushing     stack    // The stack that is being pushed, if any.

	evidence evidence
	pace     pace

	lastCheckID CheckID
	workersIdle bool
	stopped     bool
}

// New returns a queue that does nothing until it is asked for a check of the tip.
func New(config Config) *Queue {
	return &Queue{
		config:   config,
		branch:   newBranch(config),
		evidence: evidence{failures: map[Hash]*treeFailure{}},
	}
}

// Step takes in one event, and returns what the caller must do about it, in order.
func (q *Queue) Step(now time.Time, e Event) []Action {
	q.now = now
	q.actions = nil
	q.record(e)

	// A stack that is being built or pushed changes what every other decision rests
	// on, so those decisions wait for git's answer.
	for !q.stopped && q.stacking == nil && q.pushing == nil {
		if len(q.unconcluded) == 0 {
			q.plan()
		}
		// Planning may finish a check at once, if its result is known already.
		if len(q.unconcluded) == 0 {
			break
		}
		next := q.unconcluded[0]
		q.unconcluded = q.unconcluded[1:]
		q.conclude(next)
	}
	return q.actions
}

func (q *Queue) record(e Event) {
	switch e := e.(type) {
	case Submitted:
		q.waiting = append(q.waiting, &change{Change: e.Change})
		q.workersIdle = false
	case WorkersIdle:
		q.workersIdle = e.Idle
	case TipDoubted:
		q.branch.doubted = append(q.branch.doubted, e.Commit)
	case Fetched:
		q.fetched(e)
	case Stacked:
		q.stacked(e)
	case Checked:
		q.checked(e)
	case Pushed:
		q.pushed(e)
	case TimerFired:
		// The step plans again, which is all that the timer is for.
	case Stopping:
		q.stop()
	}
}

// stop gives up the running checks. The result of a push that is under way still counts.
func (q *Queue) stop() {
	q.stopped = true
	for _, c := range q.running {
		q.drop(c)
	}
}

// decide gives a verdict on a change that does not land by a push of this queue.
func (q *Queue) decide(c *change, verdict Verdict, refusal *rules.Refusal) {
	q.remove(c)
	q.do(Decided{Task: c.Task, Verdict: verdict, Refusal: refusal})
}

// remove takes a change out of the queue, because it has its verdict.
func (q *Queue) remove(c *change) {
	c.decided = true
	isRemoved := func(other *change) bool { return other == c }
	q.waiting = slices.DeleteFunc(q.waiting, isRemoved)
	q.acquit(c)
	for i := range q.suspects {
		q.suspects[i].changes = slices.DeleteFunc(q.suspects[i].changes, isRemoved)
	}
	q.suspects = slices.DeleteFunc(q.suspects, func(g group) bool { return len(g.changes) == 0 })

	// A verdict is progress, and it may let a worker start.
	q.branch.wastedChecks = 0
	q.workersIdle = false
}

func (q *Queue) do(a Action) {
	q.actions = append(q.actions, a)
}

func (q *Queue) notice(text string) {
	q.do(Report{Event: event.Event{Kind: event.Notice, Text: text}})
}

func (q *Queue) warn(text string) {
	q.do(Report{Event: event.Event{Kind: event.Warning, Text: text}})
}
