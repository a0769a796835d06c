package answer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
)

// approval lands a refused change that a person has seen.
type approval struct {
	stored *storedChange
	origin *storedPlan // The plan of the run that refused the change, if that is known.
	person Person
	unseen string // The diff, if it has to go with the question.
}

// Approve returns the answer "yes" to the change that a task of an earlier run was refused for.
func Approve(ctx context.Context, runID, taskID string, person Person) (*Answer, error) {
	log, err := openLog(runID, taskID)
	if err != nil {
		return nil, err
	}
	stored, err := readChange(log, taskID)
	if err != nil {
		return nil, err
	}
	file, err := fileAt(ctx, stored.File, stored.FilePath, stored.Place)
	if err != nil {
		return nil, err
	}
	steps := &approval{stored: stored, person: person}
	a := &Answer{File: file, Options: prepare.Options{Answer: event.Approve}, Steps: steps}
	// The approval itself can do without the plan.
	if origin, err := readPlan(log, taskID); err == nil {
		a.origin = origin
		steps.origin = origin
		a.Options.Source = origin.Source
	}
	return a, nil
}

// Adopt makes the one task of a plan stand for the refused change, and shows that.
func (a *approval) Adopt(ctx context.Context, plan *prepare.Plan) error {
	t := plan.Tasks[0]
	store := plan.Spaces.Store
	made, err := store.Read(gitops.Hash(a.stored.Commit))
	if err != nil {
		return fmt.Errorf("the change of task %s is no longer in swarm's store\n"+
			"hint: run the task again, or apply the patch that swarm show names", t.Spec.ID)
	}
	if lost := plan.LostBelow(ctx, t, made.Parent); lost != "" {
		return fmt.Errorf("the change of task %s was made on top of task %s, which is no longer on the branch\n"+
			"hint: run the task again", t.Spec.ID, lost)
	}
	change, err := plan.Describe(t, made.Hash)
	if err != nil {
		return err
	}
	change.Since = queue.Hash(a.stored.Since)
	change.Seen = a.stored.Scope.Seen

	t.Saved = &change
	t.SavedName = a.stored.SavedName
	t.Scope = a.stored.Scope.scope()
	t.Approval = &prepare.Approval{
		Scope:       t.Scope,
		Refusal:     a.stored.Refusal.refusal(),
		NeedsReview: a.stored.NeedsReview,
	}
	// A landing from before the change was made does not count, but an earlier approval does.
	lastLanding, _ := t.Branch.Find(t.Mark, false)
	t.Again = store.Contains(ctx, made.Parent, lastLanding.Commit.Hash)
	if _, landed := t.Landing(); landed {
		return nil
	}
	if a.origin != nil {
		if err := a.origin.checkNoNeedReverted(t); err != nil {
			return err
		}
	}
	patches, err := store.Patches(ctx, made.Hash)
	if err != nil {
		return err
	}
	a.unseen = a.person.see(plan.Keys.Text(patches[0]))
	return nil
}

// Begin tells the person all that is wrong with the change, and puts their answer into the plan.
func (a *approval) Begin(ctx context.Context, plan *prepare.Plan) error {
	t := plan.Tasks[0]
	if _, landed := t.Landing(); landed || t.Settled != nil {
		return nil
	}
	store := plan.Spaces.Store
	made, err := store.Read(gitops.Hash(t.Saved.Commit))
	if err != nil {
		return err
	}
	found, err := examine(ctx, plan, t, rules.Change{
		Base:   made.Parent,
		Commit: made.Hash,
		Since:  gitops.Hash(t.Saved.Since),
	})
	if err != nil {
		return err
	}
	if found.unwaivable != nil {
		t.Approval.Refusal = found.unwaivable
		t.Settled = &schedule.Settled{Status: event.Failed, Refusal: found.unwaivable}
		return nil
	}
	if !a.person.agrees(ctx, a.unseen+plan.Keys.Text(found.String())) {
		t.Settled = &schedule.Settled{Status: event.Cancelled, Refusal: schedule.NotConfirmedRefusal}
		return nil
	}

	notes := message.NotesOf(made.Message)
	notes.Proven = found.proof.Proven
	notes.Proof = found.proof.Note
	if found.proof.Refusal != nil {
		// The advice below the first line is no longer needed.
		fault, _, _ := strings.Cut(found.proof.Refusal.Detail, "\n")
		notes.Proof = approvedNote + fault
	}
	approved, err := store.Reword(made.Hash, notes.Onto(message.Compose(t.Spec, message.Summary(made.Message))))
	if err != nil {
		return err
	}
	t.Saved.Commit = queue.Hash(approved)
	t.Scope = withAllWaived(t.Scope)
	t.Approval.Refusal = nil
	for _, refusal := range found.waivable {
		t.Approval.Waived = append(t.Approval.Waived, refusal.Reason)
	}
	return nil
}

