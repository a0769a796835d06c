package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

var (
	errTime    = errors.New("out of time")
	errReviews = errors.New("out of reviews")
)

// ending tells what an error means for the task and the run.
func (a *attempt) ending(ctx context.Context, err error) (*rules.Refusal, error) {
	failed := &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The attempt stopped: %v.", err), Output: a.words}
	if fatal, ok := errors.AsType[*model.FatalError](err); ok {
		return failed, fatal
	}
	if quit, ok := errors.AsType[*agent.GaveUpError](err); ok {
		return gaveUp(quit.Reason), nil
	}
	limit, limited := errors.AsType[*quota.Limit](err)
	program, outside := errors.AsType[*agent.ProgramError](err)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case limited:
		a.limit = limit
	case errors.Is(err, agent.ErrBudget):
		return &rules.Refusal{Reason: event.ReasonBudget, Detail: "The run's budget was spent before the task was finished."}, nil
	case errors.Is(err, errTime):
		return a.outOfTime(a.words), nil
	case errors.Is(err, agent.ErrSteps):
		steps := a.task.Limits.Steps
		detail := fmt.Sprintf("The agent did not finish within limits.steps (%d replies).", steps) + a.raise(fmt.Sprint("steps: ", 2*steps))
		return &rules.Refusal{Reason: event.ReasonLimit, Detail: detail, Output: a.words}, nil
	case outside:
		failed.Output = strings.TrimSpace(a.words + "\n" + program.Output)
	}
	return failed, nil
}

// usageLimit returns the limit that an outside agent's last words tell of, as an
// error.
func (a *attempt) usageLimit(ctx context.Context, words string) error {
	name, command, _ := a.doer()
	now := time.Now()
	if name == "" || command == "" || quota.Find(words, a.prompt, now) == nil {
		return nil
	}
	limit := quota.Find(words, a.quotable(ctx), now)
	if limit == nil {
		return nil
	}
	limit.Agent = name
	return limit
}

// quotable returns the text that an agent's last words may only repeat: its prompt and
// its change. Its task may be to write the very words of an error.
func (a *attempt) quotable(ctx context.Context) string {
	work, err := a.space.Commit(ctx, "", a.task, func(edits []gitops.Edit) []gitops.Edit {
		affordable, _ := a.job.Scope.Afford(edits)
		return affordable
	})
	if err != nil || work.Commit == a.job.Base {
		return a.prompt
	}
	patches, _ := a.store.Patches(ctx, work.Commit) // Without them, only the prompt is known.
	return a.prompt + strings.Join(patches, "")
}

// warnOfAPIError tells the user if an outside agent ended on an error of its provider,
// and yet reported success. Its change may then be half done.
func (a *attempt) warnOfAPIError(ctx context.Context, words string) {
	words = a.keys.Text(words)
	if a.task.Run != "" || quota.FindError(words, a.prompt) == "" {
		return
	}
	if line := quota.FindError(words, a.quotable(ctx)); line != "" {
		a.emit(event.Event{Kind: event.Warning, Text: "the change may be unfinished, since the agent's last words were: " + line})
	}
}

// doubtLimit is usageLimit for a change that passes. It may be only the half that was
// done in time, so the user hears of it, unless its tests prove it.
func (a *attempt) doubtLimit(ctx context.Context, words string) *quota.Limit {
	if a.proven {
		return nil
	}
	limit, ok := errors.AsType[*quota.Limit](a.usageLimit(ctx, words))
	if !ok {
		return nil
	}
	a.emit(event.Event{Kind: event.Warning, Text: "the change may be unfinished, since the agent's last words were: " + limit.Words})
	return limit
}

func gaveUp(words string) *rules.Refusal {
	return &rules.Refusal{Reason: event.ReasonGaveUp, Detail: fmt.Sprintf("The agent gave up: %.2000s", words), GaveUp: true}
}

func (a *attempt) outOfTime(output string) *rules.Refusal {
	limit := a.task.Limits.Time
	detail := fmt.Sprintf("The attempt reached limits.time (%s).", limit) + a.raise(fmt.Sprint("time: ", 2*limit))
	return &rules.Refusal{Reason: event.ReasonLimit, Detail: detail, Output: output}
}

// raise says how to get past a limit. No flag sets one.
func (a *attempt) raise(setting string) string {
	if a.job.Scope.Flags {
		return " Ask for less at a time."
	}
	return " Split the task, or give it limits: {" + setting + "}."
}

// unmended puts an attempt's end down to a refusal that came before it. That one
// says what stood in the way, and its change is what a person may approve.
func (a *attempt) unmended(end *rules.Refusal) *rules.Refusal {
	why := *a.refused.why
	if a.refused.commit != a.job.Base && a.refused.commit != "" {
		a.commit = a.refused.commit
	} else if end.GaveUp || a.commit != a.job.Base { // there was no change then
		return end
	}
	if why.GaveUp = end.GaveUp; end.GaveUp {
		why.Detail = end.Detail + "\n" + why.Detail
	}
	return &why
}
