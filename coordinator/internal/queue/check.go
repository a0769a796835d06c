package queue

import (
	"slices"
	"time"
)

// purpose says why a check runs.
type purpose int

const (
	toLand     purpose = iota // It covers all the changes that are under no suspicion.
	toProbe                   // It covers a group of suspects.
	toScout                   // It covers a few changes of a large batch, in case that fails.
	toConfirm                 // It covers an accused change, for the second time.
	toJudgeTip                // It covers a tip without any change.
)

// check is one run of the project's check.
type check struct {
	id      CheckID
	purpose purpose
	commit  Hash
	stack   stack // Empty for a check of a tip.

	// offered are the changes that were to be stacked, with those that did not fit.
	offered []*change
	// cause is the failed check that made the changes of a probe suspects.
	cause *check

	mustRun   bool // It runs even if its tree has failed before.
	dropped   bool // Its result is no longer wanted.
	explained bool // It has failed, and so has a probe of some of its changes.
	repeated  bool // It did not run, because its tree has failed before.
	result    Checked
}

// checkStack starts a check of a stack. A tree that has failed is not checked again,
// unless that failure is in doubt.
func (q *Queue) checkStack(c *check) {
	c.commit = c.stack.top()
	for _, l := range c.stack {
		l.change.checks++
	}

	known := q.evidence.failures[c.stack.tree()]
	if known == nil || c.mustRun || mayBeFlaky(known, c.stack) {
		q.start(c, StartCheck{Layers: c.stack.layers()})
		return
	}
	c.repeated = true
	c.result = Checked{Failure: known.refusal}
	q.unconcluded = append(q.unconcluded, c)
}

// mayBeFlaky reports whether changes have failed together only once, and each of them
// has passed elsewhere.
func mayBeFlaky(failure *treeFailure, s stack) bool {
	neverPassed := func(c *change) bool { return c.passes == 0 }
	return failure.count == 1 && len(s) > 1 && !slices.ContainsFunc(s.changes(), neverPassed)
}

func (q *Queue) start(c *check, action StartCheck) {
	q.lastCheckID++
	c.id = q.lastCheckID
	q.running = append(q.running, c)
	action.ID = c.id
	action.Commit = c.commit
	q.do(action)
}

func (q *Queue) checked(e Checked) {
	i := slices.IndexFunc(q.running, func(c *check) bool { return c.id == e.ID })
	c := q.running[i]
	q.running = slices.Delete(q.running, i, i+1)
	if !c.dropped {
		c.result = e
		q.unconcluded = append(q.unconcluded, c)
	}
}

// drop gives up a running check.
func (q *Queue) drop(c *check) {
	if c.dropped {
		return
	}
	c.dropped = true
	for _, l := range c.stack {
		l.change.checks--
	}
	// Checks that take turns share something, such as a database. A cancelled check
	// could leave that in any state, so it runs to its end.
	if q.config.Checks > 1 {
		q.do(CancelCheck{ID: c.id})
	}
}

func (q *Queue) dropAll(p purpose) {
	for _, c := range q.running {
		if c.purpose == p {
			q.drop(c)
		}
	}
}

// count returns how many wanted checks are running for one of these purposes.
func (q *Queue) count(purposes ...purpose) int {
	n := 0
	for _, c := range q.running {
		if !c.dropped && slices.Contains(purposes, c.purpose) {
			n++
		}
	}
	return n
}

// busy returns how many wanted checks are running.
func (q *Queue) busy() int {
	return q.count(toLand, toProbe, toScout, toConfirm, toJudgeTip)
}

// pace is what decides how many checks run, and how often.
type pace struct {
	took      time.Duration // The time of the quickest check that passed.
	cpu       time.Duration // The processor time of the latest check that passed.
	nextBatch time.Time     // When new changes are worth a check beside one that is running.
	restarted bool          // The running checks have been given up once for the run's last changes.
}

// capacity returns how many checks may run at once. Checks that fill the cores would only slow
// each other down, so together they leave half of the cores to the workers.
func (q *Queue) capacity() int {
	most := q.config.Checks
	if q.pace.cpu > 0 {
		coresPerCheck := q.pace.cpu.Seconds() / max(q.pace.took, time.Millisecond).Seconds()
		most = int(min(float64(most), float64(q.config.Cores)/2/coresPerCheck))
	}
	return max(most, 1)
}

// room returns how many more checks may start.
func (q *Queue) room() int {
	return q.capacity() - q.busy()
}

// notePass takes in a check that has passed.
func (q *Queue) notePass(result Checked) {
	q.pace.cpu = result.CPU
	if q.pace.took == 0 || result.Took < q.pace.took {
		q.pace.took = result.Took
	}
	if !result.Cached {
		q.evidence.lastPass = q.now
	}
}
