package worker

import (
	"context"
	"errors"
	"fmt"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

const maxReviews = 3 // in one attempt

// verify commits the worktree and judges the commit: the rules, the proof, and
// then the review. The cheap comes before the dear.
func (a *attempt) verify(ctx context.Context, summary string) (*rules.Refusal, error) {
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Verifying})
	if err := a.snapshot(ctx, summary); err != nil {
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The change cannot be committed: %v.", err)}, ctx.Err()
	}
	if a.commit == a.Base {
		return a.verifyEmpty(ctx)
	}
	change := rules.Change{Base: a.Base, Commit: a.commit, Since: a.Since}
	if refusal, err := rules.Inspect(ctx, a.store, a.keys, &a.Scope, change); refusal != nil || err != nil {
		return refusal, err
	}
	trials, err := a.trials(change)
	if err != nil {
		return nil, err
	}
	for _, t := range trials {
		if refusal, err := a.try(ctx, t); refusal != nil || err != nil {
			return refusal, err
		}
	}
	return a.review(ctx, summary)
}

// verifyEmpty decides whether doing nothing was right.
func (a *attempt) verifyEmpty(ctx context.Context) (*rules.Refusal, error) {
	switch {
	case a.task.Run != "" || a.task.Repeat:
		return nil, nil
	case a.task.Test == "":
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: "The agent changed nothing."}, nil
	}
	return a.try(ctx, trial{event.Green, a.Base, event.ReasonAgent, "The agent changed nothing, and the test (%s) does not pass."})
}

// trial is one row of the proof: a command that must pass on a tree, or for the
// red step must not.
type trial struct {
	step   event.Step
	commit gitops.Hash
	reason event.Reason
	detail string // takes the command
}

func (a *attempt) trials(change rules.Change) ([]trial, error) {
	tests, err := rules.TestsOf(a.store, &a.Scope, change)
	if err != nil {
		return nil, err
	}
	var trials []trial
	if a.task.Test != "" {
		red, err := a.store.Graft(a.Base, a.commit, tests.All)
		if err != nil {
			return nil, err
		}
		trials = append(trials,
			trial{event.Red, red, event.ReasonNoRed, "The test (%s) passes on the old code, so it proves nothing; it has to fail without the change."},
			trial{event.Green, a.commit, event.ReasonNoGreen, "The test (%s) does not pass with the change, in a clean checkout that has no ignored files."})
	}
	if len(tests.Restore) > 0 {
		old, err := a.store.Graft(a.commit, a.Base, tests.Restore)
		if err != nil {
			return nil, err
		}
		trials = append(trials, trial{event.OldTests, old, event.ReasonBrokeTests,
			"The check (%s) fails on the new code with the tests as they were; if they are meant to change, add them to the task's owns."})
	}
	return trials, nil
}

// try runs a trial in a worktree of its own, where no stray file or process of
// the agent's can sway it.
func (a *attempt) try(ctx context.Context, t trial) (*rules.Refusal, error) {
	command, extra := a.task.Test, a.task.Sandbox
	if t.step == event.OldTests {
		command, extra = a.File.Check, tasks.Sandbox{}
	}
	a.emit(event.Event{Kind: event.Acted, Text: t.step + ": " + command})
	space, refusal, err := a.open(ctx, t.commit, extra)
	if space == nil {
		return refusal, err
	}
	defer space.Release()
	result, err := space.Run(ctx, sandbox.Command{Script: command, Env: a.env(), Timeout: a.task.Limits.Check})
	if err != nil {
		return nil, err
	}
	passed, output := result.OK(), result.String()
	if passed && t.step != event.OldTests && ranNoTests(result.Output) {
		passed, output = false, output+"\n[it ran no tests, so it has not passed]"
	}
	ok := passed != (t.step == event.Red)
	a.emit(event.Event{Kind: event.Ran, Name: t.step, OK: ok, Text: output})
	if ok {
		return nil, nil
	}
	return &rules.Refusal{Reason: t.reason, Detail: fmt.Sprintf(t.detail, command), Output: output}, nil
}

func (a *attempt) review(ctx context.Context, summary string) (*rules.Refusal, error) {
	if a.File.Review == "" {
		return nil, nil
	}
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Reviewing, Text: a.File.Review})
	diff, err := a.store.Patches(ctx, a.commit)
	if err != nil {
		return nil, err
	}
	a.reviews++
	switch verdict, err := a.team().Review(ctx, a.File.Review, a.task, summary, diff[0]); {
	case errors.Is(err, agent.ErrSteps), errors.Is(err, agent.ErrStuck):
		return &rules.Refusal{Reason: event.ReasonReview, Detail: fmt.Sprintf("The reviewer gave no verdict: %v.", err)}, nil
	case err != nil || verdict.Approve:
		return nil, err
	default:
		return &rules.Refusal{Reason: event.ReasonReview, Detail: "The reviewer objects: " + verdict.Comments}, nil
	}
}
