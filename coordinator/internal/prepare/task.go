package prepare

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// Task is one task of a plan. It does not change once the run has begun.
type Task struct {
	Spec   tasks.Task
	Mark   message.Mark // How its commit is recognised.
	Branch *branch.Branch
	Scope  rules.Scope // What it may touch; see [Plan.ScopeOf].

	Rank  int      // Lower starts first.
	Turns []string // The tasks that go just before it, because they own the same paths.
	// MayBeBase is true if another task may be built on its change.
	MayBeBase bool
	// Again is true if what the branch held when the run began does not count.
	Again bool

	SavedName string        // The name under which its finished change is saved.
	Saved     *queue.Change // The change that an earlier run saved, if it can still be used.
	// Settled is set if it is known from the start how the task ends.
	Settled *schedule.Settled
	// Approval is set if the task stands for a refused change that a person has been shown.
	// Such a task can only land its saved change.
	Approval *Approval
	// Retry is set if the task goes on from what an earlier run has left.
	Retry *Retry

	ignoreSaved bool
}

// Approval is what a run must know of a refused change that a person has been shown.
type Approval struct {
	Waived []event.Reason // The rules that the person has waived.
	IsUndo bool           // The change is a revert, which is made anew and never kept for approval.
	Undoes []message.Mark // The tasks that such a revert takes back.

	// The remaining fields are for keeping the change once more, if it does not land.

	Scope       rules.Scope    // The task's scope before the approval.
	Refusal     *rules.Refusal // Why the change stands refused, if it does.
	NeedsReview bool           // The reviewer has not approved it.
}

// Retry is what the first attempt at a task starts from, when a person has asked for it.
type Retry struct {
	Words   string         // What the person has said. Every attempt is told, and so is the reviewer.
	Refusal *rules.Refusal // Why the task did not land.
	Commit  gitops.Hash    // The kept change, if there is one in the store.
	Patch   string         // The kept change, if there is only its patch.
}

// IsUndo reports whether the task takes back others.
func (t *Task) IsUndo() bool {
	return t.Approval != nil && t.Approval.IsUndo
}

// Landing returns how the task has landed, as of the last fetch.
func (t *Task) Landing() (branch.Landing, bool) {
	return t.Branch.Find(t.Mark, t.Again)
}

// Task returns the task with that id.
func (p *Plan) Task(id string) *Task {
	return p.byID[id]
}

// ScopeOf returns what a task may touch, once it has seen the queued changes of some others.
func (p *Plan) ScopeOf(t *Task, seen []string) rules.Scope {
	scope := t.Scope
	scope.Seen = seen
	if len(t.Spec.Owns)+len(t.Spec.Extends) == 0 && t.Approval == nil && t.Retry == nil {
		scope.Trust = p.withAllNeeds(t)
	}
	return scope
}

// withAllNeeds returns the ids of a task and of all that it needs, however indirectly.
func (p *Plan) withAllNeeds(t *Task) []string {
	ids := []string{t.Spec.ID}
	seen := map[string]bool{t.Spec.ID: true}
	for i := 0; i < len(ids); i++ {
		for _, need := range p.byID[ids[i]].Spec.Needs {
			if !seen[need] {
				seen[need] = true
				ids = append(ids, need)
			}
		}
	}
	return ids
}

// selection is all the tasks of a file, with lists expanded, and the flags that choose among them.
type selection struct {
	tasks []tasks.Task
	only  []string
	again []string

	unfinishedLists []rules.Peer           // The lists that have more items than this run takes.
	items           map[string]itemDetails // By the id of an item's task.
}

// itemDetails is what the rules need to know of a task that was made from an item of a list.
type itemDetails struct {
	writtenOwns tasks.Globs // The list's owns, with its placeholders.
	flaw        string      // Why the item cannot be used, if so.
}

