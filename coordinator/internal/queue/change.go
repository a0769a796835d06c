package queue

import "slices"

// Hash names a commit or a tree.
type Hash string

// Change is a task's finished work. A task has at most one change in the queue.
type Change struct {
	Task   string
	Commit Hash
	Paths  []string // The files that it changes.
	// Fingerprint tells one version of the task's work from another, wherever it is
	// rebased. It is needed only if other tasks may be built on this one.
	Fingerprint string
	// Bases are the other tasks' changes that it was built on. It lands only on top
	// of them.
	Bases []Base

	// The queue only passes the remaining fields on to whoever stacks the change.

	Since            Hash     // The tip when the task's first attempt began.
	Seen             []string // The tasks whose changes it saw before they had landed.
	BeforeFirstCheck bool     // It was made before it was known which files the check writes.
}

// Base is one version of a task's work that a change was built on.
type Base struct {
	Task        string
	Fingerprint string
	// Needed is true if the base must still be on the branch when the change lands.
	// Any other base only has to land first.
	Needed bool
}

// Presence says whether a task's work is on the branch.
type Presence struct {
	Task        string
	State       State
	Commit      Hash   // The commit by which it landed, if one is known.
	Fingerprint string // The fingerprint of that commit.
	RevertedBy  Hash   // The commit that reverted it, if one did.
}

// State is what has become of a task on the branch.
type State int

// The states of a task on the branch.
const (
	NeverLanded State = iota
	OnBranch
	Reverted // It landed, and a later commit took it back.
	Removed  // It landed, and a forced push took it off the branch.
)

// MustNotLand reports whether the task has landed already, or has been taken back by a person.
func (p Presence) MustNotLand() bool {
	return p.State == OnBranch || p.State == Reverted
}

// Supports reports whether a change that was built on base may land now.
func (p Presence) Supports(base Base) bool {
	if p.State == NeverLanded || p.Fingerprint != base.Fingerprint {
		return false
	}
	return p.State == OnBranch || !base.Needed
}

// change is a submitted [Change], with what the queue has learned about it.
type change struct {
	Change

	checks     int         // How many checks it has been in.
	passes     int         // How many of those passed.
	judged     bool        // One of those checks has ended.
	scouted    bool        // It has been in a scouting check.
	batchLimit int         // The most changes that may be pushed with it, itself included; zero for any number.
	parked     *accusation // Set if it failed alone on a tip that was red without it.

	decided  bool // It has left the queue.
	landedAs Hash // The commit by which this queue pushed it.
}

// parkedOn reports whether the change waits for another one to fix this red tip.
func (c *change) parkedOn(tip Hash) bool {
	return c.parked != nil && c.parked.stack.onto() == tip
}

// provides reports whether c is the version of its task that base names.
func (c *change) provides(base Base) bool {
	return c.Task == base.Task && c.Fingerprint == base.Fingerprint
}

// builtOn reports whether c was built on other.
func (c *change) builtOn(other *change) bool {
	return slices.ContainsFunc(c.Bases, other.provides)
}

// basesReady reports whether each base of c has landed or is among the changes below it.
func (q *Queue) basesReady(c *change, below byTask) bool {
	for _, base := range c.Bases {
		if q.branch.presences[base.Task].Supports(base) {
			continue
		}
		other := below[base.Task]
		if other == nil || !other.provides(base) {
			return false
		}
	}
	return true
}

// byTask is a set of changes.
type byTask map[string]*change

func setOf(changes []*change) byTask {
	set := make(byTask, len(changes))
	for _, c := range changes {
		set[c.Task] = c
	}
	return set
}

// decideWithoutCheck gives the verdicts that follow from the branch and from earlier verdicts.
func (q *Queue) decideWithoutCheck() {
	waiting := setOf(q.waiting)
	// A verdict may take the base from under any other change, so this repeats until it gives none.
	for before := -1; len(q.waiting) != before; {
		before = len(q.waiting)
		for _, c := range slices.Clone(q.waiting) {
			switch {
			case q.branch.presences[c.Task].MustNotLand():
				q.decide(c, AlreadyLanded, nil)
				delete(waiting, c.Task)
			case !q.basesReady(c, waiting):
				q.decide(c, BaseMissing, nil)
				delete(waiting, c.Task)
			}
		}
	}
}

// filter returns the changes for which keep is true.
func filter(changes []*change, keep func(*change) bool) []*change {
	kept := make([]*change, 0, len(changes))
	for _, c := range changes {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}
