package queue

import (
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Action is something that the queue asks its caller to do.
type Action interface{ isAction() }

// Fetch asks where the branch is now.
type Fetch struct{}

// Stack asks for changes to be rebased one on another, and judged by the rules where
// they then stand. The same change on the same parent must give the same commit each
// time, so that a check of a tall stack still counts after its lower part has landed.
type Stack struct {
	Onto    Hash
	Changes []Change
}

// CheckID tells the checks of one queue apart.
type CheckID int

// StartCheck asks for the check to be run on a commit. A check of a tip has no layers.
// It must be run a second time if it fails, since its failure stops the run.
type StartCheck struct {
	ID      CheckID
	Commit  Hash
	Layers  []Layer
	NoCache bool // Run the check even if the tree is known to pass.
}

// CancelCheck says that the result of a check is no longer wanted.
type CancelCheck struct{ ID CheckID }

// Push asks for the branch to be moved to the last layer, but only if it is still at
// the parent of the first.
type Push struct {
	Check  CheckID // The check that the last layer has passed.
	Layers []Layer
}

// Landed says that changes have been pushed. The last layer is the new tip.
type Landed struct{ Layers []Layer }

// Decided gives the verdict on a change that this queue will not push.
type Decided struct {
	Task    string
	Verdict Verdict
	Refusal *rules.Refusal // Set for Refused and PushRefused.
}

// Verdict is why a change has left the queue without being pushed.
type Verdict int

// The verdicts.
const (
	Refused          Verdict = iota // It conflicts, breaks a rule or fails the check.
	PushRefused                     // It passed, but the server will not take it.
	AlreadyLanded                   // Another run has landed its task.
	Redundant                       // The branch has the same edits already.
	BaseMissing                     // A change that it was built on has not landed as it was.
	HoldsCheckOutput                // It includes files that the check itself writes.
)

// TipChecked says how the check went on a tip. A red tip is reported only if the run
// goes on in spite of it.
type TipChecked struct {
	Commit  Hash
	Red     bool
	Cached  bool     // The result was known, so no time has passed.
	Outputs []string // The files that the check creates or rewrites.
}

// SetTimer asks for a [TimerFired]. It replaces any earlier timer.
type SetTimer struct{ At time.Time }

// Report tells the user something.
type Report struct{ Event event.Event }

// StopForRedTip stops the run, because the check fails without any task's change.
type StopForRedTip struct {
	Commit  Hash
	Failure *rules.Refusal
}

// StopForBusyBranch stops the run, because others push faster than the check runs.
type StopForBusyBranch struct{ WastedChecks int }

func (Fetch) isAction()             {}
func (Stack) isAction()             {}
func (StartCheck) isAction()        {}
func (CancelCheck) isAction()       {}
func (Push) isAction()              {}
func (Landed) isAction()            {}
func (Decided) isAction()           {}
func (TipChecked) isAction()        {}
func (SetTimer) isAction()          {}
func (Report) isAction()            {}
func (StopForRedTip) isAction()     {}
func (StopForBusyBranch) isAction() {}
