package coordinator

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
)

// Approve lands the change that a task of an earlier run was refused for. It asks
// no model, and is a run of its own with that run's settings. Options.Confirm is
// shown the diff and what the change breaks; if it is nil, the call is the approval.
//
// Every rule can be waived but protect, secret, fresh work and the check. The
// commit says which were.
func Approve(ctx context.Context, runID, taskID string, o Options) (*Report, error) {
	k, err := readKept(runID, taskID)
	if err == nil {
		err = k.locate(ctx)
	}
	if err != nil {
		return &Report{Version: event.Version, Error: err.Error(), Tasks: []event.Result{}}, err
	}
	o.Only, o.Again, o.NATS = nil, nil, NATS{}
	return execute(ctx, &k.File, o, k)
}

// locate makes sure that the change lands where it was meant to, even if the user
// has switched branches since.
func (k *kept) locate(ctx context.Context) error {
	k.File.Repo = k.Place.Repo
	for _, k.File.Branch = range slices.Compact([]string{k.File.Branch, k.Place.Branch}) {
		target, err := gitops.Locate(ctx, k.File.Repo, k.File.Branch)
		if err == nil && target.String() == k.Place.Where {
			return nil
		} else if err != nil && k.File.Branch != "" {
			return err
		}
	}
	return fmt.Errorf("the change was meant for %s, and work would now land elsewhere\nhint: git switch %s", k.Place.Where, k.Place.Branch)
}

// adopt makes the run's one task stand for the kept change.
func (k *kept) adopt(ctx context.Context, t *task, r *run) error {
	change, err := r.store.Read(k.Commit)
	if err != nil {
		return fmt.Errorf("the change of task %s is no longer in swarm's store\nhint: run the task again, or apply the patch that swarm show names", t.ID)
	}
	if id := r.gone(ctx, change.Parent); id != "" {
		return fmt.Errorf("the change of task %s was made on top of task %s, which is no longer on the branch\nhint: run the task again", t.ID, id)
	}
	t.approval, t.heldName, t.scope, t.change, t.since, t.held = k, k.Name, k.Scope, k.Commit, k.Since, false
	t.judged = k.Refusal
	// What the branch held before the change was made does not count; an earlier approval does.
	t.again = r.store.Contains(ctx, change.Parent, r.branch.Before[t.mark].Hash)
	return nil
}

// reconsider takes the place of an attempt. It finds all that is wrong with a kept
// change, since the worker stopped at the first thing, and asks the user.
func (s *scheduler) reconsider(ctx context.Context, t *task) (verdict, error) {
	failed := func(why *rules.Refusal) verdict {
		t.judged = why
		return verdict{task: t, status: event.Failed, refusal: why}
	}
	if why := t.approval.Refusal; why != nil && why.Final {
		return failed(why), nil
	}
	commit, err := s.store.Read(t.change)
	if err != nil {
		return verdict{task: t}, err
	}
	change, approved := rules.Change{Base: commit.Parent, Commit: t.change, Since: t.since}, t.scope
	approved.Approved = true
	limited := approved
	approved.Lines, approved.Bytes = 0, 0

	var broken []*rules.Refusal
	note := func(why *rules.Refusal) {
		if why != nil && !slices.Contains(t.waived, why.Reason) {
			broken, t.waived = append(broken, why), append(t.waived, why.Reason)
		}
	}
	for _, scope := range []*rules.Scope{&approved, &t.scope, &limited} {
		why, err := rules.Inspect(ctx, s.store, s.keys, scope, change)
		if err != nil {
			return verdict{task: t}, err
		} else if why != nil && scope == &approved {
			return failed(why), nil
		}
		note(why)
	}
	s.record.emit(Event{Kind: event.PhaseBegan, Task: t.ID, Phase: event.Verifying})
	prover := *s.prover
	prover.Emit = func(e Event) {
		e.Task = t.ID
		s.record.emit(e)
	}
	proven, err := prover.Prove(ctx, proof.Claim{Task: t.Task, Scope: &t.scope, Change: change, Env: workspace.TaskEnv(t.Task)})
	if err != nil {
		return verdict{task: t}, err
	}
	note(proven.Refusal)
	if why := t.approval.Refusal; why != nil && waivable(why) {
		note(why)
	}
	if t.approval.Review {
		note(&rules.Refusal{Reason: event.ReasonReview, Detail: "The reviewer has not approved it."})
	}
	if v := s.confirm(ctx, t, remarks(broken)); v.status != "" {
		return v, nil
	}
	if proven.Refusal != nil {
		fault, _, _ := strings.Cut(proven.Refusal.Detail, "\n") // the advice below it is no longer needed
		proven.Note = "A person approved it: " + fault
	}
	t.scope = approved
	notes := message.Notes{Proven: proven.Proven, Proof: proven.Note, Agent: message.NotesOf(commit.Message).Agent}
	t.change, err = s.store.Reword(t.change, notes.Onto(message.Compose(t.Task, message.Summary(commit.Message))))
	return verdict{task: t}, err
}

// waivable reports whether a person can overrule a refusal.
func waivable(why *rules.Refusal) bool {
	return !why.Final && !slices.Contains([]event.Reason{event.ReasonCheck, event.ReasonSetup, event.ReasonPush, event.ReasonSecret}, why.Reason)
}

// remarks says what a person waives by approving.
func remarks(broken []*rules.Refusal) string {
	var text strings.Builder
	for _, why := range broken {
		fmt.Fprintf(&text, "\nYou would waive %s:\n", why.Reason)
		for line := range strings.Lines(strings.TrimSpace(why.Detail+"\n"+clip.Quote(why.Output, 12)) + "\n") {
			text.WriteString("    " + line)
		}
	}
	return text.String()
}
