package branch

import (
	"context"
	"maps"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// History is what a range of commits says about tasks.
type History struct {
	// Tasks has the latest commit of each task.
	Tasks map[message.Mark]gitops.Commit
	// counts says how many commits each task has. One that repeats has several.
	counts map[message.Mark]int
	// reverts has, for the short hash of each reverted commit, the commit that reverts it.
	reverts map[gitops.Hash]gitops.Hash
	// undone has, for each task, the commit that says that it takes the task back. That is empty
	// for a task that has landed since, so that a later history overrules an earlier one.
	undone map[message.Mark]gitops.Hash
}

func newHistory() History {
	return History{
		Tasks:   map[message.Mark]gitops.Commit{},
		counts:  map[message.Mark]int{},
		reverts: map[gitops.Hash]gitops.Hash{},
		undone:  map[message.Mark]gitops.Hash{},
	}
}

// ReadHistory reads the commits that to has and from has not.
func ReadHistory(ctx context.Context, store *gitops.Store, from, to gitops.Hash) (History, error) {
	h := newHistory()
	if from == to {
		return h, nil
	}
	commits, err := store.Log(ctx, from, to, message.TaskTrailer+"\n"+message.Revert)
	for _, commit := range slices.Backward(commits) {
		for _, mark := range message.Marks(commit.Message) {
			h.Tasks[mark] = commit
			h.counts[mark]++
			h.undone[mark] = ""
		}
		for _, mark := range message.Undone(commit.Message) {
			h.undone[mark] = commit.Hash
		}
		for _, reverted := range message.Reverts(commit.Message) {
			h.reverts[short(gitops.Hash(reverted))] = commit.Hash
		}
	}
	return h, err
}

// short returns as much of a hash as git revert --reference writes.
func short(hash gitops.Hash) gitops.Hash {
	return hash[:min(len(hash), 7)]
}

// revertOf returns the commit that reverts another, unless that has been reverted in turn.
func (h History) revertOf(commit gitops.Hash) gitops.Hash {
	revert := h.reverts[short(commit)]
	if revert != "" && h.revertOf(revert) != "" {
		return ""
	}
	return revert
}

// landing returns how a task with that commit stands. The commit is empty if none is known.
func (h History) landing(mark message.Mark, commit gitops.Commit) Landing {
	revert := h.revertOf(commit.Hash)
	if undo := h.undone[mark]; revert == "" && h.revertOf(undo) == "" {
		revert = undo
	}
	return Landing{Commit: commit, RevertedBy: revert}
}

// addReverts takes in what a later history says of reverts.
func (h History) addReverts(later History) {
	maps.Copy(h.reverts, later.reverts)
	maps.Copy(h.undone, later.undone)
}

// addTargetsReverts takes in the reverts of a pull request's target. They do not count for a task
// that has been made anew on the pull request's branch.
func (h History) addTargetsReverts(target History) {
	maps.Copy(h.reverts, target.reverts)
	for mark, undo := range target.undone {
		if undo != "" && h.Tasks[mark].Hash == target.Tasks[mark].Hash {
			h.undone[mark] = undo
		}
	}
}
