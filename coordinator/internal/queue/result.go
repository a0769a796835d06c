package queue

import (
	"path"
	"slices"
	"strings"
	"time"

	"example.com/swarm/internal/rules"
)

const (
	// maxGroups bounds the groups that one failure is split into. With a single
	// culprit, more groups would cost checks and save no time.
	maxGroups = 8
	// rareFailures is the number of checked changes for each culprit above which new
	// changes are trusted to pass together.
	rareFailures = 24
)

// group is a set of suspects that are checked together.
type group struct {
	changes []*change
	cause   *check // The failed check that made them suspects.
}

// evidence is what the checks of changes have shown.
type evidence struct {
	failures map[Hash]*treeFailure // By tree.
	lastPass time.Time             // When a check last ran and passed, on any tree.

	checkedChanges int // How many changes have been in a check that has ended.
	culprits       int // How many of those are known to fail it, at least.
}

// treeFailure is the record of a tree on which the check has failed.
type treeFailure struct {
	refusal *rules.Refusal
	first   time.Time
	count   int
}

// likelyToPass returns how many new changes can be expected to pass together. It
// returns zero if failures are too rare for that to matter.
func (e *evidence) likelyToPass() int {
	if e.culprits == 0 || e.checkedChanges > rareFailures*e.culprits {
		return 0
	}
	changesPerCulprit := e.checkedChanges / e.culprits
	return max(1, min(changesPerCulprit*2/3, maxGroups))
}

// conclude acts on the result of a check.
func (q *Queue) conclude(c *check) {
	if c.purpose == toJudgeTip {
		q.tipChecked(c)
		return
	}
	if c.stack.obsolete() {
		return
	}
	for _, l := range c.stack {
		if !l.change.judged {
			l.change.judged = true
			q.evidence.checkedChanges++
		}
	}
	if c.purpose == toProbe {
		// The probes that began with this one are about to end, so the next batch waits for them.
		q.pace.nextBatch = q.now.Add(q.pace.took / 10)
	}
	if c.result.Failure == nil {
		q.passed(c)
	} else {
		q.failed(c)
	}
}

// passed pushes a stack that has passed, or else returns its changes to the batch.
func (q *Queue) passed(c *check) {
	s := c.stack.unlanded()
	q.notePass(c.result)
	q.acquit(s[0].change)
	if q.evidence.failures[s.tree()] != nil {
		delete(q.evidence.failures, s.tree())
		q.warn("the check is flaky: it failed and then passed on the same tree, with " + s[len(s)-1].Task)
	}

	passedBefore := slices.ContainsFunc(s, func(l layer) bool { return l.change.passes > 0 })
	for _, l := range s {
		l.change.passes++
	}

	if c.purpose == toScout {
		// Its changes are in the batch too, and land with that.
		return
	}

	// Pushing a probe moves the tip, which wastes a running check of the batch. It may
	// do so after its second pass, so that changes which only pass apart still land.
	wouldWasteBatch := c.purpose != toLand && q.count(toLand) > 0 && !passedBefore
	if s.onto() != q.branch.tip || wouldWasteBatch {
		q.moveToBack(s.changes())
		return
	}
	q.push(c, s)
}

// moveToBack puts changes at the end of the queue, with those that are built on them.
// In their old places they would waste the checks of stacks that were made without them.
func (q *Queue) moveToBack(changes []*change) {
	var front, back []*change
	for _, c := range q.waiting {
		if slices.Contains(changes, c) || slices.ContainsFunc(back, c.builtOn) {
			back = append(back, c)
		} else {
			front = append(front, c)
		}
	}
	q.waiting = slices.Concat(front, back)
}

// failed narrows down which change of a stack makes the check fail.
func (q *Queue) failed(c *check) {
	s := c.stack.unlanded()
	q.noteFailure(c, s.tree())
	q.promoteScouts()
	if len(s) == 1 {
		q.failedAlone(s, c.result.Failure)
		return
	}

	suspects := filter(s.changes(), func(c *change) bool { return !c.parkedOn(s.onto()) })
	if len(suspects) == 0 {
		// This was the last resort on a red tip.
		return
	}
	isolated := q.isolated()
	if slices.ContainsFunc(suspects, func(c *change) bool { return isolated[c] }) {
		// Some of these changes are being checked apart already, and may explain this failure.
		return
	}
	suspects = prefer(suspects, func(c *change) bool { return !q.inShorterCheck(c, len(s)) })
	suspects = prefer(suspects, func(c *change) bool { return c.passes == 0 })

	groups := max(2, min(q.capacity(), maxGroups))
	switch {
	case q.branch.colors[s.onto()] == red:
		// On a red tip a failure says nothing about a change, so each is tried alone.
		groups = len(suspects)
	case suspects[0].passes > 0:
		// Each has passed elsewhere, so the first half has to land before more can be learned.
		groups = 2
	default:
		suspects = prefer(suspects, func(suspect *change) bool { return mentions(c.result.Failure, suspect.Paths) })
	}

	var split []group
	for changes := range slices.Chunk(suspects, divideRoundingUp(len(suspects), groups)) {
		split = append(split, group{changes: changes, cause: c})
	}
	q.suspects = append(split, q.suspects...)
}

// noteFailure adds a failed check to the evidence.
func (q *Queue) noteFailure(c *check, tree Hash) {
	e := &q.evidence
	if e.failures[tree] == nil {
		e.failures[tree] = &treeFailure{refusal: c.result.Failure, first: q.now}
	}
	if !c.repeated {
		e.failures[tree].count++
	}

	// Every failure has a culprit, but the first probe to fail may only have found that
	// of its cause.
	foundOldCulprit := c.cause != nil && !c.cause.explained
	if c.purpose != toConfirm && !foundOldCulprit {
		e.culprits++
	}
	if c.cause != nil {
		// This probe explains its cause, so the groups that still wait are no longer suspects.
		c.cause.explained = true
		q.suspects = slices.DeleteFunc(q.suspects, func(g group) bool { return g.cause == c.cause })
	}
}

// inShorterCheck reports whether a running check of fewer changes will speak for c.
func (q *Queue) inShorterCheck(c *change, than int) bool {
	return slices.ContainsFunc(q.running, func(other *check) bool {
		rest := other.stack.unlanded()
		return !other.dropped && len(rest) < than && slices.Contains(rest.changes(), c)
	})
}

// prefer returns the changes for which likely is true, or all of them if there is none.
func prefer(changes []*change, likely func(*change) bool) []*change {
	some := filter(changes, likely)
	if len(some) == 0 {
		return changes
	}
	return some
}

// mentions reports whether a failure names one of these files. A name without an
// extension is too likely to be an ordinary word.
func mentions(failure *rules.Refusal, paths []string) bool {
	return slices.ContainsFunc(paths, func(name string) bool {
		base := path.Base(name)
		isNamed := strings.Contains(failure.Output, base) || strings.Contains(failure.Detail, base)
		return isNamed && path.Ext(base) != ""
	})
}
