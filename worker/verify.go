package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

// verify commits the worktree and judges the commit, with the cheapest step first: the
// rules, the proof, the check and then the review. Test is the command that the agent
// named for its tests, if any. The change is accepted if there is no refusal and no error.
func (a *attempt) verify(ctx context.Context, summary, test string) (*rules.Refusal, error) {
	a.beginPhase(event.Verifying, "")
	if err := a.takeSnapshot(ctx, summary); err != nil {
		return agentFailure("The change cannot be committed: %v.", err), ctx.Err()
	}
	if a.latest.tooLarge != nil {
		return a.latest.tooLarge, nil
	}
	if refusal := a.refuseHistory(); refusal != nil {
		return refusal, nil
	}
	if refusal := a.tellNotesOnce(); refusal != nil {
		return refusal, nil
	}
	if a.isUnchanged() {
		return a.verifyEmpty(ctx)
	}

	claim := a.claim()
	claim.Named = test
	refusal, err := rules.Inspect(ctx, a.store, a.keys, claim.Scope, claim.Change)
	if refusal != nil || err != nil {
		return refusal, err
	}
	verdict, err := a.prover.Prove(ctx, claim)
	if verdict.Refusal != nil || err != nil {
		return verdict.Refusal, err
	}
	refusal, err = a.checkEarly(ctx, claim)
	if refusal != nil || err != nil {
		return refusal, err
	}

	// The verdict travels with the change, in its commit message.
	commit, err := a.store.Reword(a.latest.commit, a.commitMessage(summary, verdict))
	if err != nil {
		return nil, err
	}
	a.latest.commit = commit
	a.proven = verdict.Proven
	return a.review(ctx, summary)
}

// claim returns the latest snapshot as the rules and the proof see it.
func (a *attempt) claim() proof.Claim {
	change := rules.Change{Base: a.job.Base, Commit: a.latest.commit, Since: a.job.Since}
	return proof.Claim{Task: a.task, Scope: &a.job.Scope, Change: change, Env: a.env()}
}

// tellNotesOnce returns a refusal that tells an agent what its change lacks, if the agent
// can still act and has not heard it yet. The agent may then finish with the same change.
func (a *attempt) tellNotesOnce() *rules.Refusal {
	notes := strings.Join(append(a.notes(), a.strayNotes()...), "; and ")
	if !a.author.converses() || notes == "" || notes == a.toldNotes {
		return nil
	}
	a.toldNotes = notes
	refusal := agentFailure("The change may not be what you meant: %s.", notes)
	refusal.Output = "If it is right as it is, finish again."
	return refusal
}

// verifyEmpty decides whether it was right to change nothing.
func (a *attempt) verifyEmpty(ctx context.Context) (*rules.Refusal, error) {
	switch {
	case !a.author.isAgent():
		return nil, nil
	case a.task.Repeat && a.task.Test != "":
		// A task that repeats may have nothing to do, so a failing test is only a warning.
		failure, err := a.prover.Needless(ctx, a.claim())
		if failure != nil {
			a.warn(failure.Detail)
		}
		return nil, err
	case a.task.Repeat, a.task.Box.Parent:
		// The items inside a checklist's item may have done all of its work.
		return nil, nil
	case a.task.Test == "":
		return agentFailure("The agent changed nothing."), nil
	default:
		return a.prover.Needless(ctx, a.claim())
	}
}

// checkEarly runs the check while the agent can still fix what it finds. It does so only
// if the check takes less time than one of the agent's own commands may.
func (a *attempt) checkEarly(ctx context.Context, claim proof.Claim) (*rules.Refusal, error) {
	tip := a.job.Checked
	if !a.author.converses() || tip == nil || tip.Failure != nil || tip.Took >= a.task.Limits.Command {
		return nil, nil
	}
	refusal, err := a.prover.Rehearse(ctx, claim, *tip)
	if refusal == nil || err != nil {
		return nil, err
	}

	// Something that the check needs may have gone since the base last passed. So that pass
	// is not trusted if it is from an earlier run, or if the task may have failed the check before.
	failedBefore := a.lastRefused != nil && a.lastRefused.refusal.Reason == event.ReasonCheck
	passIsOld := tip.Recalled || a.job.Attempt > 1 || failedBefore
	runAgain := refusal.Reason == event.ReasonCheck && passIsOld
	baseIsGreen, err := a.prover.BaseIsGreen(ctx, claim, runAgain)
	if !baseIsGreen {
		return nil, err // The queue finds out whose fault that is.
	}
	return refusal, nil
}

// review asks the task file's reviewer, if it has one, to approve the change.
func (a *attempt) review(ctx context.Context, summary string) (*rules.Refusal, error) {
	reviewer := a.job.File.Review
	if reviewer == "" {
		return nil, nil
	}
	a.beginPhase(event.Reviewing, reviewer)
	patches, err := a.store.Patches(ctx, a.latest.commit)
	if err != nil {
		return nil, err
	}
	verdict, err := a.team().Review(ctx, reviewer, a.task, summary, patches[0], a.objections)
	switch {
	case errors.Is(err, agent.ErrSteps), errors.Is(err, agent.ErrStuck):
		a.objections = append(a.objections, "(That review ended with no verdict.)")
		detail := fmt.Sprintf("The reviewer gave no verdict: %v.", err)
		return &rules.Refusal{Reason: event.ReasonReview, Detail: detail}, nil
	case err != nil:
		return nil, err
	case verdict.Approve:
		return nil, nil
	default:
		a.objections = append(a.objections, verdict.Comments)
		return &rules.Refusal{Reason: event.ReasonReview, Detail: "The reviewer objects: " + verdict.Comments}, nil
	}
}
