package queue

import (
	"context"
	"slices"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

// accusation is a change that has failed the check alone on a tip. It is blamed
// only if it fails there a second time, that tip is green, and the check has
// passed on something since the first failure.
type accusation struct {
	stack     stack
	failure   *rules.Refusal
	at        time.Time
	retried   bool // the second check has started
	confirmed bool // and has failed
}

func (a *accusation) change() *Change { return a.stack[0].change }

func (c *Change) parkedOn(tip gitops.Hash) bool {
	return c.parked != nil && c.parked.stack.base() == tip
}

func (q *Queue) accuse(s stack, failure *rules.Refusal) {
	c := s[0].change
	c.apart = true
	if i := slices.IndexFunc(q.accused, func(a *accusation) bool { return a.change() == c }); i >= 0 {
		q.accused[i].failure, q.accused[i].confirmed = failure, true
		return
	}
	q.accused = append(q.accused, &accusation{stack: s, failure: failure, at: time.Now()})
}

func (q *Queue) acquit(c *Change) {
	q.accused = slices.DeleteFunc(q.accused, func(a *accusation) bool { return a.change() == c })
}

// vouched reports whether the check is known to work without an accused change.
func (q *Queue) vouched(a *accusation) bool {
	return a.stack.base() == "" || q.seen.tips[a.stack.base()] && q.seen.lastPass.After(a.at)
}

// confirm checks accused changes again, and blames those against which the
// evidence is complete. On a red tip a change is parked until another mends it.
func (q *Queue) confirm(ctx context.Context) {
	for _, a := range slices.Clone(q.accused) {
		c := a.change()
		switch green, known := q.seen.tips[a.stack.base()]; {
		case known && !green && a.retried == a.confirmed:
			q.acquit(c)
			c.apart, c.parked = false, a
		case !a.retried && q.free() > 0:
			a.retried = true
			q.try(ctx, toConfirm, a.stack)
		case a.confirmed && q.vouched(a):
			c.blamedOn = a.stack.base()
			q.decide(Verdict{Change: c, Refusal: a.failure})
		}
	}
}

// control checks a tip that a change has failed on, if no other check will vouch for it.
func (q *Queue) control(ctx context.Context) {
	for _, a := range q.accused {
		tip := a.stack.base()
		green, known := q.seen.tips[tip]
		if q.vouched(a) || known && (!green || q.busy(toLand, toProbe) > 0) || q.free() <= 0 ||
			slices.ContainsFunc(q.running, func(t *trial) bool { return t.purpose == toControl && t.commit == tip }) {
			continue
		}
		q.start(ctx, &trial{purpose: toControl, commit: tip}, func(ctx context.Context) (proof.Checked, error) { return q.checkTip(ctx, tip, known) })
	}
}

// controlled takes in the check of a tip. If that rewrites files by itself, the
// changes that failed on it may have failed only for that.
func (q *Queue) controlled(ctx context.Context, tip proof.Checked) error {
	news, err := q.learn(ctx, tip)
	if !news {
		return err
	}
	clear(q.seen.failures)
	for _, t := range q.running {
		if t.purpose == toConfirm {
			q.drop(t)
		}
	}
	for _, a := range q.accused {
		a.change().apart = false
	}
	q.accused = nil
	return err
}

// lastResort is for parked changes when nothing else is left to mend the tip.
// They are tried together once, and then refused.
func (q *Queue) lastResort(ctx context.Context, tip gitops.Hash) error {
	parked := slices.DeleteFunc(slices.Clone(q.waiting), func(c *Change) bool { return !c.parkedOn(tip) })
	if len(parked) == 0 {
		return nil
	}
	s, err := q.build(ctx, tip, slices.Clone(q.waiting))
	if len(s) > 1 && q.seen.failures[q.treeOf(s.top())] == nil {
		q.try(ctx, toLand, s)
		return nil
	}
	for _, c := range parked {
		if failure := c.parked.failure; !c.gone && err == nil {
			q.decide(Verdict{Change: c, Refusal: &rules.Refusal{Reason: failure.Reason, Detail: "The tip is red, and this change does not mend it.", Output: failure.Output}})
		}
	}
	return err
}
