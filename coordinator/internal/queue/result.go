package queue

import (
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

// maxParts bounds the groups that one failure is split into. With a single
// culprit, more would cost checks and save no time.
const maxParts = 8

// group is suspects that are to be checked together.
type group struct {
	changes []*Change
	from    *trial // whose failure made them suspects
}

// ready is false while each suspect is built on a change that has no verdict. They stay
// apart until then, since among the others they would only fail as before.
func (g group) ready(tip gitops.Hash) bool {
	return slices.ContainsFunc(g.changes, func(c *Change) bool {
		return !slices.ContainsFunc(c.After, func(below *Change) bool { return !below.gone }) ||
			slices.ContainsFunc(c.After, func(below *Change) bool { return below.spoilt || below.parkedOn(tip) }) // no use in waiting
	})
}

// memory is what the run's checks have shown.
type memory struct {
	failures map[gitops.Hash][]*rules.Refusal // by tree
	tips     map[gitops.Hash]bool             // whether each is green, if that is known
	lastPass time.Time

	changes  int // that were checked
	culprits int // among them, at least
}

func newMemory() memory {
	return memory{failures: map[gitops.Hash][]*rules.Refusal{}, tips: map[gitops.Hash]bool{}}
}

// likelyToPass is how many new changes can be expected to pass together, or zero
// if failures are too rare for that to matter.
func (m *memory) likelyToPass() int {
	if m.culprits == 0 || m.changes > 24*m.culprits {
		return 0
	}
	return max(1, min(m.changes/m.culprits*2/3, maxParts))
}

func (q *Queue) treeOf(commit gitops.Hash) gitops.Hash {
	tree, err := q.store.Tree(commit)
	if err != nil {
		return commit // it is like no other
	}
	return tree
}

// conclude acts on a check that has ended.
func (q *Queue) conclude(ctx context.Context, t *trial) error {
	t.cancel()
	q.running = slices.DeleteFunc(q.running, func(other *trial) bool { return other == t })
	s := t.stack.rest()
	switch {
	case t.dropped || ctx.Err() != nil:
		return nil
	case t.err != nil:
		return t.err
	case t.purpose == toControl:
		return q.controlled(ctx, t.checked)
	case len(s) == 0:
		return nil
	case slices.ContainsFunc(s, func(e entry) bool { return e.change.gone }): // it got its verdict meanwhile, and may get no second
		if t.purpose == toProbe {
			setApart(s.changes(), false)
		}
		return nil
	case t.purpose == toProbe:
		q.pace.due = time.Now().Add(q.pace.took / 10) // those that began with it are about to end
	}
	setApart(s.changes(), false)
	if t.checked.Failure != nil {
		q.failed(t, s)
		return nil
	}
	q.passed(t.checked)
	q.acquit(s[0].change)
	if tree := q.treeOf(s.top()); q.seen.failures[tree] != nil {
		delete(q.seen.failures, tree)
		q.warn("the check is flaky: it failed and then passed on the same tree, with " + s[len(s)-1].change.Task.ID)
	}
	// To push a probe is to void a check of the others. It may do that the second
	// time, so that changes which pass only apart cannot keep each other waiting.
	overdue := slices.ContainsFunc(s, func(e entry) bool { return e.change.passes > 0 })
	for _, e := range s {
		e.change.passes++
	}
	if s.base() != q.branch.Tip() || t.purpose != toLand && q.busy(toLand) > 0 && !overdue {
		q.rejoin(s.changes())
		return nil
	}
	return q.push(ctx, s, t.checked)
}

// rejoin puts changes at the back of the queue, with those built on them. In their
// old places they would void the checks of stacks that were made without them.
func (q *Queue) rejoin(changes []*Change) {
	back := func(c *Change) int {
		if slices.Contains(changes, c) || slices.ContainsFunc(c.After, func(below *Change) bool { return slices.Contains(changes, below) }) {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(q.waiting, func(a, b *Change) int { return back(a) - back(b) })
}

func (q *Queue) passed(c proof.Checked) {
	if q.pace.cpu = c.CPU; q.pace.took == 0 || c.Took < q.pace.took {
		q.pace.took = c.Took
	}
	if !c.Recalled {
		q.seen.lastPass = time.Now()
	}
}

// failed narrows down which of a stack's changes the check fails with.
func (q *Queue) failed(t *trial, s stack) {
	if tree := q.treeOf(s.top()); !t.recalled {
		q.seen.failures[tree] = append(q.seen.failures[tree], t.checked.Failure)
	}
	// The failure that made these suspects is explained, so the other groups are not.
	q.groups = slices.DeleteFunc(q.groups, func(g group) bool {
		if g.from == t.from && t.from != nil {
			setApart(g.changes, false)
		}
		return !g.changes[0].apart
	})
	// Each failure has a culprit, which the first of its parts to fail only inherits.
	if t.purpose != toConfirm && (t.from == nil || t.from.explained) {
		q.seen.culprits++
	}
	if t.from != nil {
		t.from.explained = true
	}
	if len(s) == 1 {
		q.accuse(s, t.checked.Failure)
		return
	}
	suspects := narrow(s.changes(), func(c *Change) bool { return !c.parkedOn(s.base()) })
	if suspects[0].parkedOn(s.base()) {
		return // it was the last resort
	}
	// A check of the lower part, if one is running, will speak for that.
	suspects = narrow(suspects, func(c *Change) bool {
		return !slices.ContainsFunc(q.running, func(other *trial) bool {
			return !other.dropped && len(other.stack.rest()) < len(s) && slices.Contains(other.stack.changes(), c)
		})
	})
	suspects = narrow(suspects, func(c *Change) bool { return c.passes == 0 })
	parts := max(2, min(q.free(), maxParts))
	if green, known := q.seen.tips[s.base()]; known && !green {
		parts = len(suspects) // on a red tip, only a pass tells anything
	} else if suspects[0].passes > 0 {
		parts = 2 // each passes apart, so the first half has to land before more is known
	} else {
		suspects = narrow(suspects, func(c *Change) bool { return q.named(c, t.checked.Failure) })
	}
	setApart(suspects, true)
	var groups []group
	for changes := range slices.Chunk(suspects, (len(suspects)+parts-1)/parts) {
		groups = append(groups, group{changes, t})
	}
	q.groups = append(groups, q.groups...)
}

// narrow returns the changes for which likely is true, or all if there is none.
func narrow(changes []*Change, likely func(*Change) bool) []*Change {
	if some := slices.DeleteFunc(slices.Clone(changes), func(c *Change) bool { return !likely(c) }); len(some) > 0 {
		return some
	}
	return changes
}

// named reports whether a failure mentions one of a change's files.
func (q *Queue) named(c *Change, failure *rules.Refusal) bool {
	commit, _ := q.store.Read(c.Commit)
	paths, _ := q.store.Changed(commit.Parent, c.Commit) // it is only a hint
	text := failure.String()
	return slices.ContainsFunc(paths, func(name string) bool {
		return path.Ext(name) != "" && strings.Contains(text, path.Base(name))
	})
}