// approvedNote starts the note on the proof of a change that has failed a trial.
const approvedNote = "A person approved it: "

// withAllWaived returns a scope in which only the rules hold that nobody can waive.
func withAllWaived(scope rules.Scope) rules.Scope {
	scope.Approved = true
	scope.Lines = 0
	scope.Bytes = 0
	return scope
}

// findings is all that is wrong with a refused change.
type findings struct {
	unwaivable *rules.Refusal   // A rule that not even a person can waive, if it breaks one.
	waivable   []*rules.Refusal // The others, one for each reason.
	proof      proof.Verdict
}

func (f *findings) add(refusal *rules.Refusal) {
	if refusal == nil {
		return
	}
	if !slices.ContainsFunc(f.waivable, func(other *rules.Refusal) bool { return other.Reason == refusal.Reason }) {
		f.waivable = append(f.waivable, refusal)
	}
}

// String says what a person waives by approving.
func (f *findings) String() string {
	var text strings.Builder
	for _, refusal := range f.waivable {
		fmt.Fprintf(&text, "\nYou would waive %s:\n", refusal.Reason)
		evidence := strings.TrimSpace(refusal.Detail + "\n" + clip.Quote(refusal.Output, 12))
		for line := range strings.Lines(evidence + "\n") {
			text.WriteString("    " + line)
		}
	}
	return text.String()
}

// examine finds all that is wrong with a change, since the worker stopped at the first thing.
func examine(ctx context.Context, plan *prepare.Plan, t *prepare.Task, change rules.Change) (*findings, error) {
	original := t.Approval.Refusal
	if original != nil && original.Final {
		return &findings{unwaivable: original}, nil
	}
	inspect := func(scope rules.Scope) (*rules.Refusal, error) {
		return rules.Inspect(ctx, plan.Spaces.Store, plan.Keys, &scope, change)
	}

	unwaivable, err := inspect(withAllWaived(t.Scope))
	if err != nil || unwaivable != nil {
		return &findings{unwaivable: unwaivable}, err
	}

	// An inspection reports one refusal, so the size comes out only with ownership waived.
	onlySize := t.Scope
	onlySize.Approved = true
	found := &findings{}
	for _, scope := range []rules.Scope{t.Scope, onlySize} {
		refusal, err := inspect(scope)
		if err != nil {
			return nil, err
		}
		found.add(refusal)
	}

	found.proof, err = prove(ctx, plan, t, change)
	if err != nil {
		return nil, err
	}
	found.add(found.proof.Refusal)
	if original != nil && original.Waivable() {
		found.add(original)
	}
	if t.Approval.NeedsReview {
		found.add(&rules.Refusal{Reason: event.ReasonReview, Detail: "The reviewer has not approved it."})
	}
	return found, nil
}

// prove returns what the change's tests are worth. It runs no trial that the refusing run has
// made, and none whose result could not refuse the change.
func prove(ctx context.Context, plan *prepare.Plan, t *prepare.Task, change rules.Change) (proof.Verdict, error) {
	if original := t.Approval.Refusal; original != nil && isOfProof(original.Reason) {
		return proof.Verdict{Refusal: original}, nil
	}
	made, err := plan.Spaces.Store.Read(change.Commit)
	if err != nil {
		return proof.Verdict{}, err
	}
	// Only a change that has passed its trials has a note on them.
	if notes := message.NotesOf(made.Message); notes.Proof != "" && !strings.HasPrefix(notes.Proof, approvedNote) {
		return proof.Verdict{Proven: notes.Proven, Note: notes.Proof}, nil
	}

	emit := func(e event.Event) {
		e.Task = t.Spec.ID
		plan.Record.Emit(e)
	}
	emit(event.Event{Kind: event.PhaseBegan, Phase: event.Verifying})
	prover := proof.Prover{Spaces: plan.Spaces, File: plan.File, Bench: proof.NewBench(1), Emit: emit}
	claim := proof.Claim{
		Task:         t.Spec,
		Scope:        &t.Scope,
		Change:       change,
		Env:          workspace.TaskEnv(t.Spec),
		OnlyRefusals: true,
	}
	return prover.Prove(ctx, claim)
}

// isOfProof reports whether a refusal comes from the trials of a change's tests.
func isOfProof(reason event.Reason) bool {
	switch reason {
	case event.ReasonNoRed, event.ReasonNoGreen, event.ReasonWeakTest, event.ReasonBrokeTests:
		return true
	default:
		return false
	}
}
