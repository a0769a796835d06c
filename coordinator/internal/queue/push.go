package queue

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

// ErrPush stops a run that cannot push at all.
var ErrPush = errors.New("cannot land")

// maxLost is how many checks in a row other people's pushes may void.
const maxLost = 8

// pushes is how pushing has gone of late.
type pushes struct {
	limit       int  // on the size of a stack, after a push was refused
	refusedLast bool // the last push, of one change, was refused
	outside     int  // [Branch.Outside], when the last check began
	lost        int  // checks that began because others had pushed, since any task ended well
}

// push lands a stack whose top has passed the check, unless someone else has
// pushed first.
func (q *Queue) push(ctx context.Context, s stack, checked proof.Checked) error {
	slow := time.AfterFunc(time.Minute, func() { q.warn("the push has had no answer for a minute; still waiting") })
	err := q.branch.move(ctx, s.base(), s.top(), s)
	slow.Stop()
	switch {
	case errors.Is(err, gitops.ErrMoved):
		q.notice("the branch has moved; rebasing")
		return nil
	case errors.Is(err, gitops.ErrRefused):
		return q.pushRefused(s, err)
	case err != nil:
		return fmt.Errorf("%w on %s: %w\nhint: the changes are kept, and the next run lands them", ErrPush, q.branch.Name, err)
	}
	if q.pushes.refusedLast {
		q.pushes.limit, q.pushes.refusedLast = 0, false
	}
	before := q.latest.Load()
	checked.Modified, checked.Created = before.Modified, before.Created
	q.latest.Store(&checked)
	q.seen.tips[s.top()] = true

	commits := make([]gitops.Hash, len(s))
	for i, e := range s {
		commits[i] = e.commit.Hash
	}
	patches, _ := q.store.Patches(context.WithoutCancel(ctx), commits...) // only for the record
	for i, e := range s {
		v := Verdict{Change: e.change, Status: event.Landed, Commit: e.commit, Intact: true}
		if i < len(patches) {
			v.Patch = patches[i]
		}
		q.decide(v)
	}
	return nil
}

// outrun is called as a check begins, and fails if others push faster than checks end.
func (q *Queue) outrun() error {
	if now := q.branch.Outside(); now != q.pushes.outside {
		q.pushes.outside = now
		q.pushes.lost++
	}
	if q.pushes.lost <= maxLost {
		return nil
	}
	return fmt.Errorf("%w on %s: others have pushed to it during each of %d checks in a row\nhint: the changes are kept for the next run; try when the branch is quiet%s",
		ErrPush, q.branch.Name, maxLost, q.orPropose(", or use --land pr"))
}

// orPropose returns advice to open a pull request, if the run could and does not.
func (q *Queue) orPropose(advice string) string {
	if !q.branch.remote || q.branch.Target != "" {
		return ""
	}
	return advice
}

// pushRefused finds out, by halving the stacks, whether a server objects to
// one change or to all. Two changes in a row that are refused alone mean all.
func (q *Queue) pushRefused(s stack, refusal error) error {
	hint := q.orPropose("; for a protected branch, use --land pr")
	q.pushes.limit = max(1, len(s)/2)
	for _, t := range q.running {
		if t.purpose == toLand {
			q.drop(t) // it holds the same changes, and more
		}
	}
	switch {
	case len(s) > 1:
		q.notice("the push was refused; trying fewer changes")
	case q.pushes.refusedLast && q.branch.remote: // a checkout refuses only what would overwrite an edit
		return fmt.Errorf("%w on %s, which has refused two changes in a row\nhint: the changes are kept for the next run%s", ErrPush, q.branch.Name, hint)
	default:
		q.pushes.refusedLast = true
		detail := fmt.Sprintf("The change passed, but %v\nThe next run tries it again%s.", refusal, hint)
		if s[0].change.Scope.Approved { // no run picks that up
			detail = fmt.Sprintf("The change passed, but %v", refusal)
		}
		q.decide(Verdict{Change: s[0].change, Status: event.Failed, Refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: detail}})
	}
	return nil
}
