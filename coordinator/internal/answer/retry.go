package answer

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// Amendment is what a person adds to a task for one retry.
type Amendment struct {
	Words   string   // What the agent is told.
	Owns    []string // More paths that the task owns.
	Extends []string // More paths that it may add to.
	Agent   string   // The agent that does the work, in place of the task's own.
	File    string   // The task file that defines the agents, in place of the run's.
}

// retry is a new attempt at a task that has not succeeded.
type retry struct {
	log      *runlog.Log
	origin   *storedPlan
	task     *storedTask
	words    string
	refusal  *rules.Refusal // Why the task did not land.
	warnings []string
}

// Retry returns the answer "nearly" to a task of an earlier run.
func Retry(ctx context.Context, runID, taskID string, amendment Amendment) (*Answer, error) {
	log, err := openLog(runID, taskID)
	if err != nil {
		return nil, err
	}
	if err := checkRetriable(log, taskID); err != nil {
		return nil, err
	}
	origin, err := readPlan(log, taskID)
	if err != nil {
		return nil, err
	}
	r := &retry{log: log, origin: origin, task: origin.task(taskID), words: strings.TrimSpace(amendment.Words)}
	if r.task == nil {
		return nil, fmt.Errorf("run %s has not kept the paths and the test of task %s, and no task file has them\n"+
			"hint: run the task again", log.Run.ID, taskID)
	}
	r.findKeptWork()

	file, err := fileAt(ctx, origin.File, origin.FilePath, origin.Place)
	if err != nil {
		return nil, err
	}
	spec := r.currentSpec()
	spec.Needs = nil
	if err := amendment.widen(&spec); err != nil {
		return nil, err
	}
	if err := amendment.chooseAgents(origin, file, &spec); err != nil {
		return nil, err
	}
	file.Tasks = []tasks.Task{spec}

	options := prepare.Options{Answer: event.Retry, Source: origin.Source}
	if r.task.Again {
		options.Again = []string{taskID}
	}
	return &Answer{File: file, Options: options, Steps: r, origin: origin}, nil
}

func checkRetriable(log *runlog.Log, taskID string) error {
	t := log.Task(taskID)
	switch {
	case log.Run.Answer == event.Undo:
		return fmt.Errorf("task %s is an undo, which no agent works on\nhint: run swarm undo again", taskID)
	case !t.Ended():
		return fmt.Errorf("run %s is still working on task %s\nhint: wait until the task has ended", log.Run.ID, taskID)
	case t.Status.OK():
		return fmt.Errorf("task %s is %s in run %s, so there is nothing to retry\n"+
			"hint: to make its change anew, use swarm run --again %[1]s", taskID, t.Status, log.Run.ID)
	default:
		return nil
	}
}

// findKeptWork finds out why the task did not land, and what it had made by then. If that was
// nothing and the run was itself a retry, the work that this started from still counts.
func (r *retry) findKeptWork() {
	result := r.log.Task(r.task.Spec.ID).Result
	r.refusal = &rules.Refusal{Reason: result.Reason, Detail: result.Detail}
	if result.Reason == "" {
		r.refusal.Reason = event.Reason(result.Status)
	}
	if result.Patch != "" {
		r.task.Kept = storedWork{Patch: result.Patch}
	}
	if change, err := readChange(r.log, result.ID); err == nil {
		r.task.Kept.Commit = change.Commit
		if change.Refusal != nil {
			r.refusal = change.Refusal.refusal()
		}
	}
}

// currentSpec returns the task as its file has it today, since a refusal often asks for an edit
// there. If the file has it no more, or with another goal, it returns the task as it was run.
func (r *retry) currentSpec() tasks.Task {
	spec := r.task.Spec
	file, err := tasks.Load(r.origin.FilePath)
	if err != nil || spec.Box != (tasks.Box{}) {
		return spec
	}
	at := slices.IndexFunc(file.Tasks, func(t tasks.Task) bool { return t.ID == spec.ID })
	if at < 0 {
		return spec
	}
	today := file.Tasks[at]
	if today.Hash() != spec.Hash() {
		r.warnings = append(r.warnings, fmt.Sprintf("the task file has another goal or command for %s by now, "+
			"and this retries the old one\nhint: for the new one, use swarm run --only %[1]s", spec.ID))
		return spec
	}
	// A flag of the run may have chosen the agent.
	today.Agent = spec.Agent
	return today
}

func (r *retry) Adopt(ctx context.Context, plan *prepare.Plan) error {
	t := plan.Tasks[0]
	store := plan.Spaces.Store
	// A landing since the earlier run began counts even for a task that repeats.
	lastLanding, _ := t.Branch.Find(t.Mark, false)
	t.Again = t.Again && store.Contains(ctx, gitops.Hash(r.log.Run.Base), lastLanding.Commit.Hash)
	if _, landed := t.Landing(); landed {
		return nil
	}
	if err := r.checkNeeds(plan, t); err != nil {
		return err
	}

	t.Saved = nil
	t.Scope.Peers = storedScope{Peers: r.origin.Peers}.scope().Peers
	t.Scope.Trust = r.withAllNeeds()
	t.Scope.Flags = r.task.Flags
	t.Scope.Written = r.task.Written
	t.Scope.Flaw = r.task.Flaw
	t.Retry = &prepare.Retry{Words: r.words, Refusal: r.refusal}

	kept := r.task.Kept
	if _, err := store.Read(gitops.Hash(kept.Commit)); err == nil {
		t.Retry.Commit = gitops.Hash(kept.Commit)
	} else if patch, err := os.ReadFile(kept.Patch); err == nil {
		t.Retry.Patch = string(patch)
	} else if kept != (storedWork{}) {
		r.warnings = append(r.warnings, "the kept change has been removed, so the task starts afresh")
	}
	if t.Spec.Run != "" && r.words != "" {
		r.warnings = append(r.warnings, "the task is a command and no agent, so it sees your words only on its standard input")
	}
	return nil
}

// checkNeeds makes sure that what the task builds on is on the branch.
func (r *retry) checkNeeds(plan *prepare.Plan, t *prepare.Task) error {
	if err := r.origin.checkNoNeedReverted(t); err != nil {
		return err
	}
	for _, id := range r.task.Spec.Needs {
		need := r.origin.task(id)
		if need == nil {
			continue
		}
		// A task may be done with no commit, as when it had nothing to change or its box was ticked by hand.
		then := r.log.Task(id)
		wasDone := then == nil || then.Status == event.Unchanged || (then.Status == event.Done && then.Commit == "")
		if !wasDone && !plan.Destination.HasLanded(message.MarkOf(need.Spec)) {
			return fmt.Errorf("task %s needs %s, which has not landed\nhint: answer that one first", t.Spec.ID, id)
		}
	}
	return nil
}

// withAllNeeds returns the ids of the task and of all that it needs, however indirectly.
func (r *retry) withAllNeeds() []string {
	ids := []string{r.task.Spec.ID}
	for i := 0; i < len(ids); i++ {
		t := r.origin.task(ids[i])
		if t == nil {
			continue
		}
		for _, need := range t.Spec.Needs {
			if !slices.Contains(ids, need) {
				ids = append(ids, need)
			}
		}
	}
	return ids
}

func (r *retry) Begin(_ context.Context, plan *prepare.Plan) error {
	for _, text := range r.warnings {
		plan.Record.Warn(text)
	}
	return nil
}
