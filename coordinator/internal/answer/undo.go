package answer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// undo takes back a landed task, and the landed tasks that need it, in one commit.
type undo struct {
	id     string
	person Person
	graph  *graph
	landed []landedTask // What is taken back, the latest first.
}

// Undo returns the answer "take it back" to a task of an earlier run.
func Undo(ctx context.Context, runID, taskID string, person Person) (*Answer, error) {
	log, err := openLog(runID, taskID)
	if err != nil {
		return nil, err
	}
	if log.Run.Answer == event.Undo {
		return nil, fmt.Errorf("task %s is itself an undo\n"+
			"hint: git revert its commit, or use swarm run --again to make the tasks anew", taskID)
	}
	origin, err := readPlan(log, taskID)
	if err != nil {
		return nil, err
	}
	file, err := fileAt(ctx, origin.File, origin.FilePath, origin.Place)
	if err != nil {
		return nil, err
	}
	known, err := readGraph(log, origin)
	if err != nil {
		return nil, err
	}

	spec := tasks.Task{ID: event.UndoPrefix + taskID, Goal: "Take back task " + taskID + ".", Limits: file.Limits}
	settings := withoutAgents(*file, spec)
	settings.Repo = file.Repo
	// The task may have been undone and made anew before.
	options := prepare.Options{Answer: event.Undo, Source: origin.Source, Again: []string{spec.ID}}
	return &Answer{File: &settings, Options: options, Steps: &undo{id: taskID, person: person, graph: known}}, nil
}

func (u *undo) Adopt(ctx context.Context, plan *prepare.Plan) (err error) {
	t := plan.Tasks[0]
	t.Saved = nil
	// It may change what its tasks have changed, and their boxes. What is protected stays so.
	t.Scope = withAllWaived(t.Scope)
	t.Scope.TaskFile = ""
	t.Approval = &prepare.Approval{IsUndo: true}
	u.landed, err = u.graph.landedWithDependents(ctx, plan, u.id)
	return err
}

func (u *undo) Begin(ctx context.Context, plan *prepare.Plan) error {
	t := plan.Tasks[0]
	store := plan.Spaces.Store
	tip := t.Branch.Tip
	revert, refusal, err := u.revert(ctx, plan, tip)
	if err != nil {
		return err
	}
	if refusal != nil {
		t.Settled = &schedule.Settled{Status: event.Failed, Refusal: refusal}
		return nil
	}

	notes := message.Notes{Proof: "It only takes back what had landed."}
	revert, err = store.Reword(revert, notes.Onto(message.Compose(t.Spec, u.summary(t.Spec))))
	if err != nil {
		return err
	}
	patches, err := store.Patches(ctx, revert)
	if err != nil {
		return err
	}
	unseen := u.person.see(plan.Keys.Text(patches[0]))
	if !u.person.agrees(ctx, unseen+u.consequences(t.Branch.Name)) {
		t.Settled = &schedule.Settled{Status: event.Cancelled, Refusal: schedule.NotConfirmedRefusal}
		return nil
	}

	change, err := plan.Describe(t, revert)
	change.Since = queue.Hash(tip)
	t.Saved = &change
	for _, task := range u.landed {
		t.Approval.Undoes = append(t.Approval.Undoes, task.mark)
	}
	return err
}

// revert returns one commit on the tip that takes back all the tasks, or why there can be none.
func (u *undo) revert(ctx context.Context, plan *prepare.Plan, tip gitops.Hash) (gitops.Hash, *rules.Refusal, error) {
	store := plan.Spaces.Store
	top := tip
	for _, task := range u.landed {
		if plan.Destination.OutOfReach(task.mark) {
			detail := fmt.Sprintf("Task %s is only on the pull request's target; merge that into the branch.",
				task.mark.ID)
			return "", &rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}, nil
		}
		var err error
		top, err = revertOnto(ctx, store, task.change, top, plan.TaskFile)
		if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
			detail := fmt.Sprintf("Task %s cannot be taken back without later work in %s.\n"+
				"Undo that work first, or use git revert %.8s and settle the conflict yourself.",
				task.mark.ID, strings.Join(conflict.Paths, ", "), task.change.Hash)
			return "", &rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}, nil
		}
		if err != nil {
			return "", nil, err
		}
	}
	paths, err := store.Changed(tip, top)
	if err != nil {
		return "", nil, err
	}
	if len(paths) == 0 {
		detail := fmt.Sprintf("Later work has already removed all that task %s had changed.", u.id)
		return "", &rules.Refusal{Reason: event.ReasonConflict, Detail: detail, Final: true}, nil
	}
	all, err := store.Graft(tip, top, paths)
	return all, nil, err
}

// summary returns the subject and the body of the commit, in the words that git revert uses.
func (u *undo) summary(spec tasks.Task) string {
	named := slices.IndexFunc(u.landed, func(t landedTask) bool { return t.mark.ID == u.id })
	subject, _, _ := strings.Cut(u.landed[named].change.Message, "\n")
	lines := []string{`Revert "` + subject + `"`, "", spec.Goal, ""}
	for _, task := range u.landed {
		if !task.squashed {
			lines = append(lines, message.Revert+string(task.change.Hash)+".")
		}
	}
	return strings.Join(lines, "\n")
}

// consequences says what a person agrees to.
func (u *undo) consequences(branch string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\nOn %s, you would take back:\n", branch)
	for _, task := range slices.Backward(u.landed) {
		fmt.Fprintf(&text, "    %s (%.8s)", task.mark.ID, task.change.Hash)
		if task.mark.ID != u.id {
			fmt.Fprintf(&text, ", which needs %s", u.id)
		}
		if task.repeats {
			text.WriteString("; it is a repeat task, so the next run will do it again")
		}
		text.WriteString("\n")
	}
	return text.String()
}
