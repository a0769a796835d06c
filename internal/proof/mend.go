package proof

import (
	"context"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
)

// A linter's list names test files too. Such a file is then what is mended, and
// not the test of a change: put on the old code, it would leave nothing to fail.

// mendsTests reports whether the change is for an item of a list, has a test of its
// task's own, and only edits test files that the task owns.
func (t *trial) mendsTests() bool {
	task := t.claim.Task
	return task.Item != "" && task.Test != "" && len(t.files.tests) > 0 && !slices.ContainsFunc(t.files.tests, func(d gitops.FileDiff) bool {
		return d.Created || d.Deleted || !task.Owns.Match(d.Path)
	})
}

// proveMend wants the command to fail on the tree as it was, and to pass with the
// change. If it does not fail there, the edits are tests after all, and ok is false.
func (t *trial) proveMend(ctx context.Context) (v Verdict, ok bool, err error) {
	change, limit := t.claim.Change, t.claim.Task.Limits.Check
	if t.red, err = t.run(ctx, event.Red, change.Base, limit); err != nil || t.red.OK() || t.red.tests.None() {
		return v, false, err
	}
	t.state(event.Red, t.red, true, "")
	if t.green, err = t.step(ctx, event.Green, change.Commit, limit, outcome.passed); err != nil || !t.green.passed() {
		return t.notGreen(), true, err
	}
	return t.proven("and no break applied"), true, nil
}
