package drive

import (
	"context"
	"time"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/stacking"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/proof"
)

// lane carries out the actions of the queue of one branch. It is part of the loop's state.
type lane struct {
	loop   *loop
	plan   *prepare.Plan
	branch *branch.Branch
	tasks  []*prepare.Task

	changes   map[string]*stacking.Change // The changes in the queue, by task.
	presences map[string]queue.Presence   // What the core has been told of each task on the branch.

	// tipCheck is the latest check of a tip, with all the files that the check has written on any
	// tip. It is nil until the first has ended. Jobs read it, so it is replaced and never changed.
	tipCheck    *proof.Checked
	passes      map[queue.CheckID]proof.Checked // The checks that have passed and may be pushed.
	cancelCheck map[queue.CheckID]context.CancelFunc

	remote remoteState
}

func newLane(l *loop, b *branch.Branch) *lane {
	return &lane{
		loop:        l,
		plan:        l.plan,
		branch:      b,
		changes:     map[string]*stacking.Change{},
		presences:   map[string]queue.Presence{},
		passes:      map[queue.CheckID]proof.Checked{},
		cancelCheck: map[queue.CheckID]context.CancelFunc{},
	}
}

// ForQueue carries out an action of the queue of a branch.
func (l *loop) ForQueue(branch string, action queue.Action) {
	lane := l.lanes[branch]
	switch a := action.(type) {
	case queue.Fetch:
		lane.fetch()
	case queue.Stack:
		lane.stack(a)
	case queue.StartCheck:
		lane.startCheck(a)
	case queue.CancelCheck:
		lane.cancelCheck[a.ID]()
	case queue.Push:
		lane.push(a)
	case queue.TipChecked:
		if a.Commit == "" {
			// A repository without a commit has passed without a check.
			lane.tipCheck = &proof.Checked{}
		}
	case queue.SetTimer:
		fire := func() { lane.tell(queue.TimerFired{}) }
		l.timers[timerName{purpose: "queue", branch: branch}] = timer{at: a.At, fire: fire}
	case queue.Report:
		l.plan.Record.Emit(a.Event)
	case queue.StopForRedTip:
		l.cancel(newRedTipError(l.ctx, l.plan.File, a))
	case queue.StopForBusyBranch:
		l.cancel(busyBranchError(lane.branch, a.WastedChecks))
	}
}

func (ln *lane) tell(e queue.Event) {
	ln.loop.core.TellQueue(time.Now(), ln.branch.Name, e)
}

// submitted gathers what it takes to stack a change that goes into the queue.
func (ln *lane) submitted(change queue.Change) {
	t := ln.plan.Task(change.Task)
	ln.changes[change.Task] = &stacking.Change{
		Queued:  change,
		Task:    t.Spec,
		Scope:   ln.plan.ScopeOf(t, change.Seen),
		Message: ln.loop.ledger.submitted(t, gitops.Hash(change.Commit)),
	}
}

// stack rebases changes one on another, until one does not fit.
func (ln *lane) stack(a queue.Stack) {
	var changes []*stacking.Change
	for _, change := range a.Changes {
		changes = append(changes, ln.changes[change.Task])
	}
	ctx := ln.loop.ctx
	stacker := ln.plan.Stacker
	tipCheck := ln.tipCheck
	ln.loop.spawn(func() func() {
		stacked, err := stacker.Stack(ctx, gitops.Hash(a.Onto), changes, tipCheck.Wrote)
		return func() {
			if err != nil {
				ln.loop.fail(err)
				return
			}
			ln.tell(stacked)
		}
	})
}

// readPresences compares the view of the branch with what the core has been told. It returns
// the presences that have changed.
func (ln *lane) readPresences() []queue.Presence {
	var changed []queue.Presence
	for _, t := range ln.tasks {
		known := ln.presences[t.Spec.ID]
		now := presenceOf(t, known)
		if now == known {
			continue
		}
		isNewCommit := now.Commit != known.Commit && now.Commit != ""
		if isNewCommit && t.MayBeBase {
			now.Fingerprint = ln.plan.Stacker.Fingerprint(gitops.Hash(now.Commit))
		}
		ln.presences[t.Spec.ID] = now
		changed = append(changed, now)
	}
	return changed
}

// presenceOf returns what the branch says of a task, but with the fingerprint that was known.
func presenceOf(t *prepare.Task, known queue.Presence) queue.Presence {
	landing, landed := t.Landing()
	if !landed {
		if known.State != queue.NeverLanded {
			known.State = queue.Removed
		}
		return known
	}
	presence := queue.Presence{
		Task:        t.Spec.ID,
		State:       queue.OnBranch,
		Commit:      queue.Hash(landing.Commit.Hash),
		Fingerprint: known.Fingerprint,
		RevertedBy:  queue.Hash(landing.RevertedBy),
	}
	if landing.RevertedBy != "" {
		presence.State = queue.Reverted
	}
	return presence
}
