package worker

import (
	"context"
	"path"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/script"
)

// editWatcher tells a model that it has changed what its task may not, in the result of the
// very call that did so. It judges the diff, as finish does, so it also sees what a command edits.
type editWatcher struct {
	attempt *attempt
	judged  gitops.Hash // The worktree as it was last judged.
}

// afterEdit returns a warning about the files that have changed since it was last called,
// or "". File is the one file that the call wrote, and is empty for a command.
func (w *editWatcher) afterEdit(ctx context.Context, file string) string {
	a := w.attempt
	mayHoldFreshWork := a.job.Since != a.job.Base
	if file != "" && !mayHoldFreshWork && a.job.Scope.OwnsByName(path.Clean(file)) {
		return ""
	}
	// The warning is only a courtesy. A fault of the store shows at finish.
	refusal, _ := w.judgeNewEdits(ctx)
	if refusal == nil {
		return ""
	}
	a.lastWarning = refusal
	return "Warning: finish will refuse this for ownership. " + refusal.String() +
		"\nUndo that, or else call give_up if the goal cannot be met without it. " +
		"You cannot change what the task owns." + approvalAdvice(refusal)
}

// approvalAdvice says how to leave a change that a person can land as it is.
func approvalAdvice(refusal *rules.Refusal) string {
	if refusal.Final {
		return ""
	}
	return " If you complete the change and call finish first, a person can approve it."
}

func (w *editWatcher) judgeNewEdits(ctx context.Context) (*rules.Refusal, error) {
	a := w.attempt
	commit, err := a.space.Draft(ctx, a.task, func(edits []gitops.Edit) []gitops.Edit {
		edits, _ = a.withoutCheckOutputs(edits)
		edits, _ = a.job.Scope.Afford(edits)
		return edits
	})
	if err != nil {
		return nil, err
	}
	changed, err := a.store.Changed(w.judged, commit)
	if err != nil || len(changed) == 0 {
		return nil, err
	}
	w.judged = commit
	change := rules.Change{Base: a.job.Base, Commit: commit, Since: a.job.Since}
	return rules.InspectPaths(ctx, a.store, &a.job.Scope, change, changed)
}

// offerWayForward adds to the refusal that ends an attempt what a person needs to answer it.
func (a *attempt) offerWayForward(refusal *rules.Refusal) {
	rewordsTests := refusal.RewordsTests || refusal.Reason == event.ReasonBrokeTests

	// A model that heeds a warning gives up before finish has refused anything.
	if warning := a.lastWarning; warning != nil && refusal.Reason == event.ReasonGaveUp {
		refusal.Detail += "\nIt had been warned: " + warning.Detail
		rewordsTests = warning.RewordsTests
	}

	// Nobody knows yet which files such a change needs, so the command names them all.
	hasNoPaths := len(a.task.Owns)+len(a.task.Extends) == 0
	if rewordsTests && hasNoPaths && !refusal.Final {
		command := "swarm retry " + script.Quote(a.task.ID) + " --owns '**'"
		refusal.Detail += "\nIf the goal has to reword tests, as a rename does, run: " + command
	}
}
