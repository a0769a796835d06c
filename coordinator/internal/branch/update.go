package branch

import (
	"context"
	"errors"
	"maps"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
)

// Update is what a fetch has found.
type Update struct {
	Tip gitops.Hash
	// rewritten is true if the new tip does not descend from the known one. The history is
	// then that of the whole branch, and otherwise that of the new commits.
	rewritten bool
	history   History
	// landedSinceBase are the tasks of a rewritten branch that have landed during the run.
	landedSinceBase map[message.Mark]bool
}

// Fetch finds out what has happened to the branch since it was at a known tip. It does not
// change the view; pass its result to [Branch.Apply].
func (b *Branch) Fetch(ctx context.Context, known gitops.Hash) (Update, error) {
	tip, err := b.Git.Fetch(ctx)
	if err != nil {
		return Update{}, err
	}
	var u Update
	if b.store.Contains(ctx, tip, known) {
		u, err = b.readNewCommits(ctx, known, tip)
	} else {
		u, err = b.readRewritten(ctx, tip)
	}
	// An interrupted git makes Contains say no, which must not pass for a forced push.
	return u, errors.Join(err, ctx.Err())
}

func (b *Branch) readNewCommits(ctx context.Context, known, tip gitops.Hash) (Update, error) {
	history, err := ReadHistory(ctx, b.store, known, tip)
	// What a merge of the target brings is not news.
	maps.DeleteFunc(history.Tasks, func(_ message.Mark, c gitops.Commit) bool {
		return b.Target != "" && b.store.Contains(ctx, b.Target, c.Hash)
	})
	return Update{Tip: tip, history: history}, err
}

// readRewritten reads a branch after a forced push, which may have removed any commit or given it
// a new hash. Hashes no longer tell an old commit of a task that repeats from a new one. So a task
// counts as newly landed only if the branch has more commits of it than when the run began.
func (b *Branch) readRewritten(ctx context.Context, tip gitops.Hash) (Update, error) {
	whole, wholeErr := ReadHistory(ctx, b.store, "", tip)
	// The target's commits are left out of both counts, since a rebase may bring them in.
	then, thenErr := ReadHistory(ctx, b.store, b.Target, b.Base)
	now, nowErr := ReadHistory(ctx, b.store, b.Target, tip)

	u := Update{Tip: tip, rewritten: true, history: whole, landedSinceBase: map[message.Mark]bool{}}
	for mark, count := range now.counts {
		u.landedSinceBase[mark] = count > then.counts[mark]
	}
	return u, errors.Join(wholeErr, thenErr, nowErr)
}

// Apply brings the view up to date.
func (b *Branch) Apply(u Update) {
	b.Tip = u.Tip
	b.FetchedAt = time.Now()
	if !u.rewritten {
		maps.Copy(b.arrived, u.history.Tasks)
		b.before.addReverts(u.history)
		return
	}

	before := newHistory()
	before.addReverts(u.history)
	arrived := map[message.Mark]gitops.Commit{}
	for mark, commit := range u.history.Tasks {
		if u.landedSinceBase[mark] || commit.Hash == b.arrived[mark].Hash {
			arrived[mark] = commit
		} else {
			before.Tasks[mark] = commit
		}
	}
	if b.target != nil {
		before.addTargetsReverts(b.target.before)
	}
	b.before = before
	b.arrived = arrived
}
