package coordinator

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// task is a task in a run. One goroutine has it at a time: the scheduler lends
// it to an attempt or to the queue, and gets it back with a verdict.
type task struct {
	tasks.Task
	mark       message.Mark
	again      bool   // what the branch held when the run began does not count
	costs      bool   // an attempt may spend money
	heldName   string // under which its finished change waits
	rank       int    // lower starts first
	scope      rules.Scope
	needs      []*task
	dependents []*task
	followers  []*task // whose turn at the same paths comes next

	unmet int // needs that have not succeeded yet
	ahead int // tasks whose turn comes first, and has not passed yet

	seen, outside int           // how often the run, and others, had moved the branch when its attempt began
	lost          int           // attempts that lost a race to another task, and do not count
	turf          []string      // where it last lost one
	waiters       []*task       // losers on the same turf
	doubts        []gitops.Hash // its changes that failed the check on top of other tasks' work

	since   gitops.Hash    // the tip when its first attempt began
	change  gitops.Hash    // its latest work
	held    bool           // change is finished, and waits under a ref
	earlier *agent.Earlier // what went wrong last time
	spare   string         // the patch of an earlier attempt that got as far as the queue
	summary string
	result  event.Result
}

func (t *task) ended() bool { return t.result.Status != "" }

// doneOn returns the commit by which the task is on the branch, if it is.
func (t *task) doneOn(b *queue.Branch) (gitops.Commit, bool) { return b.Holds(t.mark, t.again) }

// counted is how many of its attempts count toward limits.attempts.
func (t *task) counted() int { return t.result.Attempts - t.lost }

// queued is one of its changes, as the queue takes it.
func (t *task) queued(change gitops.Hash) *queue.Change {
	return &queue.Change{Task: t.Task, Commit: change, Since: t.since, Scope: &t.scope, Again: t.again}
}

// spareName can be no task's id, which has no space.
func (t *task) spareName() string { return t.ID + " earlier" }

// heldName names the task's finished change. It covers the commands that made
// it, and all that it was verified against and the queue does not judge again.
func heldName(f *tasks.File, t *task) string {
	parts := []string{t.ID, t.mark.Goal, t.Test, f.Review}
	for _, name := range t.Agent {
		parts = append(parts, f.Agents[name].Command)
	}
	if f.Proof == "required" {
		parts = append(parts, "proof required")
	}
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(strings.TrimRight(strings.Join(parts, "\x00"), "\x00"))))
}

// plan picks the tasks of this run and links them up.
func (r *run) plan() error {
	f := &r.file
	chosen := f.Tasks
	if len(r.options.Only) > 0 {
		var err error
		if chosen, err = f.Closure(r.options.Only...); err != nil {
			return fmt.Errorf("--only: %w", err)
		}
	}
	if _, err := f.Closure(r.options.Again...); err != nil {
		return fmt.Errorf("--again: %w", err)
	}
	peers := make([]rules.Peer, len(f.Tasks))
	for i, t := range f.Tasks {
		peers[i] = rules.Peer{ID: t.ID, Owns: t.Owns}
	}
	byID := map[string]*task{}
	for _, spec := range chosen {
		t := &task{Task: spec, mark: message.MarkOf(spec), again: spec.Repeat || slices.Contains(r.options.Again, spec.ID)}
		t.result.ID, t.costs, t.heldName = t.ID, t.Run == "" || f.Review != "", heldName(f, t)
		t.scope = rules.Scope{Owns: t.Owns, Extends: t.Extends, Protect: f.Protect, Tests: f.Tests, Peers: peers, Flags: f.Path == "" && len(f.Tasks) == 1}
		if t.Run == "" {
			t.scope.Lines, t.scope.Bytes = t.Limits.Lines, t.Limits.Bytes
		}
		r.tasks, byID[t.ID] = append(r.tasks, t), t
	}
	for rank, spec := range f.Ranked() {
		if t := byID[spec.ID]; t != nil {
			t.rank, t.unmet = rank, len(t.Needs)
			for _, id := range t.Needs {
				t.needs, byID[id].dependents = append(t.needs, byID[id]), append(byID[id].dependents, t)
			}
		}
	}
	f.Tasks = chosen
	for i, before := range f.Turns() {
		for _, j := range before {
			r.tasks[i].ahead++
			r.tasks[j].followers = append(r.tasks[j].followers, r.tasks[i])
		}
	}
	f.Tasks = nil
	return nil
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
