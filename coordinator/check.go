package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// redTipError stops a run whose branch fails without any task's change.
type redTipError struct {
	*rules.Refusal
	tip gitops.Hash
}

func (e *redTipError) Error() string {
	hint := "see that the check is right and mend the branch, or pass --allow-red if that is a task's job"
	if e.Reason == event.ReasonSetup {
		hint = `give the right command as setup: in the task file, or setup: "" for none`
	}
	return fmt.Sprintf("the %s fails on the untouched tip (%.8s), so no task is to blame:\n%s\nhint: %s", e.Reason, e.tip, strings.TrimSpace(e.Output), hint)
}

// check runs the check on a commit that holds the changes of stack. It returns
// why that failed, if it did, and the tracked files that it changed. With no
// stack, any goroutine may call it.
func (q *queue) check(ctx context.Context, commit gitops.Hash, stack []entry) (failure *rules.Refusal, modified []string, err error) {
	space, err := q.spaces.Open(ctx, commit, &q.file, tasks.Sandbox{})
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		return &rules.Refusal{Reason: event.ReasonSetup, Detail: fmt.Sprintf("The setup (%s) fails with this change.", failed.Command), Output: failed.Output}, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	defer space.Release()

	var ids []string
	limit := q.file.Limits.Check
	for i, e := range stack {
		if ids = append(ids, e.ID); i == 0 || e.Limits.Check > limit {
			limit = e.Limits.Check
		}
	}
	q.emit(Event{Kind: event.CheckStarted, Tasks: ids})
	result, err := space.Run(ctx, sandbox.Command{Script: q.file.Check, Timeout: limit})
	if result.TimedOut {
		result.Hint = fmt.Sprintf("limits.check is %s", limit)
	}
	if err == nil {
		modified, err = space.Modified(context.WithoutCancel(ctx))
	}
	if err != nil {
		q.emit(Event{Kind: event.CheckDropped, Tasks: ids})
		return nil, nil, err
	}
	var unexpected []string
	if len(stack) > 0 {
		unexpected = slices.DeleteFunc(slices.Clone(modified), func(name string) bool { return slices.Contains(q.rewrites, name) })
	}
	ended := Event{Kind: event.CheckEnded, Tasks: ids}
	switch {
	case !result.OK():
		ended.Text = result.String()
		failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: fmt.Sprintf("The check (%s) fails with this change.", q.file.Check), Output: ended.Text}
	case len(unexpected) > 0:
		ended.Text = fmt.Sprintf("With this change the check rewrites %s, so what passed is not what would be pushed.", strings.Join(unexpected, ", "))
		failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: ended.Text, Output: result.Output}
	}
	ended.OK = failure == nil
	q.emit(ended)
	return failure, modified, nil
}

func (q *queue) checkStack(ctx context.Context, stack []entry) (*rules.Refusal, error) {
	failure, _, err := q.check(ctx, stack[len(stack)-1].commit.Hash, stack)
	return failure, err
}

// checkTip checks the branch as it is, twice if need be, and reports whether
// that changed the queue's idea of it. A red tip is an error unless allowed.
func (q *queue) checkTip(ctx context.Context, tip gitops.Hash) (news bool, err error) {
	if tip == "" {
		return false, nil // there is nothing yet that could be red
	}
	failure, modified, err := q.check(ctx, tip, nil)
	if err == nil && failure != nil && failure.Reason == event.ReasonCheck {
		if failure, modified, err = q.check(ctx, tip, nil); err == nil && failure == nil {
			q.warn("the check is flaky: it failed and then passed on the untouched tip")
		}
	}
	switch {
	case err != nil:
		return false, err
	case failure != nil && !q.AllowRed:
		return false, &redTipError{failure, tip}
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
