package queue

import (
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// push lands a stack that stands on the tip and whose top has passed a check.
func (q *Queue) push(passed *check, s stack) {
	q.pushing = s
	q.do(Push{Check: passed.id, Layers: s.layers()})
}

func (q *Queue) pushed(e Pushed) {
	s := q.pushing
	q.pushing = nil
	switch e.Result {
	case Accepted:
		q.landed(s)
	case LostRace:
		q.notice("the branch has moved; rebasing")
		q.branch.wastedChecks++
		q.branch.forgetTip()
		q.dropAll(toLand)
	case Rejected:
		q.pushRejected(s, e.Words)
	}
}

func (q *Queue) landed(s stack) {
	b := &q.branch
	b.tip = s.top()
	b.fetchedAt = q.now
	b.colors[b.tip] = green
	for _, l := range s {
		c := l.change
		c.landedAs = l.Commit
		b.presences[c.Task] = Presence{Task: c.Task, State: OnBranch, Commit: l.Commit, Fingerprint: c.Fingerprint}
		q.remove(c)
	}
	q.do(Landed{Layers: s.layers()})
}

// pushRejected looks for the change that the server objects to, by pushing the changes
// of the stack in halves. Later changes are batched as usual.
func (q *Queue) pushRejected(s stack, words string) {
	// The running batches hold the same changes, and more.
	q.dropAll(toLand)
	if len(s) == 1 {
		q.decide(s[0].change, PushRefused, &rules.Refusal{
			Reason: event.ReasonPush,
			Detail: "The change passed, but " + words,
		})
		return
	}
	q.notice("trying fewer changes at once, because " + words)
	for _, l := range s {
		l.change.batchLimit = len(s) / 2
	}
}
