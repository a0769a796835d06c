package proof

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// lost compares a check that passed with the tip's. A test is lost if it passes
// twice on the tip, passes in neither of two runs with the changes, and was not
// theirs to remove. A case that only got another number still passes.
func (k checking) lost(ctx context.Context, now Checked, names []string) (*rules.Refusal, error) {
	base := k.check.Changes[0].Base
	if base == "" || k.check.MayLose {
		return nil, nil
	}
	tip, err := k.tip(ctx, base, now.Passed)
	if err != nil {
		return nil, err
	}
	missing := tip.lostIn(now)
	if err := k.excuse(ctx, missing, k.check.Changes); err != nil {
		return nil, err
	}
	steps := []func() (results.Passed, error){
		func() (results.Passed, error) {
			again, err := k.again(ctx, base, nil, true)
			if again.Failure != nil && tip.Failure == nil {
				return missing, err // a flaky failure says nothing of these tests
			}
			return again.lostIn(now), err
		},
		func() (results.Passed, error) {
			again, err := k.again(ctx, k.check.Commit, names, true)
			return tip.lostIn(again), err
		},
	}
	// A name that is gone may be a random one, which the tip will show. A test that
	// was skipped may pass next time.
	if slices.ContainsFunc(missing.Sorted(), func(t results.Test) bool { return now.Skipped[t] > 0 }) {
		slices.Reverse(steps)
	}
	for i := 0; i < len(steps) && len(missing) > 0; i++ {
		still, err := steps[i]()
		if err != nil {
			return nil, err
		}
		maps.DeleteFunc(missing, func(t results.Test, _ int) bool { return still[t] == 0 })
	}
	if len(missing) == 0 {
		return nil, nil
	}
	refusal := refuseLost(missing, now.Skipped)
	if k.claim == nil {
		return refusal, nil
	}
	whole := k.check.Changes[0]
	whole.Owns = tasks.Globs{"**"}
	if err = k.excuse(ctx, missing, []Change{whole}); len(missing) == 0 {
		k.prover.advise(refusal, *k.claim)
	}
	return refusal, err
}

// tip returns a check of base, or one that is as good.
func (k checking) tip(ctx context.Context, base gitops.Hash, now results.Passed) (Checked, error) {
	known := k.check.Known
	if known.Commit == base || known.Commit != "" && len(known.Passed)+len(now) == 0 {
		return known, nil
	}
	if known.Commit != "" && len(known.Passed.Missing(now)) == 0 {
		// Another machine's store may not have that commit; then the tip is checked.
		between, err := k.prover.Spaces.Store.Changed(known.Commit, base)
		if err == nil && !slices.ContainsFunc(between, k.prover.File.Tests.Match) {
			return known, nil
		}
	}
	return k.again(ctx, base, nil, false)
}

func refuseLost(missing, skipped results.Passed) *rules.Refusal {
	const inDetail, inOutput = 5, 100
	var lines []string
	for _, t := range missing.Sorted() {
		switch {
		case t.Name == "":
			lines = append(lines, fmt.Sprintf("%d of %s's, by count, since it gave no names", missing[t], t.Runner))
		case skipped[t] > 0:
			lines = append(lines, fmt.Sprintf("%.200s, now skipped", t))
		default:
			lines = append(lines, fmt.Sprintf("%.200s", t))
		}
	}
	list := func(most int, separator string) string {
		if len(lines) > most {
			return strings.Join(lines[:most], separator) + fmt.Sprintf("%sand %d more", separator, len(lines)-most)
		}
		return strings.Join(lines, separator)
	}
	r := &rules.Refusal{Reason: event.ReasonLostTests, Detail: fmt.Sprintf(
		"Tests that pass on the tip do not pass with this change: %s. If they are meant to go, the task must own and change the file that holds them.", list(inDetail, "; "))}
	if len(lines) > inDetail {
		r.Output = list(inOutput, "\n")
	}
	return r
}
