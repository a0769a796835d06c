package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

var (
	errTime    = errors.New("out of time")
	errReviews = errors.New("out of reviews")
)

// runAgent lets the built-in agent work until its change passes or it has to stop.
func (a *attempt) runAgent(ctx context.Context, name string) (*rules.Refusal, error) {
	box, err := a.space.Box(ctx, a.env()...)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	timed, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	clock := startClock(a.task.Limits.Time, func() { stop(errTime) })
	defer clock.Stop()

	team := a.team()
	team.Box, team.Waited = box, clock.extend
	var last *rules.Refusal
	err = team.Work(timed, name, a.job.Brief, agent.Judge{
		Changed: func(ctx context.Context) (bool, error) {
			return a.snapshot(ctx, "") != nil || a.commit != a.job.Base, nil // Finish tells what is wrong
		},
		Finish: func(_ context.Context, summary, test string) (string, error) {
			defer clock.pause()() // tests have a limit of their own
			refusal, err := a.verify(ctx, summary, test)
			if refusal == nil {
				return "", err
			}
			if last = refusal; refusal.Reason == event.ReasonReview && a.reviews >= maxReviews {
				return "", errReviews
			}
			a.emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("refused (%s): %s", refusal.Reason, refusal.Detail)})
			a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Working, Text: name})
			return refusal.String(), nil
		},
	})
	if err == nil {
		return nil, nil
	}
	return a.ending(ctx, errors.Join(err, context.Cause(timed)), last)
}

func (a *attempt) team() *agent.Team {
	return &agent.Team{
		Models: a.models, Getenv: os.Getenv,
		Agents: a.job.File.Agents, Tools: a.job.File.Tools, Commands: a.job.File.Commands, Limits: a.task.Limits,
		Dir: a.space.Dir, Redact: a.keys.Text, Emit: a.emit, Spent: a.link.Spent,
	}
}

// ending tells what an error means for the task and the run. A limit that is
// reached after a refusal is put down to that refusal.
func (a *attempt) ending(ctx context.Context, err error, last *rules.Refusal) (*rules.Refusal, error) {
	failed := &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The attempt stopped: %v.", err)}
	if fatal, ok := errors.AsType[*model.FatalError](err); ok {
		return failed, fatal
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, agent.ErrBudget):
		return &rules.Refusal{Reason: event.ReasonBudget, Detail: "The run's budget was spent before the task was finished."}, nil
	case errors.Is(err, errTime):
		return cmp.Or(last, a.outOfTime("")), nil
	case errors.Is(err, agent.ErrSteps):
		detail := fmt.Sprintf("The agent did not finish within limits.steps (%d replies).", a.task.Limits.Steps)
		return cmp.Or(last, &rules.Refusal{Reason: event.ReasonLimit, Detail: detail}), nil
	case errors.Is(err, agent.ErrStuck), errors.Is(err, errReviews):
		return cmp.Or(last, failed), nil
	}
	return failed, nil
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
