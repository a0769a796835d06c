package queue

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// ErrPush stops a run that cannot push at all.
var ErrPush = errors.New("cannot land")

// push lands a stack whose top has passed the check, unless someone else has
// pushed first.
func (q *Queue) push(ctx context.Context, stack []entry) (landed bool, err error) {
	slow := time.AfterFunc(time.Minute, func() { q.warn("the push has had no answer for a minute; still waiting") })
	err = q.branch.push(ctx, stack[0].commit.Parent, stack[len(stack)-1].commit.Hash)
	slow.Stop()
	switch {
	case errors.Is(err, gitops.ErrMoved):
		q.notice("the branch has moved; rebasing")
		return false, nil
	case errors.Is(err, gitops.ErrRefused):
		return false, q.pushRefused(stack, err)
	case err != nil:
		return false, fmt.Errorf("%w on %s: %w\nhint: the changes are kept, and the next run lands them", ErrPush, q.branch.Name, err)
	}
	q.known = q.green
	if q.refusedLast {
		q.limit, q.refusedLast = 0, false
	}
	commits := make([]gitops.Hash, len(stack))
	for i, e := range stack {
		commits[i] = e.commit.Hash
	}
	patches, _ := q.store.Patches(context.WithoutCancel(ctx), commits...) // only for the record
	for i, e := range stack {
		v := Verdict{Change: e.change, Status: event.Landed, Commit: e.commit}
		if i < len(patches) {
			v.Patch = patches[i]
		}
		q.decide(v)
	}
	return true, nil
}

// pushRefused finds out, by halving the batches, whether a server objects to
// one change or to all. Two changes in a row that are refused alone mean all.
func (q *Queue) pushRefused(stack []entry, refusal error) error {
	const hint = "for a protected branch, use --land pr"
	q.limit = max(1, len(stack)/2)
	switch {
	case len(stack) > 1:
		q.notice("the push was refused; trying fewer changes")
	case q.refusedLast && q.branch.remote: // a checkout refuses only what would overwrite an edit
		return fmt.Errorf("%w on %s, which has refused two changes in a row\nhint: the changes are kept for the next run; %s", ErrPush, q.branch.Name, hint)
	default:
		q.refusedLast = true
		detail := fmt.Sprintf("The change passed, but %v\nThe next run tries it again", refusal)
		if q.branch.remote {
			detail += "; " + hint
		}
		q.decide(Verdict{Change: stack[0].change, Status: event.Failed, Refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: detail + "."}})
	}
	return nil
}
