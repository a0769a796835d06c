package worker

import (
	"context"
	"errors"
	"fmt"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
)

// refresher returns the function that the built-in agent calls before each command.
// It runs setup again if the agent has changed an input, and that time is not the agent's.
func (a *attempt) refresher(clock *clock) func(context.Context) (note string, err error) {
	r := &workspace.Refresher{Space: a.space, Task: a.task, Choose: a.editsForSetup, Refuse: a.refusalOf}
	return func(ctx context.Context) (string, error) {
		resume := clock.pause()
		defer resume()
		note, err := r.Refresh(ctx)
		if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
			a.emit(event.Event{Kind: event.Ran, Name: event.Setup, Text: failed.Output})
			return "", fmt.Errorf("your command has not run. You changed an input of setup, and %w\n\n"+
				"The old dependencies are still installed. Setup runs again when you next change one of its inputs", err)
		}
		if err != nil { // The command still runs, since it may be the one that repairs the worktree.
			note = fmt.Sprintf("The installed dependencies may be out of date: %v.", err)
		}
		if note != "" && ctx.Err() == nil {
			a.emit(event.Event{Kind: event.Notice, Text: note})
		}
		return note, ctx.Err()
	}
}

func (a *attempt) editsForSetup(edits []gitops.Edit) []gitops.Edit {
	edits, _ = a.withoutCheckOutputs(edits)
	edits, _ = a.job.Scope.Afford(edits) // The refusal comes when the agent finishes.
	return edits
}

// refusalOf says why the rules refuse a commit on the job's base, or returns "".
func (a *attempt) refusalOf(ctx context.Context, commit gitops.Hash) (string, error) {
	change := rules.Change{Base: a.job.Base, Commit: commit, Since: a.job.Since}
	refusal, err := rules.Inspect(ctx, a.store, a.keys, &a.job.Scope, change)
	if refusal == nil {
		return "", err
	}
	return refusal.Detail, err
}
