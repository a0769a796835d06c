package worker

import (
	"context"
	"fmt"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
)

// snapshot is the worktree at one moment.
type snapshot struct {
	// commit holds the change. It is the job's base if nothing has changed.
	commit gitops.Hash
	// work says what the commit lacks, and what the author did with git.
	work workspace.Work
	// checkOutputs are the task's files that the commit lacks because the check writes them too.
	checkOutputs []string
	// tooLarge is set if the commit lacks files because of their size.
	tooLarge *rules.Refusal
}

// isUnchanged reports whether the latest snapshot holds no change.
func (a *attempt) isUnchanged() bool { return a.latest.commit == a.job.Base }

// takeSnapshot commits the worktree, and makes that the latest snapshot.
func (a *attempt) takeSnapshot(ctx context.Context, summary string) error {
	var s snapshot
	choose := func(edits []gitops.Edit) []gitops.Edit {
		edits, s.checkOutputs = a.withoutCheckOutputs(edits)
		edits, s.tooLarge = a.job.Scope.Afford(edits)
		return edits
	}
	work, err := a.space.Commit(ctx, a.commitMessage(summary, proof.Verdict{}), a.task, choose)
	if err != nil {
		return err
	}
	s.commit = work.Commit
	s.work = work
	a.latest = s
	return nil
}

// withoutCheckOutputs drops the files that the check writes. It also returns those of
// them that lie in the task's paths, since the author may have meant to commit them.
func (a *attempt) withoutCheckOutputs(edits []gitops.Edit) (kept []gitops.Edit, inTaskPaths []string) {
	if a.job.Checked == nil {
		return edits, nil
	}
	hasNoPaths := len(a.task.Owns)+len(a.task.Extends) == 0
	for _, e := range edits {
		switch {
		case !a.job.Checked.Wrote(a.task, e.Path):
			kept = append(kept, e)
		case hasNoPaths || a.task.Owns.Match(e.Path) || a.task.Extends.Match(e.Path):
			inTaskPaths = append(inTaskPaths, e.Path)
		}
	}
	return kept, inTaskPaths
}

func (a *attempt) commitMessage(summary string, verdict proof.Verdict) string {
	notes := message.Notes{Proven: verdict.Proven, Proof: verdict.Note, Agent: a.author.credit()}
	return a.keys.Text(notes.Onto(message.Compose(a.task, summary)))
}

// saveUnfinished commits work that did not succeed, before the worktree is wiped. If
// that fails, it moves the files aside. It returns the refusal, which then says where they are.
func (a *attempt) saveUnfinished(ctx context.Context, refusal *rules.Refusal) *rules.Refusal {
	err := a.takeSnapshot(ctx, "")
	if err == nil {
		// Nobody may approve a commit that is only a part of the change.
		isPartial := a.latest.tooLarge != nil || len(a.latest.work.Conflicts) > 0
		if refusal != nil && isPartial {
			refusal.Final = true
		}
		_ = a.space.Discard(ctx) // The next user of the worktree resets it again.
		return refusal
	}

	dir, rescueErr := a.space.Rescue()
	if rescueErr != nil {
		dir = a.space.Dir
	}
	if refusal == nil {
		refusal = &rules.Refusal{Reason: event.ReasonAgent}
	}
	refusal.Detail = fmt.Sprintf("The work could not be saved (%v); its files are in %s.", err, dir)
	a.emit(event.Event{Kind: event.Warning, Text: refusal.Detail, Path: dir})
	return refusal
}

// reportLeftOut tells the user of the work that the latest snapshot lacks, and saves the
// strays as patches. If there is a refusal, it adds the same notes to its detail.
func (a *attempt) reportLeftOut(ctx context.Context, refusal *rules.Refusal) {
	if outputs := a.latest.checkOutputs; len(outputs) > 0 {
		a.notice(fmt.Sprintf("The check also writes %.200s, so that is left out. "+
			"To commit such a file, list its exact path in owns.", strings.Join(outputs, ", ")))
	}
	for _, note := range append(a.notes(), a.saveStrays(ctx)...) {
		a.warn(note)
		if refusal != nil && !strings.Contains(refusal.Detail, note) {
			refusal.Detail += " Also, " + note + "."
		}
	}
}
