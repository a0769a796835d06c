package queue

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// entry is a change in a stack.
type entry struct {
	change *Change
	commit gitops.Commit
}

// stack is changes that are rebased one on another. It is never empty when checked.
type stack []entry

func (s stack) base() gitops.Hash { return s[0].commit.Parent }
func (s stack) top() gitops.Hash  { return s[len(s)-1].commit.Hash }

func (s stack) changes() []*Change {
	changes := make([]*Change, len(s))
	for i, e := range s {
		changes[i] = e.change
	}
	return changes
}

// rest is the stack without the changes at its bottom that have landed by now.
func (s stack) rest() stack {
	for len(s) > 0 && s[0].change.gone && !s[0].change.spoilt {
		s = s[1:]
	}
	return s
}

// build stacks changes on the tip. One that does not fit on the others waits,
// since they may yet fail; one that does not fit on the tip itself has its
// verdict. So does one that is built on a change which has not landed as it was.
func (q *Queue) build(ctx context.Context, tip gitops.Hash, changes []*Change) (stack, error) {
	var s stack
	stacked, top := map[*Change]bool{}, tip
	for _, c := range changes {
		if q.pushes.limit > 0 && len(s) == q.pushes.limit {
			break
		}
		if commit, done := q.branch.Holds(message.MarkOf(c.Task), c.Again); done {
			q.decide(Verdict{Change: c, Status: event.Done, Commit: commit, Intact: q.Print(commit.Hash) == q.Print(c.Commit)})
			continue
		}
		if slices.ContainsFunc(c.After, func(below *Change) bool { return below.spoilt }) || c.Blind && q.Littered(c.Task, c.Commit) {
			q.decide(Verdict{Change: c, Stale: true})
			continue
		}
		if slices.ContainsFunc(c.After, func(below *Change) bool { return !below.gone && !stacked[below] }) {
			continue
		}
		switch v, err := q.place(ctx, c, top); {
		case err != nil:
			return nil, err
		case v.Commit.Hash != "":
			s, stacked[c], top = append(s, entry{c, v.Commit}), true, v.Commit.Hash
		case top == tip:
			q.decide(v)
		}
	}
	return s, nil
}

// place returns a change's commit on top of onto, judged again where it now
// stands, or why there is none. The same question gets the same commit, so that a
// check of a taller stack still counts when its lower part has landed. Any
// goroutine may call it.
func (q *Queue) place(ctx context.Context, c *Change, onto gitops.Hash) (Verdict, error) {
	if known, ok := c.placed.Load(onto); ok {
		return known.(Verdict), nil
	}
	v := Verdict{Change: c}
	commit, err := q.store.Rebase(ctx, c.Commit, onto, c.Message)
	switch conflict, ok := errors.AsType[*gitops.ConflictError](err); {
	case ok:
		v.Refusal = &rules.Refusal{Reason: event.ReasonConflict, Detail: fmt.Sprintf("The change has a %v with what has landed since it began.", conflict), Final: true}
	case err != nil:
		return v, err
	default:
		made, _ := q.store.Read(c.Commit) // as Rebase just has
		if v.Refusal, err = rules.Inspect(ctx, q.store, q.config.Keys, &c.Scope, rules.Change{Base: onto, Commit: commit, Since: c.Since, Origin: made.Parent}); err != nil {
			return v, err
		}
	}
	if v.Refusal == nil {
		switch commit, err = q.tick(ctx, c, onto, commit); {
		case err != nil:
			return v, err
		case commit == onto:
			v.Status, v.Intact, v.Refusal = event.Unchanged, true, &rules.Refusal{Detail: "The same change reached the branch first."}
		default:
			v.Commit = gitops.Commit{Hash: commit, Parent: onto, Message: c.Message}
		}
	}
	known, _ := c.placed.LoadOrStore(onto, v)
	return known.(Verdict), nil
}

// tick adds to a rebased change the tick of its task's box, if the branch has one.
// Being made after the merge and the rules, ticks never conflict, and are no worker's.
func (q *Queue) tick(ctx context.Context, c *Change, onto, commit gitops.Hash) (gitops.Hash, error) {
	if c.Task.Box == (tasks.Box{}) {
		return commit, nil
	}
	list, err := q.store.ReadFile(commit, q.config.TaskFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	list, changed := tasks.ReadChecklist(list).Tick(c.Task.Box)
	if !changed {
		return commit, nil
	}
	if commit, err = q.store.Rewrite(commit, q.config.TaskFile, list); err != nil {
		return "", err
	}
	paths, err := q.store.Changed(onto, commit)
	if err == nil {
		commit, err = q.store.Graft(onto, commit, paths) // the two commits as one
	}
	if err != nil {
		return "", err
	}
	return q.store.Rebase(ctx, commit, onto, c.Message)
}
