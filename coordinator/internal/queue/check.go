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
	c := proof.Check{Commit: stack[len(stack)-1].commit.Hash, Rewrites: q.rewrites, Known: q.known}
	for _, e := range stack {
		task := e.change.Task
		c.Changes = append(c.Changes, proof.Change{Task: task.ID, Owns: task.Owns, Base: e.commit.Parent, Commit: e.commit.Hash})
		c.Limit = max(c.Limit, task.Limits.Check)
	}
	checked, err := q.prover.Check(ctx, c)
	if err == nil && checked.Failure == nil {
		q.green = checked
	}
	return checked.Failure, err
}

func (q *Queue) checkAlone(ctx context.Context, tip gitops.Hash) (proof.Checked, error) {
	return q.prover.Check(ctx, proof.Check{Commit: tip, Limit: q.limits.Check})
}

// Vouch returns a [*RedTipError] if a tip that someone else pushed fails the
// check, and red tips are not allowed. Any goroutine may call it.
func (q *Queue) Vouch(ctx context.Context, tip gitops.Hash) error {
	if q.allowRed || !q.branch.unchecked(tip) {
		return nil
	}
	checked, err := q.checkAlone(ctx, tip)
	if checked.Failure != nil {
		return &RedTipError{checked.Failure, tip}
	}
	return err
}

// checkTip checks the branch as it is, twice if need be, and reports whether
// that changed the queue's idea of it. A red tip is an error unless allowed.
func (q *Queue) checkTip(ctx context.Context, tip gitops.Hash) (news bool, err error) {
	if tip == "" {
		return false, nil // there is nothing yet that could be red
	}
	checked, err := q.checkAlone(ctx, tip)
	if err == nil && checked.Failure != nil && checked.Failure.Reason == event.ReasonCheck {
		if checked, err = q.checkAlone(ctx, tip); err == nil && checked.Failure == nil {
			q.warn("the check is flaky: it failed and then passed on the untouched tip")
		}
	}
	switch failure := checked.Failure; {
	case err != nil:
		return false, err
	case failure != nil && !q.allowRed:
		return false, &RedTipError{failure, tip}
	case failure != nil:
		q.red = tip
		q.warn("the tip is red, so nothing lands until a change mends it")
	}
	if warning := q.prover.Warning(checked); warning != "" && q.known.Commit == "" {
		q.warn(warning)
	}
	q.known, news = checked, checked.Failure != nil
	for _, name := range checked.Modified {
		if !slices.Contains(q.rewrites, name) {
			q.rewrites, news = append(q.rewrites, name), true
		}
	}
	return news, nil
}