// choose picks the tasks of this run, and works out their order.
func (p *Plan) choose(s selection) error {
	file := *p.File
	file.Tasks = s.tasks
	chosen := s.tasks
	if len(s.only) > 0 {
		var err error
		chosen, err = file.Closure(s.only...)
		if err != nil {
			return fmt.Errorf("--only: %w", err)
		}
	}
	if _, err := file.Closure(s.again...); err != nil {
		if strings.EqualFold(filepath.Ext(file.Path), ".md") {
			err = fmt.Errorf("%w\nhint: an item whose box is ticked is no task; untick it, and commit that", err)
		}
		return fmt.Errorf("--again: %w", err)
	}

	peers := s.peers()
	p.byID = make(map[string]*Task, len(chosen))
	for _, spec := range chosen {
		t := p.newTask(spec, s, peers)
		p.Tasks = append(p.Tasks, t)
		p.byID[spec.ID] = t
	}

	for rank, spec := range file.Ranked() {
		if t := p.byID[spec.ID]; t != nil {
			t.Rank = rank
		}
	}
	file.Tasks = chosen
	for i, before := range file.Turns() {
		t := p.Tasks[i]
		for _, j := range before {
			t.Turns = append(t.Turns, chosen[j].ID)
		}
	}
	return nil
}

// markBases notes which tasks others may be built on. Only those need a fingerprint, which costs a diff.
func (p *Plan) markBases() {
	for _, t := range p.Tasks {
		_, landed := t.Landing()
		for _, id := range slices.Concat(t.Spec.Needs, t.Turns) {
			base := p.byID[id]
			_, baseLanded := base.Landing()
			// A task that is done still passes the turn on from one before it that is not.
			if !landed || !baseLanded {
				base.MayBeBase = true
			}
		}
	}
}

// peers returns every task of the file as the rules see it, whether it is in this run or not.
func (s selection) peers() []rules.Peer {
	var peers []rules.Peer
	for _, t := range s.tasks {
		peer := rules.Peer{ID: t.ID, Owns: t.Owns}
		if t.Box != (tasks.Box{}) {
			peer.Goal = t.Hash()
		}
		peers = append(peers, peer)
	}
	return append(peers, s.unfinishedLists...)
}

func (p *Plan) newTask(spec tasks.Task, s selection, peers []rules.Peer) *Task {
	namedAgain := slices.Contains(s.again, spec.ID)
	// The command "swarm do" always says "again", and yet reuses what it has paid for.
	fromFlags := p.File.Path == "" && len(s.tasks) == 1 && spec.Item == "" && namedAgain
	t := &Task{
		Spec:        spec,
		Mark:        message.MarkOf(spec),
		Again:       spec.Repeat || namedAgain,
		ignoreSaved: namedAgain && !fromFlags,
		Scope: rules.Scope{
			Owns:    spec.Owns,
			Extends: spec.Extends,
			Protect: p.File.Protect,
			Tests:   p.File.Tests,
			Peers:   peers,
			Flags:   fromFlags,
			Written: s.items[spec.ID].writtenOwns,
			Flaw:    s.items[spec.ID].flaw,
		},
	}
	t.SavedName = savedName(p.File, spec, t.Mark)
	if spec.Run == "" {
		t.Scope.Lines = spec.Limits.Lines
		t.Scope.Bytes = spec.Limits.Bytes
	}
	return t
}

// settleHopeless settles the tasks that no attempt could help.
func (p *Plan) settleHopeless() {
	for _, t := range p.Tasks {
		if refusal := t.Scope.Hopeless(); refusal != nil {
			t.Settled = &schedule.Settled{Status: event.Failed, Refusal: refusal}
			continue
		}
		for _, id := range t.Spec.Needs {
			need := p.byID[id]
			if need.Again || !p.Destination.OutOfReach(need.Mark) {
				continue
			}
			detail := fmt.Sprintf("It needs %s, which is only on the pull request's target; merge that into the branch.", id)
			refusal := &rules.Refusal{Reason: event.ReasonDependency, Detail: detail}
			t.Settled = &schedule.Settled{Status: event.Skipped, Refusal: refusal}
		}
	}
}
