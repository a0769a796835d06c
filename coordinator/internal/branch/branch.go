// Package branch keeps a run's view of a branch: where its tip is, and which tasks are on it.
package branch

import (
	"context"
	"errors"
	"maps"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// Branch is a run's view of a branch. Only [Branch.Fetch] and Git may be used from several
// goroutines at once.
type Branch struct {
	Git  *gitops.Branch
	Name string
	// Local is true for a branch of the user's own checkout.
	Local bool
	// Target is set for the branch of a pull request. It is the tip, when the run began, of
	// the branch that the pull request is for.
	Target gitops.Hash

	Base      gitops.Hash // The tip when the run began.
	Tip       gitops.Hash // The tip as it was last seen.
	FetchedAt time.Time   // When that was.

	store   *gitops.Store
	before  History // The tasks that were on the branch when the run began, and all reverts.
	arrived map[message.Mark]gitops.Commit
	assumed map[message.Mark]Landing // See [Branch.Assume].
	target  *Branch                  // See [Branch.OfferTo].
}

// Landing says how a task came to be done.
type Landing struct {
	Commit     gitops.Commit // It is empty if no commit is known, as after a squash.
	RevertedBy gitops.Hash
}

// Open fetches a branch of the target repository.
func Open(
	ctx context.Context, store *gitops.Store, target *gitops.Target, git *gitops.Branch, name string,
) (*Branch, error) {
	tip, err := git.Fetch(ctx)
	if err != nil {
		return nil, err
	}
	history, err := ReadHistory(ctx, store, "", tip)
	if err != nil {
		return nil, err
	}
	return &Branch{
		Git:       git,
		Name:      name,
		Local:     target.URL == "",
		Base:      tip,
		Tip:       tip,
		FetchedAt: time.Now(),
		store:     store,
		before:    history,
		arrived:   map[message.Mark]gitops.Commit{},
		assumed:   map[message.Mark]Landing{},
	}, nil
}

// Find returns how a task has landed, if it has. With onlyNew, what the branch held when the
// run began does not count.
func (b *Branch) Find(mark message.Mark, onlyNew bool) (Landing, bool) {
	commit, found := b.arrived[mark]
	if !found && onlyNew {
		return Landing{}, false
	}
	if !found {
		commit, found = b.before.Tasks[mark]
	}
	if !found {
		landing, assumed := b.assumed[mark]
		if assumed && landing.RevertedBy == "" {
			landing = b.before.landing(mark, landing.Commit)
		}
		return landing, assumed
	}
	return b.before.landing(mark, commit), true
}

// Before returns the tasks that counted as done when the run began.
func (b *Branch) Before() map[message.Mark]Landing {
	all := maps.Clone(b.assumed)
	for mark, commit := range b.before.Tasks {
		all[mark] = b.before.landing(mark, commit)
	}
	return all
}

// Assume makes a task count as done even though the branch has no trailer of it, as when its
// box is ticked or its pull request was squashed.
func (b *Branch) Assume(mark message.Mark, landing Landing) {
	b.assumed[mark] = landing
}

// OfferTo makes this the branch of a pull request for another. What has landed there counts as
// done here, and what has been reverted there counts as reverted. It returns the tasks that only
// the target has.
func (b *Branch) OfferTo(target *Branch) map[message.Mark]bool {
	b.Target = target.Base
	b.target = target
	b.before.addTargetsReverts(target.before)
	onlyThere := map[message.Mark]bool{}
	for mark, landing := range target.Before() {
		if _, found := b.Find(mark, false); !found {
			b.Assume(mark, landing)
			onlyThere[mark] = true
		}
	}
	return onlyThere
}

// Pushed takes in one of the commits that this run has pushed, oldest first.
func (b *Branch) Pushed(mark message.Mark, commit gitops.Commit) {
	b.Tip = commit.Hash
	b.FetchedAt = time.Now()
	b.arrived[mark] = commit
	delete(b.before.undone, mark)
}

// BeginAt pushes a commit that has passed the check and is no task's change, and makes it
// the Base. If that fails with [gitops.ErrMoved], the view shows the new tip.
func (b *Branch) BeginAt(ctx context.Context, commit gitops.Hash) error {
	err := b.Git.Push(ctx, b.Tip, commit)
	if errors.Is(err, gitops.ErrMoved) {
		update, fetchErr := b.Fetch(ctx, b.Tip)
		if fetchErr != nil {
			return fetchErr
		}
		b.Apply(update)
	}
	if err != nil {
		return err
	}
	merged, err := ReadHistory(ctx, b.store, b.Tip, commit)
	b.before.addReverts(merged)
	for mark, commit := range merged.Tasks {
		// The task is now really on the branch, so a colleague can take it off again.
		if _, found := b.before.Tasks[mark]; !found {
			b.before.Tasks[mark] = commit
			delete(b.assumed, mark)
		}
	}
	b.Base = commit
	b.Tip = commit
	b.FetchedAt = time.Now()
	return err
}
