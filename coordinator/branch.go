package coordinator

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

// recent is how long an answer from the remote is good enough for work that is
// cheap to do again.
const recent = 2 * time.Second

// branch is the run's view of the branch: its tip, and which tasks are on it.
type branch struct {
	*gitops.Branch
	name   string
	store  *gitops.Store
	base   gitops.Hash // the tip when the run began
	before marks       // the tasks that base holds

	fetches singleflight.Group
	mu      sync.Mutex
	tip     gitops.Hash
	seen    time.Time // when tip was last known to be the newest
	pushed  []gitops.Hash
	arrived marks // the tasks that others have landed since base
}

// marks finds the latest commit of each task.
type marks map[message.Mark]gitops.Commit

func readMarks(ctx context.Context, store *gitops.Store, from, to gitops.Hash) (marks, error) {
	commits, err := store.Log(ctx, from, to, message.TaskTrailer)
	found := marks{}
	for _, commit := range slices.Backward(commits) {
		for _, mark := range message.Marks(commit.Message) {
			found[mark] = commit
		}
	}
	return found, err
}

func openBranch(ctx context.Context, store *gitops.Store, from *gitops.Branch, name string) (*branch, error) {
	tip, err := from.Fetch(ctx)
	if err != nil {
		return nil, err
	}
	before, err := readMarks(ctx, store, "", tip)
	return &branch{Branch: from, name: name, store: store, base: tip, before: before, tip: tip, seen: time.Now(), arrived: marks{}}, err
}

func (b *branch) current() (gitops.Hash, time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.tip, b.seen
}

// newest returns the tip as it was no more than maxAge ago. Callers that ask at
// the same time share one fetch.
func (b *branch) newest(ctx context.Context, maxAge time.Duration) (gitops.Hash, error) {
	if tip, seen := b.current(); time.Since(seen) < maxAge {
		return tip, nil
	}
	_, err, _ := b.fetches.Do("", func() (any, error) { return nil, b.refresh(ctx) })
	tip, _ := b.current()
	return tip, err
}

func (b *branch) refresh(ctx context.Context) error {
	old, _ := b.current()
	tip, err := b.Fetch(ctx)
	if err != nil {
		return err
	}
	arrived, err := readMarks(ctx, b.store, old, tip)
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.Copy(b.arrived, arrived)
	if b.tip == old { // or else our own push is later news than this fetch
		b.tip, b.seen = tip, time.Now()
	}
	return nil
}

func (b *branch) push(ctx context.Context, parent, commit gitops.Hash) error {
	// A plain push would bring back commits that someone has just taken off the branch.
	if tip, err := b.newest(ctx, 0); err != nil || tip != parent {
		return cmp.Or(err, gitops.ErrMoved)
	}
	err := b.Push(ctx, parent, commit)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.seen = (time.Time{}); err == nil {
		b.tip, b.seen = commit, time.Now()
		b.pushed = append(b.pushed, commit)
	}
	return err
}

// unchecked reports whether a tip is someone else's, and so may be red.
func (b *branch) unchecked(tip gitops.Hash) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return tip != b.base && !slices.Contains(b.pushed, tip)
}

// holds returns the commit by which a task is done, as of the last fetch.
func (b *branch) holds(t *task) (gitops.Commit, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	commit, ok := b.arrived[t.mark]
	if !ok && !t.again {
		commit, ok = b.before[t.mark]
	}
	return commit, ok
}
