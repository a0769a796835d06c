package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
)

// round is one go at a batch. What it leaves undecided goes into the next.
type round struct {
	*queue
	left  []*task
	early bool // more changes may come
}

// entry is a change in a stack.
type entry struct {
	*task
	commit gitops.Commit
}

func (r *round) decide(v verdict) {
	r.left = slices.DeleteFunc(r.left, func(t *task) bool { return t == v.task })
	r.verdicts <- v
}

func (r *round) land(ctx context.Context, batch []*task) error {
	tip, err := r.branch.newest(ctx, recent)
	if err != nil {
		return err
	}
	if r.limit > 0 {
		batch = batch[:min(len(batch), r.limit)]
	}
	stack, err := r.stack(ctx, tip, batch)
	if err != nil || len(stack) == 0 {
		return err
	}
	checking, drop := context.WithCancel(ctx)
	defer drop()
	if r.early {
		defer context.AfterFunc(r.complete, drop)()
	}
	failure, err := r.checkStack(checking, stack)
	switch {
	case err != nil && checking.Err() != nil:
		return ctx.Err()
	case err != nil:
		return err
	case failure == nil:
		_, err = r.push(ctx, stack)
		return err
	case tip == r.red && tip != "":
		return r.mend(ctx, stack, failure)
	}
	return r.blame(ctx, stack)
}

// stack rebases the changes one on another, and judges each again where it now
// stands. One that does not fit on the others waits for the next round, since
// they may yet fail; one that does not fit on the tip itself has its verdict.
func (r *round) stack(ctx context.Context, tip gitops.Hash, batch []*task) ([]entry, error) {
	var stack []entry
	top := tip
	for _, t := range batch {
		if commit, done := r.branch.holds(t); done {
			r.decide(verdict{task: t, status: event.Done, commit: commit})
			continue
		}
		switch v, err := r.rebase(ctx, t, top); {
		case err != nil:
			return nil, err
		case v.commit.Hash != "":
			stack, top = append(stack, entry{t, v.commit}), v.commit.Hash
		case top == tip:
			r.decide(v)
		}
	}
	return stack, nil
}

// rebase returns the task's commit on top of onto, or why there is none.
func (q *queue) rebase(ctx context.Context, t *task, onto gitops.Hash) (verdict, error) {
	v := verdict{task: t}
	change, err := q.store.Read(t.change)
	if err != nil {
		return v, err
	}
	// The trailers are the coordinator's word, not a worker's.
	text := message.Compose(t.Task, q.keys.Text(message.Summary(change.Message)))
	commit, err := q.store.Rebase(ctx, t.change, onto, text)
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		v.refusal = &rules.Refusal{Reason: event.ReasonConflict, Detail: fmt.Sprintf("The change has a %v with what has landed since it began.", conflict)}
		return v, nil
	}
	if err != nil {
		return v, err
	}
	if commit == onto {
		v.status, v.refusal = event.Unchanged, &rules.Refusal{Detail: "The same change reached the branch first."}
		return v, nil
	}
	v.refusal, err = rules.Inspect(ctx, q.store, q.keys, &t.scope, rules.Change{Base: onto, Commit: commit, Since: t.since})
	if v.refusal == nil {
		v.commit = gitops.Commit{Hash: commit, Parent: onto, Message: text}
	}
	return v, err
}
