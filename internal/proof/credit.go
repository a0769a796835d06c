package proof

import (
	"context"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
)

// wrote reports whether the change has added the name of a test.
func (t *trial) wrote(test results.Test) bool {
	name, _ := test.Written()
	return slices.ContainsFunc(slices.Concat(t.files.tests, t.files.inline), func(d gitops.FileDiff) bool {
		return mentions(d.New, name) > mentions(d.Old, name)
	})
}

// earnedCredit reports whether it is thanks to the change's tests that a break was noticed.
//
// If the tests did not even load on the old code, the results cannot tell the change's
// tests from older ones. That matters when it adds no assertion: it may have added a
// row to a table, or nothing that checks anything. The same break is then run under the
// old tests, and the new ones have to fail more than those do.
func (t *trial) earnedCredit(
	ctx context.Context, broken gitops.Hash, o outcome, own map[results.Test]bool,
) (bool, error) {
	if own == nil || t.files.assert() || t.red.tests.Total().Failed > 0 {
		return true, nil
	}
	var objectors []results.Test
	for test, tally := range o.tests {
		if own[test] && tally.Failed > 0 {
			objectors = append(objectors, test)
		}
	}
	if slices.ContainsFunc(objectors, t.wrote) {
		return true, nil
	}
	commit, err := t.underOldTests(broken)
	if err != nil {
		return false, err
	}
	control, err := t.run(ctx, event.Break, commit, t.hangLimit())
	if err != nil {
		return false, err
	}
	earned := slices.ContainsFunc(objectors, func(test results.Test) bool {
		return o.tests[test].Failed > control.tests[test].Failed
	})
	t.state(event.Break, control, earned, "the next break under the old tests, to see whether they notice it as well\n")
	return earned, nil
}

// underOldTests returns a tree with the tests as they were before the change.
func (t *trial) underOldTests(commit gitops.Hash) (gitops.Hash, error) {
	store := t.prover.Spaces.Store
	base := t.claim.Change.Base
	for _, inline := range t.files.inline {
		d, err := store.Diff(base, commit, inline.Path)
		if err != nil {
			return "", err
		}
		commit, err = t.prover.withOldInline(d, commit)
		if err != nil {
			return "", err
		}
	}
	return store.Graft(commit, base, pathsOf(t.files.tests))
}
