package branch

import (
	"context"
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
}

func newHistory() History {
	return History{
		Tasks:   map[message.Mark]gitops.Commit{},
		counts:  map[message.Mark]int{},
		reverts: map[gitops.Hash]gitops.Hash{},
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
