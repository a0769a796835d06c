package drive

import (
	"context"
	"errors"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/coordinator/internal/stacking"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// attempts makes attempts. Its methods run in jobs, so it holds nothing that changes.
type attempts struct {
	plan    *prepare.Plan
	runner  Runner
	bench   *proof.Bench
	confirm func(ctx context.Context, diff string) bool
}

// attempt is all that one attempt starts from.
type attempt struct {
	task     *prepare.Task
	order    schedule.StartAttempt
	onTop    []*stacking.Change // The queued changes that it is built on.
	brief    agent.Brief
	tipCheck *proof.Checked // Nil before the first check of the tip has ended.
}

// run makes an attempt. An error stops the run, and the outcome is then [schedule.Aborted].
func (w *attempts) run(ctx context.Context, a attempt) (schedule.Outcome, error) {
	spec := a.task.Spec
	if w.tokensSpent(spec) {
		return schedule.Refused{Refusal: refuseRetry(spec, a.order.Earlier)}, nil
	}
	tip := gitops.Hash(a.order.Tip)
	base, err := w.plan.Stacker.StartingPoint(ctx, tip, a.onTop)
	if errors.Is(err, stacking.ErrMisfit) {
		return schedule.BaseDidNotFit{}, nil
	}
	if err != nil {
		return schedule.Aborted{}, err
	}

	a.brief.Earlier = w.describeEarlier(ctx, a.order, base)
	if a.brief.Earlier == nil && a.task.Retry != nil {
		a.brief.Earlier = w.describeKept(ctx, a.task, base)
	}
	job := worker.Job{
		Attempt: a.order.Attempt,
		Base:    base,
		Since:   gitops.Hash(a.order.Since),
		Ahead:   base != tip,
		Checked: a.tipCheck,
		Relief:  a.order.HasFallback,
		File:    w.plan.File,
		Brief:   a.brief,
		Scope:   w.plan.ScopeOf(a.task, a.order.Seen),
	}
	spent := func() bool { return w.mustStopSpending(spec) }
	link := worker.Link{Emit: w.plan.Record.Emit, Spent: spent, Bench: w.bench}
	result, err := w.runner.Run(ctx, job, link)
	if err == nil && result.Commit == "" && result.Refusal == nil && result.Limit == nil {
		result, err = w.tickOnly(a.task, base)
	}
	work, workErr := w.describeWork(a.task, result.Commit)
	if err == nil {
		err = workErr
	}

	switch {
	case err != nil && ctx.Err() != nil:
		return schedule.Aborted{Work: work}, err
	case err != nil:
		return schedule.Aborted{Work: work, Refusal: result.Refusal}, err
	case result.Limit != nil:
		limit := result.Limit
		return schedule.UsageLimit{
			Work:   work,
			Agent:  limit.Agent,
			Words:  limit.Words,
			After:  limit.After,
			Waited: limit.Waited,
		}, nil
	case result.Refusal != nil:
		return schedule.Refused{Work: work, Refusal: w.nameTokenLimit(spec, result.Refusal)}, nil
	case result.Commit == "":
		return schedule.NoChange{}, nil
	default:
		return w.offer(ctx, work)
	}
}

// reuse offers a saved change in place of an attempt.
func (w *attempts) reuse(ctx context.Context, order schedule.ReuseChange) (schedule.Outcome, error) {
	if w.plan.Task(order.Task).Approval != nil {
		// A person has just confirmed this very change.
		return schedule.ChangeReady{Work: order.Work}, nil
	}
	text := "reusing the change that it has finished already"
	if order.FromEarlierRun {
		text = "picked up the change that an earlier run finished"
	}
	w.plan.Record.Emit(event.Event{Kind: event.Notice, Task: order.Task, Text: text})
	return w.offer(ctx, order.Work)
}

// offer asks the user about a finished change, if they want to be asked.
func (w *attempts) offer(ctx context.Context, work schedule.Work) (schedule.Outcome, error) {
	if w.confirm == nil {
		return schedule.ChangeReady{Work: work}, nil
	}
	patches, err := w.plan.Spaces.Store.Patches(ctx, gitops.Hash(work.Commit))
	if err != nil {
		return schedule.Aborted{Work: work}, err
	}
	if !w.confirm(ctx, w.plan.Keys.Text(patches[0])) {
		return schedule.NotConfirmed{Work: work}, nil
	}
	return schedule.ChangeReady{Work: work}, nil
}

func (w *attempts) describeWork(t *prepare.Task, commit gitops.Hash) (schedule.Work, error) {
	if commit == "" {
		return schedule.Work{}, nil
	}
	change, err := w.plan.Describe(t, commit)
	return schedule.Work{Commit: change.Commit, Paths: change.Paths, Fingerprint: change.Fingerprint}, err
}

// describeEarlier returns what an agent is told of the previous attempt, if there was one.
func (w *attempts) describeEarlier(ctx context.Context, order schedule.StartAttempt, base gitops.Hash) *agent.Earlier {
	if order.Earlier == nil {
		return nil
	}
	refusal := order.Earlier.Refusal
	earlier := &agent.Earlier{Reason: refusal.Reason, Detail: refusal.Detail, Output: refusal.Output}
	commit := gitops.Hash(order.Earlier.Commit)
	if commit == "" {
		return earlier
	}
	earlier.Diff = w.diffOf(ctx, commit)
	// A command starts from a clean worktree, since it would make the same edits once more.
	isCommand := order.Agent == "" || w.plan.File.Agents[order.Agent].Command != ""
	if order.Earlier.Carry && !isCommand {
		earlier.Carry = w.plan.Stacker.Carry(ctx, commit, base)
	}
	return earlier
}

// diffOf returns the diff of an earlier change, or "" if it cannot be read. An agent can do without.
func (w *attempts) diffOf(ctx context.Context, commit gitops.Hash) string {
	patches, err := w.plan.Spaces.Store.Patches(ctx, commit)
	if err != nil {
		return ""
	}
	return w.plan.Keys.Patch(patches[0])
}

// tickOnly is for an attempt that changed nothing. If its task is an item of a checklist whose
// inner items have left nothing to do, it returns an empty change, so that the box is ticked.
func (w *attempts) tickOnly(t *prepare.Task, base gitops.Hash) (worker.Outcome, error) {
	taskFile := w.plan.TaskFile
	if !t.Spec.Box.Parent || taskFile == "" {
		return worker.Outcome{}, nil
	}
	store := w.plan.Spaces.Store
	list, err := store.ReadFile(base, taskFile)
	if err == nil && tasks.ReadChecklist(list).Unfinished(t.Spec.Box) {
		detail := "The agent changed nothing, and on the branch a box inside this item is still empty. " +
			"Pull and run the checklist again, or tick that box."
		return worker.Outcome{Refusal: &rules.Refusal{Reason: event.ReasonAgent, Detail: detail, GaveUp: true}}, nil
	}
	empty, err := store.Graft(base, base, []string{taskFile})
	if err != nil {
		return worker.Outcome{}, err
	}
	notes := message.Notes{Proof: "It only ticks its box."}
	commit, err := store.Reword(empty, notes.Onto(message.Compose(t.Spec, "")))
	return worker.Outcome{Commit: commit}, err
}
