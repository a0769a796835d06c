package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
)

// maxReviews is how often a reviewer may object in one attempt.
const maxReviews = 3

// converse lets a model or an outside agent work until its change passes or it has to stop.
func (a *attempt) converse(ctx context.Context) (*rules.Refusal, error) {
	timed, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	box, err := a.openBox(ctx, cancel)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	a.applyEarlierChange(ctx, box)

	clock := startClock(a.task.Limits.Time, func() { cancel(errOutOfTime) })
	defer clock.stop()

	team := a.team()
	team.Box = box
	team.Waited = clock.extend
	team.BeforeCommand = a.refresher(clock)
	watcher := &editWatcher{attempt: a, judged: a.job.Base}
	team.AfterEdit = watcher.afterEdit
	judge := agent.Judge{Finish: func(_ context.Context, summary, test string) (string, error) {
		// Tests have a time limit of their own, so they run outside the agent's.
		resume := clock.pause()
		defer resume()
		return a.answerFinish(ctx, summary, test)
	}}
	if a.author.isModel() {
		err = team.Work(timed, a.author.name, a.job.Brief, judge)
	} else {
		err = a.runOutside(timed, team, judge)
	}
	if err == nil {
		return nil, nil
	}
	return a.endWith(ctx, errors.Join(err, context.Cause(timed)))
}

// applyEarlierChange puts what still merges of the previous attempt's change in the worktree.
func (a *attempt) applyEarlierChange(ctx context.Context, box *sandbox.Box) {
	earlier := a.job.Brief.Earlier
	if earlier == nil || earlier.Carry == "" {
		return
	}
	result, err := box.Run(ctx, sandbox.Command{
		Script:  "git apply --whitespace=nowarn",
		Stdin:   earlier.Carry,
		Timeout: a.task.Limits.Command,
	})
	if err == nil && result.OK() {
		return
	}
	// Git applies all of a patch or nothing, so the prompt must not say that the files are there.
	notApplied := *earlier
	notApplied.Carry = ""
	a.job.Brief.Earlier = &notApplied
}

// answerFinish verifies the change that an agent hands in. It returns what the agent
// is told, or "" if the change is accepted.
func (a *attempt) answerFinish(ctx context.Context, summary, test string) (string, error) {
	refusal, err := a.verify(ctx, summary, test)
	if refusal == nil || err != nil {
		return "", err
	}
	// An agent that undoes a refused change and hands in nothing has not fixed it,
	// so the earlier refusal stays.
	if a.lastRefused == nil || !a.isUnchanged() {
		a.lastRefused = &refusedChange{commit: a.latest.commit, refusal: refusal}
	}
	if refusal.Reason == event.ReasonReview && len(a.objections) >= maxReviews {
		return "", errOutOfReviews
	}
	a.notice(fmt.Sprintf("refused (%s): %s", refusal.Reason, refusal.Detail))
	a.beginPhase(event.Working, a.author.name)
	return refusal.String() + a.giveUpAdvice(refusal), nil
}

// mayBeUnfixable lists the reasons for a refusal that an agent may be unable to fix.
var mayBeUnfixable = []event.Reason{
	event.ReasonOwnership,
	event.ReasonTooLarge,
	event.ReasonBrokeTests,
	event.ReasonLostTests,
	event.ReasonNoRed,
	event.ReasonWeakTest,
	event.ReasonReview,
}

// giveUpAdvice returns a paragraph that tells the agent how to give up, or "" if it can fix the refusal.
func (a *attempt) giveUpAdvice(refusal *rules.Refusal) string {
	if !slices.Contains(mayBeUnfixable, refusal.Reason) {
		return ""
	}
	how := "write why to the file that SWARM_GIVE_UP names"
	if a.author.isModel() {
		how = "call give_up, and say why"
	}
	advice := "\n\nYou cannot change the task's paths or limits. " +
		"If the goal cannot be met without this, do not work around it: " + how + "."
	if !refusal.Final {
		advice += " A person can then approve this change as it is now."
	}
	return advice
}
