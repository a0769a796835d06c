// Package proof judges what a commit's tests are worth, by running them on
// trees made from it. It does not know who made the commit.
//
// Start with [Prover.Prove]. [Prover.Check] is the run that gates a push.
package proof

import (
	"context"
	"errors"
	"fmt"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Prover runs one task file's commands on commits, each time in a worktree of
// its own, where no stray file or process can sway them.
type Prover struct {
	Spaces *workspace.Pool
	File   *tasks.File
	Emit   func(event.Event)
}

// Claim is a change that says it does a task.
type Claim struct {
	Task   tasks.Task
	Scope  *rules.Scope
	Change rules.Change
	Named  string   // the test command that the worker named, if any
	Env    []string // more variables for the commands, as NAME=value
}

// Verdict is what a change's tests are worth.
type Verdict struct {
	Refusal *rules.Refusal // why it may not land
	Proven  bool
	Note    string // for a person: how it was proven, or why not
}

// Prove runs the trials that apply to a change.
func (p *Prover) Prove(ctx context.Context, c Claim) (Verdict, error) {
	trials, err := p.trials(c)
	if err != nil {
		return Verdict{}, err
	}
	for _, t := range trials {
		if refusal, err := p.try(ctx, c, t); refusal != nil || err != nil {
			return Verdict{Refusal: refusal}, err
		}
	}
	return Verdict{Proven: c.Task.Test != ""}, nil
}

// Needless is Prove for an empty change: the task's test must pass as it is.
func (p *Prover) Needless(ctx context.Context, c Claim) (*rules.Refusal, error) {
	return p.try(ctx, c, trial{event.Green, c.Change.Base, event.ReasonAgent, "The agent changed nothing, and the test (%s) does not pass."})
}

// trial is one row of the proof: a command that must pass on a tree, or for the
// red step must not.
type trial struct {
	step   event.Step
	commit gitops.Hash
	reason event.Reason
	detail string // takes the command
}

func (p *Prover) trials(c Claim) ([]trial, error) {
	store, base, commit := p.Spaces.Store, c.Change.Base, c.Change.Commit
	tests, err := rules.TestsOf(store, c.Scope, c.Change)
	if err != nil {
		return nil, err
	}
	var trials []trial
	if c.Task.Test != "" {
		red, err := store.Graft(base, commit, tests.All)
		if err != nil {
			return nil, err
		}
		trials = append(trials,
			trial{event.Red, red, event.ReasonNoRed, "The test (%s) passes on the old code, so it proves nothing; it has to fail without the change."},
			trial{event.Green, commit, event.ReasonNoGreen, "The test (%s) does not pass with the change, in a clean checkout that has no ignored files."})
	}
	if len(tests.Restore) > 0 {
		old, err := store.Graft(commit, base, tests.Restore)
		if err != nil {
			return nil, err
		}
		trials = append(trials, trial{event.OldTests, old, event.ReasonBrokeTests,
			"The check (%s) fails on the new code with the tests as they were; if they are meant to change, add them to the task's owns."})
	}
	return trials, nil
}

func (p *Prover) try(ctx context.Context, c Claim, t trial) (*rules.Refusal, error) {
	command, extra := c.Task.Test, c.Task.Sandbox
	if t.step == event.OldTests {
		command, extra = p.File.Check, tasks.Sandbox{}
	}
	p.Emit(event.Event{Kind: event.Acted, Text: t.step + ": " + command})
	space, refusal, err := p.Open(ctx, t.commit, extra)
	if space == nil {
		return refusal, err
	}
	defer space.Release()
	result, err := space.Run(ctx, sandbox.Command{Script: command, Env: c.Env, Timeout: c.Task.Limits.Check})
	if err != nil {
		return nil, err
	}
	passed, output := result.OK(), result.String()
	if passed && t.step != event.OldTests && ranNoTests(result.Output) {
		passed, output = false, output+"\n[it ran no tests, so it has not passed]"
	}
	ok := passed != (t.step == event.Red)
	p.Emit(event.Event{Kind: event.Ran, Name: t.step, OK: ok, Text: output})
	if ok {
		return nil, nil
	}
	return &rules.Refusal{Reason: t.reason, Detail: fmt.Sprintf(t.detail, command), Output: output}, nil
}

// Open returns a workspace at commit, or else why there is none.
func (p *Prover) Open(ctx context.Context, commit gitops.Hash, extra tasks.Sandbox) (*workspace.Workspace, *rules.Refusal, error) {
	space, err := p.Spaces.Open(ctx, commit, p.File, extra)
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		p.Emit(event.Event{Kind: event.Ran, Name: event.Setup, Text: failed.Output})
		return nil, &rules.Refusal{Reason: event.ReasonSetup, Detail: fmt.Sprintf("The setup (%s) failed.", failed.Command), Output: failed.Output}, nil
	}
	if err == nil && space.SetupOutput != nil {
		p.Emit(event.Event{Kind: event.Ran, Name: event.Setup, OK: true, Text: *space.SetupOutput})
	}
	return space, nil, err
}
