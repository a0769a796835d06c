package proof

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/script"
)

// A linter's list names test files too. Such a file is then what is mended, and
// not the test of a change: put on the old code, it would leave nothing to fail.

// mendsTests reports whether the task's test looks at its item without running it,
// and the change edits no test file but those that the item names and the task owns.
func (t *trial) mendsTests() bool {
	task := t.claim.Task
	if !itemVariable.MatchString(task.Test) || task.Item == "" || len(t.files.tests) == 0 {
		return false
	}
	return !slices.ContainsFunc(t.files.tests, func(d gitops.FileDiff) bool {
		named := strings.Contains(task.Item, d.Path) || strings.HasPrefix(d.Path, path.Clean(task.Item)+"/")
		run := script.Runs(itemVariable.ReplaceAllLiteralString(task.Test, d.Path), d.Path)
		return d.Created || d.Deleted || !task.Owns.Match(d.Path) || !named || run
	})
}

var itemVariable = regexp.MustCompile(`\$\{?SWARM_ITEM\b\}?`)

// proveMend wants the command to fail on the tree as it was, and to pass with the
// change. If it does not fail there, or is a runner of tests, the edits are tests
// after all, and ok is false.
func (t *trial) proveMend(ctx context.Context) (v Verdict, ok bool, err error) {
	change, limit := t.claim.Change, t.claim.Task.Limits.Check
	if t.red, err = t.run(ctx, event.Red, change.Base, limit); err != nil || t.red.OK() || len(t.red.tests) > 0 {
		return v, false, err
	}
	t.state(event.Red, t.red, true, "")
	if t.green, err = t.step(ctx, event.Green, change.Commit, limit, outcome.passed); err != nil || !t.green.passed() {
		return t.notGreen(), true, err
	}
	return t.proven(event.NoBreak), true, nil
}
