package queue

import (
	"context"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// RedTipError stops a run whose branch fails without any task's change.
type RedTipError struct {
	Failure *rules.Refusal
	text    string
}

func (e *RedTipError) Error() string { return e.text }

func (q *Queue) redTip(ctx context.Context, checked proof.Checked) error {
	failure := checked.Failure
	red := advice.RedTip{Commit: string(checked.Commit), Step: failure.Reason, Output: failure.Output, File: q.config.Prover.File}
	return &RedTipError{failure, red.Explain(ctx)}
}

// checkOf asks for the check of a stack, for as long as the most patient of its
// tasks allows.
func (q *Queue) checkOf(s stack) proof.Check {
	tip := q.latest.Load()
	c := proof.Check{Commit: s.top(), Rewrites: tip.Modified, Known: *tip}
	for _, e := range s {
		task, owns := e.change.Task, e.change.Task.Owns
		if e.change.Scope.Approved {
			owns = tasks.Globs{"**"}
		}
		c.Changes = append(c.Changes, proof.Change{Task: task.ID, Owns: owns, Base: e.commit.Parent, Commit: e.commit.Hash})
		c.Limit, c.MayLose = max(c.Limit, task.Limits.Check), c.MayLose || e.change.MayLose
	}
	return c
}

func (q *Queue) checkFirst(ctx context.Context) error {
	q.latest.Store(&proof.Checked{})
	if q.branch.Base == "" {
		return nil // there is nothing yet that could be red
	}
	checked, err := q.checkTip(ctx, q.branch.Base, false)
	if err != nil {
		return err
	}
	if warning := q.config.Prover.Warning(checked); warning != "" {
		q.warn(warning)
	}
	_, err = q.learn(ctx, checked)
	return err
}

// checkTip checks the branch as it is, and twice if it fails. Afresh, it does so
// even if that tree is known to pass. Any goroutine may call it.
func (q *Queue) checkTip(ctx context.Context, tip gitops.Hash, afresh bool) (proof.Checked, error) {
	checked, flaky, err := q.config.Prover.Recheck(ctx, proof.Check{Commit: tip, Limit: q.config.Limits.Check, Afresh: afresh})
	if flaky {
		q.warn("the check is flaky: it failed and then passed on the untouched tip")
	}
	return checked, err
}

// learn takes in a check of a tip, and reports whether that rewrites files which
// it was not known to. A red tip is an error unless allowed.
func (q *Queue) learn(ctx context.Context, checked proof.Checked) (news bool, err error) {
	switch {
	case checked.Failure == nil:
		q.passed(checked)
	case !q.config.AllowRed:
		return false, q.redTip(ctx, checked)
	default:
		q.warn("the tip is red, so nothing lands until a change mends it")
	}
	q.seen.tips[checked.Commit] = checked.Failure == nil
	before := q.latest.Load()
	checked.Modified, checked.Created = union(before.Modified, checked.Modified), union(before.Created, checked.Created)
	q.latest.Store(&checked)
	return len(checked.Modified) > len(before.Modified), nil
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Tip returns the latest check of a tip, or nil while the first one is running.
func (q *Queue) Tip() *proof.Checked {
	select {
	case <-q.first:
		return q.latest.Load()
	default:
		return nil
	}
}

// WaitForFirstCheck returns once the untouched tip has been checked.
func (q *Queue) WaitForFirstCheck(ctx context.Context) error {
	select {
	case <-q.first:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// Littered reports whether a change holds a file that the check itself writes.
// It is for after the first check.
func (q *Queue) Littered(task tasks.Task, change gitops.Hash) bool {
	tip := q.latest.Load()
	if len(tip.Created)+len(tip.Modified) == 0 || change == "" {
		return false
	}
	c, _ := q.store.Read(change)
	paths, _ := q.store.Changed(c.Parent, change) // placing it will meet the same error
	return slices.ContainsFunc(paths, func(name string) bool { return tip.Wrote(task, name) })
}

// Vouch returns a [*RedTipError] if a tip that someone else pushed fails the
// check, and red tips are not allowed. Any goroutine may call it.
func (q *Queue) Vouch(ctx context.Context, tip gitops.Hash) error {
	if q.config.AllowRed || !q.branch.unchecked(tip) {
		return nil
	}
	checked, err := q.checkTip(ctx, tip, false)
	if checked.Failure != nil {
		return q.redTip(ctx, checked)
	}
	return err
}

// PassesAlone reports whether a change passes the check on what it was made on.
// Any goroutine may call it.
func (q *Queue) PassesAlone(ctx context.Context, c *Change) (bool, error) {
	commit, err := q.store.Read(c.Commit)
	if err != nil {
		return false, err
	}
	if c.blamedOn == commit.Parent {
		return false, nil
	}
	checked, err := q.config.Prover.Check(ctx, q.checkOf(stack{{c, commit}}))
	return err == nil && checked.Failure == nil, err
}
