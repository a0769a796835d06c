package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

var (
	errOutOfTime    = errors.New("out of time")
	errOutOfReviews = errors.New("out of reviews")
)

// endWith ends the attempt because of an error. It returns the refusal for the task, and
// an error if the whole run must stop. If the error is a usage limit, it records that.
func (a *attempt) endWith(ctx context.Context, err error) (*rules.Refusal, error) {
	stopped := agentFailure("The attempt stopped: %v.", err)
	stopped.Output = a.lastReply
	if fatal, ok := errors.AsType[*model.FatalError](err); ok {
		return stopped, fatal
	}
	if quit, ok := errors.AsType[*agent.GaveUpError](err); ok {
		return gaveUp(quit.Reason), nil
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if limit, ok := errors.AsType[*quota.Limit](err); ok {
		a.usageLimit = limit
		return stopped, nil
	}
	switch {
	case errors.Is(err, agent.ErrBudget):
		detail := "The run's budget was spent before the task was finished."
		return &rules.Refusal{Reason: event.ReasonBudget, Detail: detail}, nil
	case errors.Is(err, errOutOfTime):
		return a.outOfTime(a.lastReply), nil
	case errors.Is(err, agent.ErrSteps):
		return a.outOfSteps(), nil
	}
	if program, ok := errors.AsType[*agent.ProgramError](err); ok {
		stopped.Output = strings.TrimSpace(a.lastReply + "\n" + program.Output)
	}
	return stopped, nil
}

// preferEarlierRefusal returns the change and the refusal to report for an attempt that
// ended with last. If a change was refused before that, its refusal says what really stood
// in the way, and it is the change that a person may want to approve.
func (a *attempt) preferEarlierRefusal(last *rules.Refusal) (gitops.Hash, *rules.Refusal) {
	commit := a.latest.commit
	earlier := a.lastRefused
	if earlier == nil {
		return commit, last
	}
	earlierHadChange := earlier.commit != a.job.Base && earlier.commit != ""
	if earlierHadChange {
		commit = earlier.commit
	} else if last.GaveUp || !a.isUnchanged() {
		return commit, last
	}

	refusal := *earlier.refusal
	refusal.GaveUp = last.GaveUp
	if last.GaveUp {
		refusal.Detail = last.Detail + "\n" + refusal.Detail
	}
	return commit, &refusal
}

func agentFailure(format string, args ...any) *rules.Refusal {
	return &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf(format, args...)}
}

func gaveUp(reason string) *rules.Refusal {
	detail := fmt.Sprintf("The agent gave up: %.2000s", reason)
	return &rules.Refusal{Reason: event.ReasonGaveUp, Detail: detail, GaveUp: true}
}

func (a *attempt) outOfTime(output string) *rules.Refusal {
	limit := a.task.Limits.Time
	advice := a.limitAdvice(fmt.Sprint("time: ", 2*limit))
	detail := fmt.Sprintf("The attempt reached limits.time (%s). %s", limit, advice)
	return &rules.Refusal{Reason: event.ReasonLimit, Detail: detail, Output: output}
}

func (a *attempt) outOfSteps() *rules.Refusal {
	limit := a.task.Limits.Steps
	advice := a.limitAdvice(fmt.Sprint("steps: ", 2*limit))
	detail := fmt.Sprintf("The agent did not finish within limits.steps (%d replies). %s", limit, advice)
	return &rules.Refusal{Reason: event.ReasonLimit, Detail: detail, Output: a.lastReply}
}

// limitAdvice says how to get past a limit. Setting is a higher limit, as a task file has it.
func (a *attempt) limitAdvice(setting string) string {
	// A task that was given by flags has no file, and no flag sets a limit.
	if a.job.Scope.Flags {
		return "Ask for less at a time."
	}
	return "Split the task, or give it limits: {" + setting + "}."
}
