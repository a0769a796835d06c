package coordinator

import (
	"context"
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
)

// A change has lost a race if it was sound on the tip that it began from, and is
// refused for what landed since. Losing to a task of the same run is the run's
// own doing, so it costs no attempt. It cannot go on for ever: each loss takes
// another task's landing.

// noteRace looks at a change that the queue has refused.
func (s *scheduler) noteRace(t *task, v queue.Verdict) {
	winners := slices.DeleteFunc(slices.Clone(s.landed[t.began.landed:]), func(l landing) bool {
		return slices.ContainsFunc(t.after, func(c *queue.Change) bool { return c.Task.ID == l.note.Task })
	})
	if len(winners) == 0 || t.result.Attempts == 0 {
		return
	}
	if failsCheck(v.Refusal.Reason) {
		// Only one more check could tell, and it is not run unless it matters.
		t.doubts = append(t.doubts, v.Change)
		return
	}
	own, shared := s.pathsOf(t.change), []string(nil)
	for _, winner := range winners {
		for _, name := range s.pathsOf(winner.commit) {
			if slices.Contains(own, name) {
				shared = append(shared, name)
			}
		}
	}
	if len(shared) > 0 || s.branch.Outside() == t.began.outside {
		t.lost, t.turf = t.lost+1, shared
	}
}

func (s *scheduler) pathsOf(change gitops.Hash) []string {
	c, _ := s.store.Read(change)
	paths, _ := s.store.Changed(c.Parent, change) // without them, a lost race costs an attempt
	return paths
}

// rival returns a loser that is at work again where t has lost too. Losers take
// turns, or else all but one would lose again.
func (s *scheduler) rival(t *task) *task {
	if len(t.turf) == 0 {
		return nil
	}
	for _, other := range s.retrying {
		if other != t && slices.ContainsFunc(other.turf, func(name string) bool { return slices.Contains(t.turf, name) }) {
			return other
		}
	}
	if !slices.Contains(s.retrying, t) {
		s.retrying = append(s.retrying, t)
	}
	return nil
}

// yield lets the losers that wait for t go on.
func (s *scheduler) yield(t *task) {
	s.retrying = slices.DeleteFunc(s.retrying, func(other *task) bool { return other == t })
	for _, waiter := range t.waiters {
		s.enqueue(waiter)
	}
	t.waiters = nil
}

// appeal is for a task with no attempt left. It checks the changes that failed on
// top of other tasks' work as they were made, and reports whether one passes.
func (s *scheduler) appeal(ctx context.Context, t *task) (won bool, err error) {
	for !won && err == nil && len(t.doubts) > 0 {
		last := len(t.doubts) - 1
		won, err = s.queue.PassesAlone(ctx, t.doubts[last])
		t.doubts = t.doubts[:last]
	}
	if won {
		t.lost++
	}
	return won, err
}
