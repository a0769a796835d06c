package schedule

import (
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Action is something that the scheduler asks its caller to do.
type Action interface{ isAction() }

// StartAttempt asks for one attempt at a task.
type StartAttempt struct {
	Task    string
	Attempt int // Its number, from 1.
	Agent   string
	// HasFallback is true if another agent would take over during a usage limit.
	HasFallback bool

	Tip   queue.Hash
	OnTop []queue.Change // The queued changes to put on the tip first, lowest first.
	Since queue.Hash     // See [queue.Change].
	Seen  []string       // See [queue.Change].

	Earlier *Earlier // The previous attempt, if the agent should hear of it.
}

// Earlier is an attempt that did not land.
type Earlier struct {
	Refusal *rules.Refusal
	Commit  queue.Hash // The task's latest work, if it has any.
	Carry   bool       // Whether the new attempt may start with what still merges of it.
}

// ReuseChange asks for a saved change to be offered in place of an attempt. The answer
// is an [AttemptEnded].
type ReuseChange struct {
	Task           string
	Work           Work
	FromEarlierRun bool
}

// CancelAttempt says that the outcome of a task's attempt is no longer wanted.
type CancelAttempt struct{ Task string }

// CheckAsMade asks whether a change passes the check on the commit that it was made on.
type CheckAsMade struct {
	Task   string
	Commit queue.Hash
}

// SaveChange asks for a finished change to be stored, so that it outlives a crash.
type SaveChange struct {
	Task   string
	Commit queue.Hash
}

// KeepPatch asks for the work of an attempt that did not land to be written as a patch.
type KeepPatch struct {
	Task     string
	Attempt  int
	Commit   queue.Hash
	Finished bool // The next attempt may get less far, so this patch is kept beside its own.
}

// Submit hands a change to the queue of a branch.
type Submit struct {
	Branch string
	Change queue.Change
}

// TellIdle tells the queue of a branch whether the workers are idle.
type TellIdle struct {
	Branch string
	Idle   bool
}

// DoubtTip asks the queue of a branch whether the check passes on a tip.
type DoubtTip struct {
	Branch string
	Commit queue.Hash
}

// Fetch asks where a branch is now.
type Fetch struct{ Branch string }

// EndTask gives the result of a task. It comes again for the same task if somebody
// takes the task's commit off the branch, or puts it back.
type EndTask struct {
	Task     string
	Status   event.Status
	Commit   queue.Hash     // The commit by which it is on the branch.
	Refusal  *rules.Refusal // Why it did not succeed, or a remark on a success.
	Attempts int

	Unlanded  *Unlanded // Its latest work, if it has any and did not succeed.
	KeepSaved bool      // Whether a later run may reuse its saved change.
	CutShort  bool      // The run stopped before the task could end by itself.
}

// Unlanded is the work of a task that did not succeed.
type Unlanded struct {
	Change   queue.Change
	Finished bool           // It passed the worker's rules and the review.
	Refusal  *rules.Refusal // Why this very change was refused, if it was.
}

// SetTimer asks for a [TimerFired]. It replaces any earlier timer.
type SetTimer struct{ At time.Time }

// Report tells the user something.
type Report struct{ Event event.Event }

// StopForUsageLimit stops the run, because every task that is left would have to wait for
// a usage limit for longer than it may.
type StopForUsageLimit struct {
	Task    string // The task that comes closest to waiting long enough.
	Pause   Pause
	Overdue time.Duration // How much longer that task would have to wait.
}

// StopForRefusedPushes stops the run, because a branch seems to take no push at all.
type StopForRefusedPushes struct {
	Branch  string
	Changes int // How many it has refused in a row.
}

func (StartAttempt) isAction()         {}
func (ReuseChange) isAction()          {}
func (CancelAttempt) isAction()        {}
func (CheckAsMade) isAction()          {}
func (SaveChange) isAction()           {}
func (KeepPatch) isAction()            {}
func (Submit) isAction()               {}
func (TellIdle) isAction()             {}
func (DoubtTip) isAction()             {}
func (Fetch) isAction()                {}
func (EndTask) isAction()              {}
func (SetTimer) isAction()             {}
func (Report) isAction()               {}
func (StopForUsageLimit) isAction()    {}
func (StopForRefusedPushes) isAction() {}
