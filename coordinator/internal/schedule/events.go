package schedule

import (
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Event is something that the scheduler is told.
type Event interface{ isEvent() }

// Started is the first event.
type Started struct{}

// AttemptEnded answers a [StartAttempt] or a [ReuseChange].
type AttemptEnded struct {
	Task    string
	Outcome Outcome
}

// CheckedAsMade answers a [CheckAsMade].
type CheckedAsMade struct {
	Task   string
	Passed bool
}

// Landed passes on that the queue of a branch has pushed changes.
type Landed struct {
	Branch string
	queue.Landed
}

// Decided passes on a queue's verdict on a change that it will not push.
type Decided queue.Decided

// Fetched says where a branch is now. It answers a [Fetch], whoever asked for it.
type Fetched struct {
	Branch string
	queue.Fetched
}

// TipChecked passes on how the check went on a tip of a branch.
type TipChecked struct {
	Branch string
	queue.TipChecked
}

// BudgetSpent says that no more money may be spent.
type BudgetSpent struct{}

// TimerFired says that the time of the latest [SetTimer] has come.
type TimerFired struct{}

// Stopping says that the run is ending, so nothing new may start. The results of what is
// under way still come in.
type Stopping struct{}

// Stopped is the last event. It says how the tasks end that have not ended yet.
type Stopped struct {
	Status  event.Status
	Refusal *rules.Refusal
	// CannotPush is true if the run stopped for that reason. A task whose change is
	// finished then fails as "push".
	CannotPush bool
}

func (Started) isEvent()       {}
func (AttemptEnded) isEvent()  {}
func (CheckedAsMade) isEvent() {}
func (Landed) isEvent()        {}
func (Decided) isEvent()       {}
func (Fetched) isEvent()       {}
func (TipChecked) isEvent()    {}
func (BudgetSpent) isEvent()   {}
func (TimerFired) isEvent()    {}
func (Stopping) isEvent()      {}
func (Stopped) isEvent()       {}

// Outcome is how an attempt ended.
type Outcome interface{ isOutcome() }

// Work is what an attempt has made, finished or not. The zero value is no work.
type Work struct {
	Commit      queue.Hash
	Paths       []string
	Fingerprint string // See [queue.Change].
}

// ChangeReady is the outcome of an attempt whose change may go into the queue.
type ChangeReady struct{ Work Work }

// NoChange is the outcome of an attempt that rightly changed nothing.
type NoChange struct{}

// Refused is the outcome of an attempt that failed, or whose change broke a rule.
type Refused struct {
	Work    Work
	Refusal *rules.Refusal
}

// UsageLimit is the outcome of an attempt whose agent, or reviewer, reached a usage limit.
type UsageLimit struct {
	Work   Work
	Agent  string
	Words  string        // What the provider said.
	After  time.Duration // When the limit ends; zero if the provider did not say.
	Waited time.Duration // How long the attempt has waited for that already.
}

// BaseDidNotFit says that no attempt was made, because the queued changes to start from
// do not fit on the tip.
type BaseDidNotFit struct{}

// NotConfirmed is the outcome of an attempt whose finished change the user turned down.
type NotConfirmed struct{ Work Work }

// Aborted is the outcome of an attempt that was cancelled, or that met an error which
// stops the run. A refusal is set if the error is also this task's result.
type Aborted struct {
	Work    Work
	Refusal *rules.Refusal
}

func (ChangeReady) isOutcome()   {}
func (NoChange) isOutcome()      {}
func (Refused) isOutcome()       {}
func (UsageLimit) isOutcome()    {}
func (BaseDidNotFit) isOutcome() {}
func (NotConfirmed) isOutcome()  {}
func (Aborted) isOutcome()       {}
