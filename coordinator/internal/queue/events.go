package queue

import (
	"time"

	"example.com/swarm/internal/rules"
)

// Event is something that the queue is told.
type Event interface{ isEvent() }

// Submitted hands the queue a finished change.
type Submitted struct{ Change Change }

// WorkersIdle says whether no more changes will come until the queue gives a verdict.
type WorkersIdle struct{ Idle bool }

// TipDoubted asks whether the check passes on a commit that is or was the tip. The
// answer is a [TipChecked], unless the queue has checked or pushed that tip already, and so has
// said it before. The first such event starts the queue.
type TipDoubted struct{ Commit Hash }

// Fetched says where the branch is now. It answers a [Fetch], whoever asked for it.
// While the remote is away, it repeats the last known tip.
type Fetched struct {
	Tip     Hash
	Changed []Presence // The tasks whose presence differs from that on the previous tip.
}

// Stacked answers a [Stack].
type Stacked struct {
	Layers []Layer // One for each change, up to the first that does not fit.
	Misfit *Misfit // Why the next change does not fit, if one does not.
}

// Layer is a change that has been rebased into a stack.
type Layer struct {
	Task   string
	Parent Hash
	Commit Hash
	Tree   Hash
}

// Misfit says why a change cannot be put on top of a commit.
type Misfit struct {
	Verdict Verdict // Refused, Redundant or HoldsCheckOutput.
	Refusal *rules.Refusal
}

// Checked answers a [StartCheck], also one that was cancelled.
type Checked struct {
	ID      CheckID
	Failure *rules.Refusal // Nil if the check passed.
	Took    time.Duration
	CPU     time.Duration
	Cached  bool // The check did not run, because the tree is known to pass.

	// The remaining fields are set only for a check of a tip.

	Outputs     []string // The files that the check creates or rewrites.
	NewRewrites bool     // It rewrites a tracked file that it did not rewrite on earlier tips.
}

// Pushed answers a [Push].
type Pushed struct {
	Result PushResult
	Words  string // What the server said, if it refused.
}

// PushResult is how a push ended.
type PushResult int

// The results of a push. Any other failure stops the run.
const (
	Accepted PushResult = iota
	LostRace            // The branch was no longer at the expected tip.
	Rejected            // The server would refuse the same push again.
)

// TimerFired says that the time of the latest [SetTimer] has come.
type TimerFired struct{}

// Stopping says that the run is ending, so the queue must start nothing new.
type Stopping struct{}

func (Submitted) isEvent()   {}
func (WorkersIdle) isEvent() {}
func (TipDoubted) isEvent()  {}
func (Fetched) isEvent()     {}
func (Stacked) isEvent()     {}
func (Checked) isEvent()     {}
func (Pushed) isEvent()      {}
func (TimerFired) isEvent()  {}
func (Stopping) isEvent()    {}
