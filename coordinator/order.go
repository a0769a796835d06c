package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
)

// A task starts as soon as those that it needs, or takes turns with, have their
// changes in the queue. Those changes are its foundation. Whatever comes of its
// attempt counts only once they have landed as they were.

// unmet says why a task can never start, if one that it needs has not succeeded.
func (t *task) unmet() *rules.Refusal {
	for _, need := range t.needs {
		if need.state == ended && !need.result.Status.OK() {
			return &rules.Refusal{Reason: event.ReasonDependency, Detail: fmt.Sprintf("It needs %s, which did not land.", need.ID)}
		} else if need.elsewhere {
			return &rules.Refusal{Reason: event.ReasonDependency, Detail: fmt.Sprintf("It needs %s, which is only on the pull request's target; merge that into the branch.", need.ID)}
		}
	}
	return nil
}

// foundation returns the queued changes that a task would start from, in the
// queue's order, or that it has to wait.
func (s *scheduler) foundation(t *task) (after []*queue.Change, ok bool) {
	seen := map[*task]bool{}
	var passed func(p *task) bool
	passed = func(p *task) bool {
		if seen[p] || p.past {
			return true
		}
		switch seen[p] = true; p.state {
		case queued:
			after = append(after, p.offer)
			for _, c := range p.offer.After {
				if below := s.byID[c.Task.ID]; below.state == queued && !seen[below] {
					seen[below], after = true, append(after, below.offer)
				}
			}
			return true
		case ended: // perhaps out of turn, as one that is skipped does
			ok := all(p.turns, passed)
			p.past = all(p.turns, func(before *task) bool { return before.past })
			return ok
		}
		return false
	}
	ok = all(t.needs, func(need *task) bool { return need.state == ended || passed(need) }) && all(t.turns, passed)
	slices.SortFunc(after, func(a, b *queue.Change) int { return s.byID[a.Task.ID].order - s.byID[b.Task.ID].order })
	return after, ok
}

func all(list []*task, holds func(*task) bool) bool {
	return !slices.ContainsFunc(list, func(t *task) bool { return !holds(t) })
}

// wake makes ready the tasks that may have been waiting for t.
func (s *scheduler) wake(t *task) {
	seen := map[*task]bool{}
	for todo := slices.Clone(t.next); len(todo) > 0; todo = todo[1:] {
		if next := todo[0]; next.state != ended {
			s.enqueue(next)
		} else if !seen[next] {
			seen[next], todo = true, append(todo, next.next...)
		}
	}
}

// fate is what has become of a foundation.
type fate int

const (
	stands fate = iota
	undecided
	fallen
)

func (s *scheduler) fate(t *task) (f fate) {
	for _, c := range t.after {
		if below := s.byID[c.Task.ID]; below.offer != c {
			return fallen
		} else if below.state != ended {
			f = undecided
		}
	}
	return f
}

var errFallen = errors.New("what the attempt builds on has not landed")

// revisit goes over the tasks that build on others, after a verdict of the queue.
func (s *scheduler) revisit(ctx context.Context) {
	for _, t := range slices.Clone(s.active) {
		if t.state != running && t.state != pending || ctx.Err() != nil {
			continue
		}
		switch fate := s.fate(t); {
		case fate == fallen && t.state == running:
			if s.checks > 1 { // or else its test may be using what the tests share
				t.cancel(errFallen)
			}
		case fate == fallen:
			s.restart(t)
		case fate == stands && t.state == pending:
			s.conclude(ctx, t.pending)
		}
	}
}

// restart takes back a task's latest attempt, at no cost.
func (s *scheduler) restart(t *task) {
	e := Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.result.Attempts, Reason: event.ReasonDependency}
	if e.Text = "What it was built on has not landed as it was, so this attempt does not count."; s.fate(t) != fallen {
		e.Reason, e.Text = event.ReasonCheck, "The change holds files that the check itself writes, so it is made again without them."
	}
	s.record.emit(e)
	t.shelved = t.shelved || t.held
	t.state, t.held, t.carries, t.result.Attempts = idle, false, false, t.began.attempts
	t.judged = &rules.Refusal{Reason: e.Reason, Detail: e.Text, Final: true}
	s.yield(t)
	s.enqueue(t)
}

// stillStands reports whether the foundation of a change that an earlier run left
// has landed as it was, or is in the queue again.
func (s *scheduler) stillStands(t *task, after []*queue.Change) bool {
	change, errChange := s.store.Read(t.change)
	if change.Parent == "" {
		return errChange == nil
	}
	base, err := s.store.Read(change.Parent)
	prints := queue.BuiltOn(base)
	if len(prints) == 0 {
		return err == nil
	}
	for _, mark := range message.Marks(base.Message) {
		now, _ := s.branch.Holds(mark, false)
		if i := slices.IndexFunc(after, func(c *queue.Change) bool { return c.Task.ID == mark.ID }); i >= 0 {
			now.Hash = after[i].Commit
		}
		if now.Hash == "" || s.queue.Print(now.Hash) != prints[mark.ID] {
			return false
		}
		t.scope.Seen = append(t.scope.Seen, mark.ID)
	}
	t.since = base.Parent
	return true
}
