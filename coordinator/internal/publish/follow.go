package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/gitops"
)

// The branch of a pull request takes in its target at the start of each run. If it cannot, the
// run says why and goes on from where the branch is.

func (p *pullRequest) Start() gitops.Hash {
	return cmp.Or(p.merged, p.branch.Base)
}

// mergeTarget makes the commit by which the branch would take in its target.
func (p *pullRequest) mergeTarget(ctx context.Context) error {
	message := fmt.Sprintf("Merge %s into %s\n", p.target.Name, p.branch.Name)
	merged, err := p.store.Merge(ctx, p.branch.Tip, p.target.Base, message)
	p.merged = merged
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		p.whyBehind = "there is a conflict in " + cmp.Or(strings.Join(conflict.Paths, ", "), "their histories")
		return nil
	}
	return err
}

// hasMergeToPush reports whether the branch would move by taking in its target.
func (p *pullRequest) hasMergeToPush() bool {
	return p.merged != "" && p.merged != p.branch.Tip
}

func (p *pullRequest) VerifyStart(ctx context.Context) error {
	if !p.hasMergeToPush() || !p.branch.Git.Exists() {
		return nil
	}
	failure, err := p.config.check(ctx, p.branch, p.merged, p.config.Record.Postpone)
	if failure != "" {
		p.whyBehind = failure
		p.merged = ""
	}
	return err
}

// followTarget pushes the merge if it passes the check, and makes it the run's base.
func (p *pullRequest) followTarget(ctx context.Context, hasWork bool) error {
	err := p.pushMerge(ctx, hasWork)
	for races := 1; races < maxRaces && errors.Is(err, gitops.ErrMoved); races++ {
		if err := p.mergeTarget(ctx); err != nil {
			return err
		}
		err = p.pushMerge(ctx, hasWork)
	}
	if errors.Is(err, gitops.ErrMoved) || errors.Is(err, gitops.ErrRefused) {
		p.whyBehind = err.Error()
		err = nil
	}
	if p.whyBehind != "" {
		p.config.Record.Warn(fmt.Sprintf("%s has not taken in %s, so tasks start from older code: %s\n"+
			"hint: merge %[2]s into that branch yourself, or close its pull request and delete it to start afresh",
			p.branch.Name, p.target.Name, p.whyBehind))
	}
	return err
}

func (p *pullRequest) pushMerge(ctx context.Context, hasWork bool) error {
	if !p.hasMergeToPush() {
		return nil
	}
	if !hasWork {
		// A branch that was merged and never deleted has nothing on offer, so it is left alone.
		offered, err := p.store.Changed(p.target.Base, p.merged)
		if err != nil || len(offered) == 0 {
			return err
		}
	}
	failure, err := p.config.checkAndBeginAt(ctx, p.branch, p.merged)
	p.whyBehind = failure
	if failure == "" && err == nil {
		p.config.Record.Notice(p.branch.Name + " has taken in " + p.target.Name)
	}
	return err
}
