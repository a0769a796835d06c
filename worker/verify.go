package worker

import (
	"context"
	"errors"
	"fmt"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/rules"
)

const maxReviews = 3 // in one attempt

// verify commits the worktree and judges the commit: the rules, the proof, the
// check, and then the review. The cheap comes before the dear.
func (a *attempt) verify(ctx context.Context, summary, test string) (*rules.Refusal, error) {
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Verifying})
	if err := a.snapshot(ctx, summary); err != nil {
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The change cannot be committed: %v.", err)}, ctx.Err()
	}
	if a.heavy != nil {
		return a.heavy, nil
	}
	if refusal := a.refuseHistory(); refusal != nil {
		return refusal, nil
	}
	// An agent that can still act hears of it once, and may then finish all the same.
	if notes := joinNotes(append(a.notes(), a.strayNotes()...)); a.converses() && notes != "" && notes != a.told {
		a.told = notes
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: "The change may not be what you meant: " + notes + ".", Output: "If it is right as it is, finish again."}, nil
	}
	if a.commit == a.job.Base {
		return a.verifyEmpty(ctx)
	}
	if refusal, err := rules.Inspect(ctx, a.store, a.keys, &a.job.Scope, a.claim().Change); refusal != nil || err != nil {
		return refusal, err
	}
	claim := a.claim()
	claim.Named = test
	v, err := a.prover.Prove(ctx, claim)
	if v.Refusal == nil && err == nil {
		v.Refusal, err = a.rehearse(ctx, claim)
	}
	if v.Refusal != nil || err != nil {
		return v.Refusal, err
	}
	noted, err := a.store.Reword(a.commit, a.compose(summary, v))
	if err != nil {
		return nil, err
	}
	a.commit, a.proven = noted, v.Proven
	return a.review(ctx, summary)
}

// rehearse runs the check while the agent can still mend what it finds, if that
// takes no longer than one of its own commands may.
func (a *attempt) rehearse(ctx context.Context, c proof.Claim) (*rules.Refusal, error) {
	tip := a.job.Checked
	if !a.converses() || tip == nil || tip.Failure != nil || tip.Took >= a.task.Limits.Command {
		return nil, nil
	}
	refusal, err := a.prover.Rehearse(ctx, c, *tip)
	if refusal == nil || err != nil {
		return nil, err
	}
	// What the check needs may have gone since an earlier run, or since the last refusal was believed.
	afresh := refusal.Reason == event.ReasonCheck && (tip.Recalled || a.job.Attempt > 1 || a.refused != nil && a.refused.why.Reason == event.ReasonCheck)
	if green, err := a.prover.BaseIsGreen(ctx, c, afresh); !green {
		return nil, err // it is for the queue to find out whose fault that is
	}
	return refusal, nil
}

// verifyEmpty decides whether doing nothing was right.
func (a *attempt) verifyEmpty(ctx context.Context) (*rules.Refusal, error) {
	switch {
	case a.task.Run == "" && a.task.Repeat && a.task.Test != "":
		red, err := a.prover.Needless(ctx, a.claim())
		if red != nil {
			a.emit(event.Event{Kind: event.Warning, Text: red.Detail})
		}
		return nil, err
	case a.task.Run != "" || a.task.Repeat || a.task.Box.Parent:
		return nil, nil
	case a.task.Test == "":
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: "The agent changed nothing."}, nil
	}
	return a.prover.Needless(ctx, a.claim())
}

// claim is the latest snapshot, as the rules and the proof see it.
func (a *attempt) claim() proof.Claim {
	change := rules.Change{Base: a.job.Base, Commit: a.commit, Since: a.job.Since}
	return proof.Claim{Task: a.task, Scope: &a.job.Scope, Change: change, Env: a.env()}
}

func (a *attempt) review(ctx context.Context, summary string) (*rules.Refusal, error) {
	if a.job.File.Review == "" {
		return nil, nil
	}
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Reviewing, Text: a.job.File.Review})
	diff, err := a.store.Patches(ctx, a.commit)
	if err != nil {
		return nil, err
	}
	switch verdict, err := a.team().Review(ctx, a.job.File.Review, a.task, summary, diff[0], a.objections); {
	case errors.Is(err, agent.ErrSteps), errors.Is(err, agent.ErrStuck):
		a.objections = append(a.objections, "(That review ended with no verdict.)")
		return &rules.Refusal{Reason: event.ReasonReview, Detail: fmt.Sprintf("The reviewer gave no verdict: %v.", err)}, nil
	case err != nil || verdict.Approve:
		return nil, err
	default:
		a.objections = append(a.objections, verdict.Comments)
		return &rules.Refusal{Reason: event.ReasonReview, Detail: "The reviewer objects: " + verdict.Comments}, nil
	}
}
