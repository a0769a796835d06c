package queue

import (
	"context"
	"errors"
	"fmt"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
)

// entry is a change in a stack.
type entry struct {
	change *Change
	commit gitops.Commit
}

// land is one go at a batch. What it leaves undecided goes into the next.
func (q *Queue) land(ctx context.Context, batch []*Change) error {
	tip, err := q.branch.Newest(ctx, Recent)
	if err != nil {
		return err
	}
	if q.limit > 0 {
		batch = batch[:min(len(batch), q.limit)]
	}
	stack, err := q.stack(ctx, tip, batch)
	if err != nil || len(stack) == 0 {
		return err
	}
	checking, drop := context.WithCancel(ctx)
	defer drop()
	if q.early {
		defer context.AfterFunc(q.complete, drop)()
	}
	failure, err := q.checkStack(checking, stack)
	switch {
	case err != nil && checking.Err() != nil:
		return ctx.Err()
	case err != nil:
		return err
	case failure == nil:
		_, err = q.push(ctx, stack)
		return err
	case tip == q.red && tip != "":
		return q.mend(ctx, stack, failure)
	}
	return q.blame(ctx, stack)
}

// stack rebases the changes one on another, and judges each again where it now
// stands. One that does not fit on the others waits for the next round, since
// they may yet fail; one that does not fit on the tip itself has its verdict.
func (q *Queue) stack(ctx context.Context, tip gitops.Hash, batch []*Change) ([]entry, error) {
	var stack []entry
	top := tip
	for _, c := range batch {
		if commit, done := q.branch.Holds(message.MarkOf(c.Task), c.Again); done {
			q.decide(Verdict{Change: c, Status: event.Done, Commit: commit})
			continue
		}
		switch v, err := q.rebase(ctx, c, top); {
		case err != nil:
			return nil, err
		case v.Commit.Hash != "":
			stack, top = append(stack, entry{c, v.Commit}), v.Commit.Hash
		case top == tip:
			q.decide(v)
		}
	}
	return stack, nil
}

// rebase returns the task's commit on top of onto, or why there is none.
func (q *Queue) rebase(ctx context.Context, c *Change, onto gitops.Hash) (Verdict, error) {
	v := Verdict{Change: c}
	change, err := q.store.Read(c.Commit)
	if err != nil {
		return v, err
	}
	// The trailers are the coordinator's word, not a worker's.
	text := message.Compose(c.Task, q.keys.Text(message.Summary(change.Message)))
	commit, err := q.store.Rebase(ctx, c.Commit, onto, text)
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		v.Refusal = &rules.Refusal{Reason: event.ReasonConflict, Detail: fmt.Sprintf("The change has a %v with what has landed since it began.", conflict)}
		return v, nil
	}
	if err != nil {
		return v, err
	}
	if commit == onto {
		v.Status, v.Refusal = event.Unchanged, &rules.Refusal{Detail: "The same change reached the branch first."}
		return v, nil
	}
	v.Refusal, err = rules.Inspect(ctx, q.store, q.keys, c.Scope, rules.Change{Base: onto, Commit: commit, Since: c.Since})
	if v.Refusal == nil {
		v.Commit = gitops.Commit{Hash: commit, Parent: onto, Message: text}
	}
	return v, err
}
