package queue

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// Recent is how long an answer from the remote is good enough for work that is
// cheap to do again.
const Recent = 2 * time.Second

// Branch is a run's view of the branch: its tip, and which tasks are on it. It
// is safe for concurrent use.
type Branch struct {
	Git  *gitops.Branch
	Name string
	Base gitops.Hash // the tip when the run began
	// Before are the tasks that count as done at Base. It may be added to until
	// the branch is shared.
	Before Marks

	// Proposed is set for the branch of a pull request.
	Proposed bool

	store    *gitops.Store
	reverted map[gitops.Hash]gitops.Hash
	remote   bool // it is not in the user's checkout

	fetches singleflight.Group
	mu      sync.Mutex
	tip     gitops.Hash
	seen    time.Time            // when tip was last known to be the newest
	pushed  map[gitops.Hash]bool // the tips that this run has made
	outside int                  // fetches that found the branch moved by others
	arrived Marks                // the tasks that have landed since base
}

// Marks finds the latest commit of each task.
type Marks map[message.Mark]gitops.Commit

// ReadMarks finds the tasks in the commits that to has and from has not. It also
// returns which commits those revert, and by which.
func ReadMarks(ctx context.Context, store *gitops.Store, from, to gitops.Hash) (Marks, map[gitops.Hash]gitops.Hash, error) {
	commits, err := store.Log(ctx, from, to, message.TaskTrailer+"\n"+message.Revert)
	found, reverted := Marks{}, map[gitops.Hash]gitops.Hash{}
	for _, commit := range slices.Backward(commits) {
		for _, mark := range message.Marks(commit.Message) {
			found[mark] = commit
		}
		for _, undone := range message.Reverts(commit.Message) {
			reverted[gitops.Hash(undone)] = commit.Hash
		}
	}
	return found, reverted, err
}

// OpenBranch fetches from, which is the branch called name where t lands.
func OpenBranch(ctx context.Context, store *gitops.Store, t *gitops.Target, from *gitops.Branch, name string) (*Branch, error) {
	tip, err := from.Fetch(ctx)
	if err != nil {
		return nil, err
	}
	before, reverted, err := ReadMarks(ctx, store, "", tip)
	return &Branch{
		Git: from, Name: name, Base: tip, Before: before, store: store, remote: t.URL != "", reverted: reverted,
		tip: tip, seen: time.Now(), arrived: Marks{}, pushed: map[gitops.Hash]bool{},
	}, err
}

// Reverted returns the commit by which one before Base stands reverted, if it does.
func (b *Branch) Reverted(commit gitops.Hash) (by gitops.Hash, ok bool) {
	if by, ok = b.reverted[commit]; ok {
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

// Newest returns the tip as it was no more than maxAge ago. Callers that ask at
// the same time share one fetch.
func (b *Branch) Newest(ctx context.Context, maxAge time.Duration) (gitops.Hash, error) {
	if tip, seen := b.current(); time.Since(seen) < maxAge {
		return tip, nil
	}
	_, err, _ := b.fetches.Do("", func() (any, error) { return nil, b.refresh(ctx) })
	return b.Tip(), err
}

func (b *Branch) refresh(ctx context.Context) error {
	old := b.Tip()
	tip, err := b.Git.Fetch(ctx)
	if err != nil {
		return err
	}
	arrived, _, err := ReadMarks(ctx, b.store, old, tip)
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.Copy(b.arrived, arrived)
	if b.tip == old { // or else our own push is later news than this fetch
		b.tip, b.seen = tip, time.Now()
		if tip != old {
			b.outside++
		}
	}
	return nil
}

// Outside counts the times that others were seen to have moved the branch.
func (b *Branch) Outside() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.outside
}

func (b *Branch) push(ctx context.Context, s stack) error {
	parent, commit := s.base(), s.top()
	// A plain push would bring back commits that someone has just taken off the branch.
	if tip, err := b.Newest(ctx, 0); err != nil || tip != parent {
		return cmp.Or(err, gitops.ErrMoved)
	}
	err := b.Git.Push(ctx, parent, commit)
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
