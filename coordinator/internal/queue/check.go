package queue

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

// RedTipError stops a run whose branch fails without any task's change.
type RedTipError struct {
	Failure *rules.Refusal
	tip     gitops.Hash
}

func (e *RedTipError) Error() string {
	hint := "see that the check is right and mend the branch, or pass --allow-red if that is a task's job"
	if e.Failure.Reason == event.ReasonSetup {
		hint = `give the right command as setup: in the task file, or setup: "" for none`
	}
	return fmt.Sprintf("the %s fails on the untouched tip (%.8s), so no task is to blame:\n%s\nhint: %s", e.Failure.Reason, e.tip, strings.TrimSpace(e.Failure.Output), hint)
}

// checkStack runs the check on the top of a stack, for as long as the most
// patient of its tasks allows. It returns why that failed, if it did.
func (q *Queue) checkStack(ctx context.Context, stack []entry) (*rules.Refusal, error) {
	c := proof.Check{Commit: stack[len(stack)-1].commit.Hash, Rewrites: q.rewrites}
	for _, e := range stack {
		c.Tasks, c.Limit = append(c.Tasks, e.change.Task.ID), max(c.Limit, e.change.Task.Limits.Check)
	}
	checked, err := q.prover.Check(ctx, c)
	return checked.Failure, err
}

func (q *Queue) checkAlone(ctx context.Context, tip gitops.Hash) (failure *rules.Refusal, modified []string, err error) {
	checked, err := q.prover.Check(ctx, proof.Check{Commit: tip, Limit: q.limits.Check})
	return checked.Failure, checked.Modified, err
}

// Vouch returns a [*RedTipError] if a tip that someone else pushed fails the
// check, and red tips are not allowed. Any goroutine may call it.
func (q *Queue) Vouch(ctx context.Context, tip gitops.Hash) error {
	if q.allowRed || !q.branch.unchecked(tip) {
		return nil
	}
	failure, _, err := q.checkAlone(ctx, tip)
	if failure != nil {
		return &RedTipError{failure, tip}
	}
	return err
}

// checkTip checks the branch as it is, twice if need be, and reports whether
// that changed the queue's idea of it. A red tip is an error unless allowed.
func (q *Queue) checkTip(ctx context.Context, tip gitops.Hash) (news bool, err error) {
	if tip == "" {
		return false, nil // there is nothing yet that could be red
	}
	failure, modified, err := q.checkAlone(ctx, tip)
	if err == nil && failure != nil && failure.Reason == event.ReasonCheck {
		if failure, modified, err = q.checkAlone(ctx, tip); err == nil && failure == nil {
			q.warn("the check is flaky: it failed and then passed on the untouched tip")
		}
	}
	switch {
	case err != nil:
		return false, err
	case failure != nil && !q.allowRed:
		return false, &RedTipError{failure, tip}
	case failure != nil:
		q.red = tip
		q.warn("the tip is red, so nothing lands until a change mends it")
	}
	news = failure != nil
	for _, name := range modified {
		if !slices.Contains(q.rewrites, name) {
			q.rewrites, news = append(q.rewrites, name), true
		}
	}
	return news, nil
}
