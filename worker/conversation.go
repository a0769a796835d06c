package worker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
)

// runAgent lets a model or an ACP agent work until its change passes or it has to stop.
func (a *attempt) runAgent(ctx context.Context, name string) (*rules.Refusal, error) {
	box, err := a.space.Box(ctx, a.env()...)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	a.carryOver(ctx, box)
	timed, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	clock := startClock(a.task.Limits.Time, func() { stop(errTime) })
	defer clock.Stop()

	team := a.team()
	team.Box, team.Waited = box, clock.extend
	judge := agent.Judge{Finish: func(_ context.Context, summary, test string) (string, error) {
		defer clock.pause()() // tests have a limit of their own
		refusal, err := a.verify(ctx, summary, test)
		if refusal == nil || err != nil {
			return "", err
		}
		// To undo a refused change, and hand in nothing, does not mend it.
		if a.refused == nil || a.commit != a.job.Base {
			a.refused = &refused{refusal, a.commit}
		}
		if refusal.Reason == event.ReasonReview && len(a.objections) >= maxReviews {
			return "", errReviews
		}
		a.emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("refused (%s): %s", refusal.Reason, refusal.Detail)})
		a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Working, Text: name})
		return refusal.String() + a.wayOut(refusal), nil
	}}
	if script := a.job.File.Agents[name].ACP; script != "" {
		err = a.direct(timed, team, name, script, judge)
	} else {
		err = team.Work(timed, name, a.job.Brief, judge)
	}
	if err == nil {
		return nil, nil
	}
	return a.ending(ctx, errors.Join(err, context.Cause(timed)))
}

// wayOut is for a refusal that an agent may be unable to mend.
func (a *attempt) wayOut(r *rules.Refusal) string {
	how := "call give_up, and say why"
	if _, command, _ := a.doer(); command != "" {
		how = "write why to the file that SWARM_GIVE_UP names"
	}
	giveUp := "\n\nYou cannot change the task's paths or limits. If the goal cannot be met without this, do not work around it: " + how + "."
	switch r.Reason {
	case event.ReasonOwnership, event.ReasonTooLarge, event.ReasonBrokeTests, event.ReasonLostTests, event.ReasonNoRed, event.ReasonWeakTest, event.ReasonReview:
		if !r.Final {
			return giveUp + " A person can then approve this change as it is now."
		}
		return giveUp
	default:
		return ""
	}
}

// carryOver puts what still merges of the previous attempt's change in the worktree.
func (a *attempt) carryOver(ctx context.Context, box *sandbox.Box) {
	e := a.job.Brief.Earlier
	if e == nil || e.Carry == "" {
		return
	}
	result, err := box.Run(ctx, sandbox.Command{Script: "git apply --whitespace=nowarn", Stdin: e.Carry, Timeout: a.task.Limits.Command})
	if err != nil || !result.OK() { // it applies all or nothing
		a.job.Brief.Earlier = &agent.Earlier{Reason: e.Reason, Detail: e.Detail, Output: e.Output, Diff: e.Diff}
	}
}

func (a *attempt) team() *agent.Team {
	_, _, extra := a.doer()
	return &agent.Team{
		Models: a.models, Getenv: os.Getenv,
		Agents: a.job.File.Agents, Tools: a.job.File.Tools, Commands: a.job.File.Commands, Limits: a.task.Limits,
		Dir: a.space.Dir, Keys: a.keys, Emit: a.emit, Spent: a.link.Spent,
		Network: a.job.File.Sandbox.With(extra).Network && !a.offline, Relief: a.job.Relief, DefinesCheck: a.job.Scope.DefinesCheck,
	}
}

// clock counts only the time that is the agent's own doing.
type clock struct {
	*time.Timer
	deadline time.Time
}

func startClock(limit time.Duration, expire func()) *clock {
	return &clock{time.AfterFunc(limit, expire), time.Now().Add(limit)}
}

func (c *clock) extend(d time.Duration) {
	c.deadline = c.deadline.Add(d)
	c.Reset(time.Until(c.deadline))
}

func (c *clock) pause() (resume func()) {
	c.Stop()
	began := time.Now()
	return func() { c.extend(time.Since(began)) }
}
