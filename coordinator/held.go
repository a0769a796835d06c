package coordinator

import (
	"context"
	"errors"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
)

// findHeld picks up the changes that an earlier run finished and did not land.
func (r *run) findHeld(ctx context.Context, todo []*task) error {
	if err := r.inherit(ctx, todo); err != nil {
		return err
	}
	held, err := r.branch.Git.Held(ctx)
	if err != nil || len(held) == 0 {
		return err
	}
	for _, t := range todo {
		hash, ok := held[t.heldName]
		if !ok || t.anew {
			continue
		}
		change, err := r.store.Read(hash)
		below := change.Parent
		if base, err := r.store.Read(below); err == nil && len(queue.BuiltOn(base)) > 0 {
			below = base.Parent // the rest is for [scheduler.stillStands]
		}
		// For a task that repeats, the run that made it may have landed it too.
		if err == nil && r.store.Contains(ctx, change.Parent, r.branch.Before[t.mark].Hash) && r.gone(ctx, below) == "" {
			t.change, t.since, t.held = hash, change.Parent, true
		}
	}
	return nil
}

// gone returns a task that the commit below a change holds, and that has been taken
// off the branch since, as when a pull request is closed.
func (r *run) gone(ctx context.Context, below gitops.Hash) (id string) {
	if below == r.base() {
		return ""
	}
	marks, _, _ := queue.ReadMarks(ctx, r.store, r.base(), below) // placing the change will meet the same error
	for mark := range marks {
		if _, stays := r.branch.Before[mark]; !stays && (r.pr == nil || r.pr.series == nil || !r.pr.series.Merged(mark)) {
			id = max(id, mark.ID)
		}
	}
	return id
}

// inherit gives the branch of a pull request the changes that wait for its target, or
// for the branch of the last one, which was merged without them.
func (r *run) inherit(ctx context.Context, todo []*task) error {
	p := r.pr
	if p == nil {
		return nil
	}
	err := r.takeOver(ctx, p.target.Git, todo, true)
	if p.series != nil && p.series.LastMerged != "" {
		// A squash hides whether a task that repeats has landed its change.
		err = errors.Join(err, r.takeOver(ctx, p.target.Git.Fork(p.series.LastMerged), todo, false))
	}
	return err
}

func (r *run) takeOver(ctx context.Context, from *gitops.Branch, todo []*task, repeating bool) error {
	held, err := from.Held(ctx)
	var moved []string
	for _, t := range todo {
		if hash, ok := held[t.heldName]; ok && (repeating || !t.again) {
			if err := r.branch.Git.Hold(t.heldName, hash); err != nil {
				return err
			}
			moved = append(moved, t.heldName)
		}
	}
	return errors.Join(err, from.Release(ctx, moved...))
}
