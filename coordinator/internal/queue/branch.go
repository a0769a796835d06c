package queue

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/outage"
)

// Branch is a run's view of the branch: its tip, and which tasks are on it. It
// is safe for concurrent use.
type Branch struct {
	Git  *gitops.Branch
	Name string
	Base gitops.Hash // the tip when the run began
	// Before are the tasks that count as done at Base. It may be added to until
	// the branch is shared.
	Before Marks

	// Target is set for the branch of a pull request: the tip, when the run began, of
	// the branch that it is for.
	Target gitops.Hash
	// Warn is told of outages.
	Warn func(text string)

	store    *gitops.Store
	reverted map[gitops.Hash]gitops.Hash
	remote   bool // it is not in the user's checkout

	away     atomic.Bool // that has been said
	mu       sync.Mutex
	fetching *fetch
	tip      gitops.Hash
	seen     time.Time            // when tip was last known to be the newest
	pushed   map[gitops.Hash]bool // the tips that this run has made
	outside  int                  // fetches that found the branch moved by others
	arrived  Marks                // the tasks that have landed since base
}

// Marks finds the latest commit of each task.
type Marks map[message.Mark]gitops.Commit

// ReadMarks finds the tasks in the commits that to has and from has not. It also
// returns which commits those revert, by their short hashes, and by which.
func ReadMarks(ctx context.Context, store *gitops.Store, from, to gitops.Hash) (Marks, map[gitops.Hash]gitops.Hash, error) {
	commits, err := store.Log(ctx, from, to, message.TaskTrailer+"\n"+message.Revert)
	found, reverted := Marks{}, map[gitops.Hash]gitops.Hash{}
	for _, commit := range slices.Backward(commits) {
		for _, mark := range message.Marks(commit.Message) {
			found[mark] = commit
		}
		for _, undone := range message.Reverts(commit.Message) {
			reverted[short(gitops.Hash(undone))] = commit.Hash
		}
	}
	return found, reverted, err
}

// short is as much of a hash as git revert --reference writes.
func short(hash gitops.Hash) gitops.Hash { return hash[:min(len(hash), 7)] }

// OpenBranch fetches from, which is the branch called name where t lands.
func OpenBranch(ctx context.Context, store *gitops.Store, t *gitops.Target, from *gitops.Branch, name string) (*Branch, error) {
	tip, err := from.Fetch(ctx)
	if err != nil {
		return nil, err
	}
	before, reverted, err := ReadMarks(ctx, store, "", tip)
	return &Branch{
		Git: from, Name: name, Base: tip, Before: before, store: store, remote: t.URL != "", reverted: reverted,
		Warn: func(string) {}, tip: tip, seen: time.Now(), arrived: Marks{}, pushed: map[gitops.Hash]bool{},
	}, err
}

// Reverted returns the commit by which one before Base stands reverted, if it does.
func (b *Branch) Reverted(commit gitops.Hash) (by gitops.Hash, ok bool) {
	if by, ok = b.reverted[short(commit)]; ok {
		_, restored := b.Reverted(by)
		ok = !restored
	}
	return by, ok
}

// Tip returns the tip as it was last seen.
func (b *Branch) Tip() gitops.Hash {
	tip, _ := b.current()
	return tip
}

func (b *Branch) current() (gitops.Hash, time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.tip, b.seen
}

// Outside counts the times that others were seen to have moved the branch.
func (b *Branch) Outside() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.outside
}

// BeginAt pushes a commit that has passed the check and holds no task's change,
// and makes it the Base. It is for before the branch is shared.
func (b *Branch) BeginAt(ctx context.Context, commit gitops.Hash) (err error) {
	if err := b.move(ctx, b.Tip(), commit, nil); errors.Is(err, gitops.ErrMoved) {
		_, errFetch := b.Await(ctx)
		return cmp.Or(errFetch, err)
	} else if err != nil {
		return err
	}
	b.Base = commit
	_, b.reverted, err = ReadMarks(ctx, b.store, "", commit)
	return err
}

// move pushes commit, which holds the changes of s, if the tip is still parent.
func (b *Branch) move(ctx context.Context, parent, commit gitops.Hash, s stack) error {
	// A plain push would bring back commits that someone has just taken off the branch.
	if tip, err := b.Await(ctx); err != nil || tip != parent {
		return cmp.Or(err, gitops.ErrMoved)
	}
	err := b.Git.Push(outage.Telling(ctx, b.Warn), parent, commit)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.seen = (time.Time{}); err == nil {
		b.tip, b.seen = commit, time.Now()
		b.pushed[commit] = true
		for _, e := range s {
			b.arrived[message.MarkOf(e.change.Task)] = e.commit
		}
	}
	return err
}

// unchecked reports whether a tip is someone else's, and so may be red.
func (b *Branch) unchecked(tip gitops.Hash) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return tip != b.Base && !b.pushed[tip]
}

// Holds returns the commit by which a task is done, as of the last fetch. With
// again, what the branch held when the run began does not count.
func (b *Branch) Holds(mark message.Mark, again bool) (gitops.Commit, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	commit, ok := b.arrived[mark]
	if !ok && !again {
		commit, ok = b.Before[mark]
	}
	return commit, ok
}
