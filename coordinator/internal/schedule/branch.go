package schedule

import (
	"fmt"
	"slices"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// Branch is a branch that tasks land on.
type Branch struct {
	Name      string
	Tip       queue.Hash
	FetchedAt time.Time
	// Local is true for a branch of the user's own checkout. That refuses a push only if
	// it would overwrite an edit, so one refusal says nothing of the next push.
	Local bool
}

// branch is what the scheduler knows about a branch.
type branch struct {
	Branch
	fetching bool

	hasWork  bool                      // Some task was to be done on it when the run began.
	ready    bool                      // The first check of its tip has let the run go on.
	tips     map[queue.Hash]tipVerdict // What the check has said of its tips.
	outputs  []string                  // The files that the check creates or rewrites.
	toldIdle bool                      // What its queue believes of the workers.

	landed       []*task // The tasks that this run has pushed, in order.
	outsideMoves int     // How often somebody else was seen to have moved it.
	// refusedInARow counts the new changes that the server has refused since it last took one.
	refusedInARow int
}

// tipVerdict is what the check has said of a tip.
type tipVerdict int

const (
	notAsked tipVerdict = iota
	asked
	green
	red
)

func newBranch(spec Branch) *branch {
	return &branch{Branch: spec, tips: map[queue.Hash]tipVerdict{}}
}

func (s *Scheduler) branchNamed(name string) *branch {
	return s.branches[slices.IndexFunc(s.branches, func(b *branch) bool { return b.Name == name })]
}

// isFresh reports whether the tip was fetched no more than maxAge ago.
func (s *Scheduler) isFresh(b *branch, maxAge time.Duration) bool {
	return s.now.Sub(b.FetchedAt) <= maxAge
}

func (s *Scheduler) fetch(b *branch) {
	if !b.fetching {
		b.fetching = true
		s.do(Fetch{Branch: b.Name})
	}
}

func (s *Scheduler) doubtTip(b *branch, tip queue.Hash) {
	if b.tips[tip] == notAsked {
		b.tips[tip] = asked
		s.do(DoubtTip{Branch: b.Name, Commit: tip})
	}
}

func (s *Scheduler) tipChecked(b *branch, e queue.TipChecked) {
	b.tips[e.Commit] = green
	if e.Red {
		b.tips[e.Commit] = red
	}
	b.outputs = slices.Compact(slices.Sorted(slices.Values(slices.Concat(b.outputs, e.Outputs))))
	if b.ready || (e.Red && !s.config.AllowRed) {
		return
	}
	b.ready = true
	if e.Cached && s.isFresh(b, queue.Recent) {
		// The run has only just fetched the tip, and no check has run since.
		b.FetchedAt = s.now
	}
}

// tellIdle keeps every queue informed of whether more changes may come.
func (s *Scheduler) tellIdle(idle bool) {
	for _, b := range s.branches {
		if b.toldIdle != idle {
			b.toldIdle = idle
			s.do(TellIdle{Branch: b.Name, Idle: idle})
		}
	}
}

func (s *Scheduler) fetched(b *branch, e queue.Fetched) {
	b.fetching = false
	b.FetchedAt = s.now
	if e.Tip == b.Tip {
		return
	}
	b.Tip = e.Tip
	b.outsideMoves++
	for _, presence := range e.Changed {
		t := s.byID[presence.Task]
		t.Presence = presence
		switch {
		case is[ended](t):
			s.reviseResult(t)
		case is[waiting](t) && presence.MustNotLand():
			s.endAsTheBranchSays(t)
		}
	}
}

// reviseResult keeps the result of an ended task true after somebody has moved the branch.
func (s *Scheduler) reviseResult(t *task) {
	result := t.phase.(ended)
	switch t.Presence.State {
	case queue.OnBranch:
		if result.status == event.Landed {
			// Its commit was rewritten, as by a rebase, but it is still there.
			s.end(t, event.Landed, nil)
		} else {
			s.endAsTheBranchSays(t)
		}
	case queue.Reverted:
		s.endAsTheBranchSays(t)
	case queue.Removed:
		detail := fmt.Sprintf("A forced push has taken its commit %.8s off the branch.", t.Presence.Commit)
		s.report(event.Event{
			Kind: event.Warning,
			Task: t.ID,
			Text: detail + "\nhint: the next run does the task again",
		})
		s.end(t, event.Failed, &rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true})
	case queue.NeverLanded:
	}
}

// endAsTheBranchSays ends a task that is on the branch, or that was reverted there.
func (s *Scheduler) endAsTheBranchSays(t *task) {
	if t.Presence.State == queue.OnBranch {
		s.end(t, event.Done, nil)
		return
	}
	detail := fmt.Sprintf("It had landed, and commit %.8s has reverted it.", t.Presence.RevertedBy)
	s.end(t, event.Declined, &rules.Refusal{Detail: detail})
}
