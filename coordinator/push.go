package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// errPush stops a run that cannot push at all.
var errPush = errors.New("cannot land")

// push lands a stack whose top has passed the check, unless someone else has
// pushed first.
func (r *round) push(ctx context.Context, stack []entry) (landed bool, err error) {
	slow := time.AfterFunc(time.Minute, func() { r.warn("the push has had no answer for a minute; still waiting") })
	err = r.branch.push(ctx, stack[0].commit.Parent, stack[len(stack)-1].commit.Hash)
	slow.Stop()
	switch {
	case errors.Is(err, gitops.ErrMoved):
		r.notice("the branch has moved; rebasing")
		return false, nil
	case errors.Is(err, gitops.ErrRefused):
		return false, r.pushRefused(stack, err)
	case err != nil:
		return false, fmt.Errorf("%w on %s: %w\nhint: the changes are kept, and the next run lands them", errPush, r.branch.name, err)
	}
	if r.refusedLast {
		r.limit, r.refusedLast = 0, false
	}
	commits := make([]gitops.Hash, len(stack))
	for i, e := range stack {
		commits[i] = e.commit.Hash
	}
	patches, _ := r.store.Patches(context.WithoutCancel(ctx), commits...) // only for the record
	for i, e := range stack {
		if i < len(patches) {
			r.emit(Event{Kind: event.Diffed, Task: e.ID, Attempt: e.result.Attempts, Text: patches[i]})
		}
		r.decide(verdict{task: e.task, status: event.Landed, commit: e.commit})
	}
	return true, nil
}

// pushRefused finds out, by halving the batches, whether a server objects to
// one change or to all. Two changes in a row that are refused alone mean all.
func (r *round) pushRefused(stack []entry, refusal error) error {
	const hint = "for a protected branch, use --land pr"
	r.limit = max(1, len(stack)/2)
	switch {
	case len(stack) > 1:
		r.notice("the push was refused; trying fewer changes")
	case r.refusedLast && r.target.URL != "": // a checkout refuses only what would overwrite an edit
		return fmt.Errorf("%w on %s, which has refused two changes in a row\nhint: the changes are kept for the next run; %s", errPush, r.branch.name, hint)
	default:
		r.refusedLast = true
		detail := fmt.Sprintf("The change passed, but %v\nThe next run tries it again", refusal)
		if r.target.URL != "" {
			detail += "; " + hint
		}
		r.decide(verdict{task: stack[0].task, status: event.Failed, refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: detail + "."}})
	}
	return nil
}
