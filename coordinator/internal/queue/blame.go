package queue

import (
	"slices"
	"time"

	"example.com/swarm/internal/rules"
)

// A change that fails the check alone on a tip is accused. It is blamed, and so refused,
// only when all three of these are true:
//
//  1. It has failed there a second time. This rules out a flaky check.
//  2. That tip passes without it. This rules out a colleague's break.
//  3. The check has passed on some tree since the first failure. This rules out a
//     broken machine, such as a full disk or a database that is down.
//
// There are two exceptions. A repository without a commit has no tip to compare with, so the
// first condition is enough. And if the tip turns out to be red, the change is parked until the
// tip moves. If red tips are allowed and nothing fixes this one, [Queue.lastResort] refuses it.

// accusation is a change that has failed the check alone on a tip.
type accusation struct {
	stack        stack // It has one layer.
	failure      *rules.Refusal
	firstFailure time.Time
	secondCheck  progress
}

// progress is how far the second check of an accused change has come.
type progress int

const (
	notStarted progress = iota
	underWay
	failedAgain
)

func (a *accusation) change() *change { return a.stack[0].change }
func (a *accusation) tip() Hash       { return a.stack.onto() }

// failedAlone takes in the failure of a stack that has one change.
func (q *Queue) failedAlone(s stack, failure *rules.Refusal) {
	i := slices.IndexFunc(q.accused, func(a *accusation) bool { return a.change() == s[0].change })
	if i < 0 {
		q.accuse(s, failure)
		return
	}
	// An older check may have ended on another tip, and says nothing about this accusation.
	if a := q.accused[i]; a.secondCheck == underWay && a.stack.tree() == s.tree() {
		a.failure = failure
		a.secondCheck = failedAgain
	}
}

func (q *Queue) accuse(s stack, failure *rules.Refusal) {
	q.accused = append(q.accused, &accusation{
		stack:        s,
		failure:      failure,
		firstFailure: q.evidence.failures[s.tree()].first,
	})
}

// acquit drops any accusation against a change.
func (q *Queue) acquit(c *change) {
	q.accused = slices.DeleteFunc(q.accused, func(a *accusation) bool { return a.change() == c })
}

// judgeAccused blames the changes against which the evidence is complete, and parks
// those whose tip is red.
func (q *Queue) judgeAccused() {
	for _, a := range slices.Clone(q.accused) {
		c := a.change()
		switch {
		case c.decided || a.secondCheck == underWay:
		case q.branch.colors[a.tip()] == red:
			q.acquit(c)
			c.parked = a
		case a.secondCheck == failedAgain && q.checkWorksWithout(a):
			q.decide(c, Refused, a.failure)
			q.decideWithoutCheck()
		}
	}
}

// checkWorksWithout reports whether the second and third conditions for blame hold.
func (q *Queue) checkWorksWithout(a *accusation) bool {
	if a.tip() == "" {
		// The first commit of a repository has nothing to be compared with.
		return true
	}
	return q.branch.colors[a.tip()] == green && q.evidence.lastPass.After(a.firstFailure)
}

// recheckAccused starts the second checks that there is room for.
func (q *Queue) recheckAccused() {
	for _, a := range q.accused {
		if a.secondCheck == notStarted && q.room() > 0 {
			a.secondCheck = underWay
			q.checkStack(&check{purpose: toConfirm, stack: a.stack, mustRun: true})
		}
	}
}

// checkTipsOfAccused checks the tips that accused changes have failed on, unless another
// check is about to supply the missing evidence.
func (q *Queue) checkTipsOfAccused() {
	for _, a := range q.accused {
		tip := a.tip()
		color := q.branch.colors[tip]
		anyPassWillDo := color == green && q.count(toLand, toProbe) > 0
		if q.checkWorksWithout(a) || color == red || anyPassWillDo || q.isCheckingTip(tip) {
			continue
		}
		if q.room() > 0 {
			q.checkTip(tip)
		}
	}
}

// forgetFailures drops all the evidence against changes. It is for when the check turns
// out to rewrite files on the tip, because the changes may have failed only for that.
func (q *Queue) forgetFailures() {
	clear(q.evidence.failures)
	q.accused = nil
	q.dropAll(toConfirm)
	q.unconcluded = slices.DeleteFunc(q.unconcluded, func(c *check) bool { return c.purpose == toConfirm })
}

// lastResort is for parked changes when nothing else is left that could fix the red
// tip. They are tried all together, and refused if that fails twice.
func (q *Queue) lastResort() {
	if !q.workersIdle || q.busy() > 0 || len(q.accused) > 0 {
		return
	}
	parked := filter(q.waiting, func(c *change) bool { return c.parkedOn(q.branch.tip) })
	if len(parked) == 0 {
		return
	}
	// Any suspects that are left are built on parked changes, so no probe can judge them.
	q.suspects = nil

	// After each failure the changes are still parked, so this runs again and finds the count higher.
	q.build(q.stackable(nil, q.waiting), func(s stack) {
		if known := q.evidence.failures[s.tree()]; known == nil || known.count < 2 {
			q.checkStack(&check{purpose: toLand, stack: s, mustRun: true})
			return
		}
		for _, c := range parked {
			if c.decided {
				continue
			}
			q.decide(c, Refused, &rules.Refusal{
				Reason: c.parked.failure.Reason,
				Detail: "The tip is red, and this change does not fix it.",
				Output: c.parked.failure.Output,
			})
		}
	})
}
