package proof

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/rules"
)

// runOldTests runs the check on the new code without what the change did to tests and to
// the check, wherever the task does not own them. It returns why that fails, if it does.
func (p *Prover) runOldTests(ctx context.Context, c Claim, paths []string) (*rules.Refusal, error) {
	store := p.Spaces.Store
	old, err := p.withOldTests(c, paths)
	if old == c.Change.Commit || err != nil {
		return nil, err
	}
	existing, err := store.Changed("", c.Change.Base)
	if err != nil {
		return nil, err
	}
	// Some runners fail when they find no test, which is no fault if the change brings the first.
	hadTests := slices.ContainsFunc(existing, c.Scope.Tests.Match)
	holds := func(o outcome) bool { return o.OK() || (!hadTests && o.tests.None()) }
	t := trial{prover: p, claim: c, command: p.File.Check}
	o, err := t.step(ctx, event.OldTests, old, c.Task.Limits.Check, holds)
	if err != nil || holds(o) {
		return nil, err
	}
	undone, err := store.Changed(c.Change.Commit, old)
	if err != nil {
		return nil, err
	}
	refusal := t.refusal(event.ReasonBrokeTests, o,
		"The check (%s) fails on the new code with the tests, and what defines the check, as they were.")
	refusal.Detail += fmt.Sprintf(" That run left out the changes to them in %.300s.", strings.Join(undone, ", "))
	return p.advise(refusal, c), nil
}

// withOldTests returns the change with the tests, and what defines the check, put
// back wherever the task does not own them. It is the change's own commit if there
// is nothing to put back.
func (p *Prover) withOldTests(c Claim, paths []string) (gitops.Hash, error) {
	store := p.Spaces.Store
	base := c.Change.Base
	definers, err := rules.CheckFiles(store, c.Scope, base, c.Change.Commit)
	if err != nil {
		return "", err
	}
	var (
		commit     = c.Change.Commit
		restore    []string // These files are put back whole.
		newTests   []string
		newInline  []gitops.FileDiff // These source files have only gained whole tests.
		ownChanged bool
	)
	for _, name := range paths {
		isTest := c.Scope.Tests.Match(name)
		owned := c.Scope.Owns.Match(name)
		d, err := store.Diff(base, c.Change.Commit, name)
		if err != nil {
			return "", err
		}
		before := parts.Tests(name, d.Old)
		after := parts.Tests(name, d.New)
		switch {
		case isTest && d.Created:
			newTests = append(newTests, name)
			// A new test that the check finds by a pattern is no change to the check.
			if !owned && definers.Loads(d) {
				restore = append(restore, name)
			}
		case owned:
			ownChanged = ownChanged || isTest || !after.Keeps(before)
		case isTest:
			restore = append(restore, name)
		case definers.Whole(d) || len(before.Parts)+len(after.Parts) == 0:
			commit, err = definers.Restore(store, d, base, commit)
		case after.Keeps(before):
			newInline = append(newInline, d)
		default:
			commit, err = p.withOldInline(d, commit)
		}
		if err != nil {
			return "", err
		}
	}
	commit, err = store.Graft(commit, base, restore)
	if err != nil {
		return "", err
	}
	// New tests may lean on what is put back, so they go too. But a test that
	// the task owns stays as it is now, and may lean on them.
	if commit == c.Change.Commit || ownChanged {
		return commit, nil
	}
	for _, d := range newInline {
		commit, err = p.withOldInline(d, commit)
		if err != nil {
			return "", err
		}
	}
	return store.Graft(commit, base, newTests)
}

// withOldInline returns onto with the tests inside a source file as they were before a change.
func (p *Prover) withOldInline(d gitops.FileDiff, onto gitops.Hash) (gitops.Hash, error) {
	text, _ := parts.Tests(d.Path, d.New).With(parts.Tests(d.Path, d.Old))
	if d.Deleted || d.Opaque || text == d.New {
		return onto, nil
	}
	return p.Spaces.Store.Rewrite(onto, d.Path, text)
}
