// Package stacking puts finished changes on top of other commits. It does with git what the
// queue and the scheduler decide: it builds the stacks that are checked and pushed, and the
// commits that tasks start from while their bases are still queued.
package stacking

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// Stacker rebases changes in a store. It is safe for concurrent use.
type Stacker struct {
	Store    *gitops.Store
	Keys     *redact.Redactor
	TaskFile string // The task file's path on the branch. A checklist's boxes are ticked there.
}

// Change is a queued change, with all that it takes to rebase it and judge it again.
type Change struct {
	Queued  queue.Change
	Task    tasks.Task
	Scope   rules.Scope
	Message string // The message of the commit that lands.

	mu     sync.Mutex
	placed map[gitops.Hash]Placement // By the commit that it was put on.
}

// Placement is a change on top of a commit, or the reason why it does not fit there.
type Placement struct {
	Layer  queue.Layer
	Misfit *queue.Misfit
}

// Stack puts changes one on another, until one does not fit. The function checkWrote reports
// whether a file in a task's worktree is the check's doing.
func (s *Stacker) Stack(ctx context.Context, onto gitops.Hash, changes []*Change,
	checkWrote func(task tasks.Task, path string) bool,
) (queue.Stacked, error) {
	var stacked queue.Stacked
	for _, c := range changes {
		// A worker leaves such files out, but only if it knows of them.
		isCheckOutput := func(path string) bool { return checkWrote(c.Task, path) }
		if c.Queued.BeforeFirstCheck && slices.ContainsFunc(c.Queued.Paths, isCheckOutput) {
			stacked.Misfit = &queue.Misfit{Verdict: queue.HoldsCheckOutput}
			break
		}
		placement, err := s.Place(ctx, c, onto)
		if err != nil {
			return queue.Stacked{}, err
		}
		if placement.Misfit != nil {
			stacked.Misfit = placement.Misfit
			break
		}
		stacked.Layers = append(stacked.Layers, placement.Layer)
		onto = gitops.Hash(placement.Layer.Commit)
	}
	return stacked, nil
}

// Place puts a change on top of a commit, and judges it where it then stands. The same
// question always gets the same commit, as [queue.Stack] demands.
func (s *Stacker) Place(ctx context.Context, c *Change, onto gitops.Hash) (Placement, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known, ok := c.placed[onto]; ok {
		return known, nil
	}
	placement, err := s.place(ctx, c, onto)
	if err != nil {
		return Placement{}, err
	}
	if c.placed == nil {
		c.placed = map[gitops.Hash]Placement{}
	}
	c.placed[onto] = placement
	return placement, nil
}

func (s *Stacker) place(ctx context.Context, c *Change, onto gitops.Hash) (Placement, error) {
	made, err := s.Store.Read(gitops.Hash(c.Queued.Commit))
	if err != nil {
		return Placement{}, err
	}
	commit, err := s.Store.Rebase(ctx, made.Hash, onto, c.Message)
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		detail := fmt.Sprintf("The change has a %v with what has landed since it began.", conflict)
		return refused(&rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}), nil
	}
	if err != nil {
		return Placement{}, err
	}

	rebased := rules.Change{Base: onto, Commit: commit, Since: gitops.Hash(c.Queued.Since), Origin: made.Parent}
	refusal, err := rules.Inspect(ctx, s.Store, s.Keys, &c.Scope, rebased)
	if err != nil || refusal != nil {
		return refused(refusal), err
	}
	commit, err = s.tickBox(ctx, c, onto, commit)
	if err != nil {
		return Placement{}, err
	}
	if commit == onto {
		return Placement{Misfit: &queue.Misfit{Verdict: queue.Redundant}}, nil
	}
	tree, err := s.Store.Tree(commit)
	layer := queue.Layer{Task: c.Task.ID, Parent: queue.Hash(onto), Commit: queue.Hash(commit), Tree: queue.Hash(tree)}
	return Placement{Layer: layer}, err
}

func refused(refusal *rules.Refusal) Placement {
	return Placement{Misfit: &queue.Misfit{Verdict: queue.Refused, Refusal: refusal}}
}

// tickBox adds the tick of the task's box to a rebased change, if the branch has such a box.
// The tick is made after the merge and the rules, so it never conflicts and is no worker's edit.
func (s *Stacker) tickBox(ctx context.Context, c *Change, onto, commit gitops.Hash) (gitops.Hash, error) {
	if c.Task.Box == (tasks.Box{}) {
		return commit, nil
	}
	list, err := s.Store.ReadFile(commit, s.TaskFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	list, changed := tasks.ReadChecklist(list).Tick(c.Task.Box)
	if !changed {
		return commit, nil
	}
	ticked, err := s.Store.Rewrite(commit, s.TaskFile, list)
	if err != nil {
		return "", err
	}
	both, err := s.squash(onto, ticked)
	if err != nil {
		return "", err
	}
	return s.Store.Rebase(ctx, both, onto, c.Message)
}

// squash returns one commit on base that has the tree of top, or base if the trees are the same.
func (s *Stacker) squash(base, top gitops.Hash) (gitops.Hash, error) {
	paths, err := s.Store.Changed(base, top)
	if err != nil {
		return "", err
	}
	return s.Store.Graft(base, top, paths)
}

// Paths returns the files that a commit changes.
func Paths(store *gitops.Store, commit gitops.Hash) ([]string, error) {
	c, err := store.Read(commit)
	if err != nil {
		return nil, err
	}
	return store.Changed(c.Parent, commit)
}
