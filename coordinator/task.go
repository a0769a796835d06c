package coordinator

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// task is a task in a run. The scheduler lends it to one attempt at a time, and
// meanwhile touches only the fields that are its own.
type task struct {
	tasks.Task
	mark      message.Mark
	again     bool   // what the branch held when the run began does not count
	anew      bool   // nor does a change that an earlier run left
	elsewhere bool   // it is done on the target of a pull request, which the branch could not take in
	costs     bool   // an attempt may spend money
	heldName  string // under which its finished change waits
	rank      int    // lower starts first
	approval  *kept  // the change to land, in place of any attempt

	needs, turns []*task // what it waits for; turns come first on the same paths
	next         []*task // those that wait for it

	// The scheduler's own.
	state   state
	past    bool            // it has ended, and so have all before it in turn
	began   moment          // of its latest attempt
	after   []*queue.Change // the foundation of that attempt
	cancel  context.CancelCauseFunc
	pending verdict       // of an attempt whose foundation is undecided
	offer   *queue.Change // in the queue, or landed
	order   int           // of offer, among all
	summary string
	turf    []string // where it last lost a race
	waiters []*task  // losers on the same turf

	// Its attempts.
	scope    rules.Scope
	since    gitops.Hash     // the tip when the first began
	agent    string          // of the latest
	quitters []string        // the agents that gave up
	lost     int             // those that lost a race to another task, and do not count
	doubts   []*queue.Change // that failed the check on top of other tasks' work
	refusal  *rules.Refusal  // of the latest that counted
	earlier  *agent.Earlier  // the same, as the next agent is told it
	turned   turnedDown      // the latest whose change the rules or the proof refused
	spare    string          // the patch of an earlier one that got as far as the queue
	result   event.Result

	// Its latest work.
	change   gitops.Hash
	held     bool           // it is finished, and waits under a ref
	shelved  bool           // that ref holds one whose foundation fell; a later run may find it standing
	blind    bool           // see [queue.Change]
	reviewed bool           // it has got past the review, if there is one
	carries  bool           // it was refused only by the queue, so the next attempt may start from it
	judged   *rules.Refusal // why it was refused
	waived   []event.Reason // by a person
}

// state is where the scheduler has a task.
type state int

const (
	idle    state = iota
	running       // lent to an attempt
	pending       // back, but what came of it does not count yet
	queued
	ended
)

// moment is how far things had come.
type moment struct {
	attempts        int  // of the task
	landed, outside int  // moves of the branch, by the run and by others
	first           bool // no attempt of the run had ended
}

// counted is how many of its attempts count toward limits.attempts.
func (t *task) counted() int { return t.result.Attempts - t.lost }

// doneOn returns the commit by which the task is on the branch, if it is.
func (t *task) doneOn(b *queue.Branch) (gitops.Commit, bool) { return b.Holds(t.mark, t.again) }

// spareName can be no task's id, which has no space.
func (t *task) spareName() string { return t.ID + " earlier" }

// heldName names the task's finished change. It covers the commands that made
// it, and all that it was verified against and the queue does not judge again.
func heldName(f *tasks.File, t *task) string {
	parts := []string{t.ID, t.mark.Goal, t.Test, f.Review}
	for _, name := range t.Agent {
		parts = append(parts, f.Agents[name].Program())
	}
	if f.Proof == "required" {
		parts = append(parts, "proof required")
	}
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(strings.TrimRight(strings.Join(parts, "\x00"), "\x00"))))
}

// lineage returns the ids of t and of all that it needs, however indirectly.
func (t *task) lineage() []string {
	var ids []string
	seen := map[*task]bool{t: true}
	for next := []*task{t}; len(next) > 0; next = next[1:] {
		ids = append(ids, next[0].ID)
		for _, need := range next[0].needs {
			if !seen[need] {
				seen[need], next = true, append(next, need)
			}
		}
	}
	return ids
}
