package drive

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// This file has the reasons for which the core stops a run, in the words that the user reads.

// endingFor says how the tasks end that a run has stopped short of.
func endingFor(cause error) schedule.Stopped {
	ending := schedule.Stopped{
		Status:     event.Cancelled,
		Refusal:    &rules.Refusal{Detail: "The run stopped before this task ended."},
		CannotPush: errors.Is(cause, errCannotLand),
	}
	if red, ok := errors.AsType[*redTipError](cause); ok {
		detail := fmt.Sprintf("The run stopped, because the %s fails on the untouched tip.", red.reason)
		ending.Refusal = &rules.Refusal{Reason: red.reason, Detail: detail}
		if red.reason == event.ReasonSetup {
			ending.Status = event.Failed
		}
	}
	if limit, ok := errors.AsType[*usageLimitError](cause); ok {
		detail := fmt.Sprintf("The run stopped, because agent %s is at a usage limit.", limit.agent)
		ending.Refusal = &rules.Refusal{Reason: event.ReasonLimit, Detail: detail}
	}
	return ending
}

// errCannotLand is part of every error that stops a run because it cannot push.
var errCannotLand = errors.New("cannot land")

func busyBranchError(b *branch.Branch, wastedChecks int) error {
	return fmt.Errorf("%w on %s: others have pushed to it during each of %d checks in a row\n"+
		"hint: the changes are kept for the next run; try when the branch is quiet%s",
		errCannotLand, b.Name, wastedChecks, ifCanPropose(b, ", or use --land pr"))
}

func refusedPushesError(b *branch.Branch, changes int) error {
	return fmt.Errorf("%w on %s, which has refused %d changes in a row\n"+
		"hint: the changes are kept for the next run%s",
		errCannotLand, b.Name, changes, ifCanPropose(b, "; for a protected branch, use --land pr"))
}

// ifCanPropose returns advice to open a pull request, if the run could do that and does not.
func ifCanPropose(b *branch.Branch, advice string) string {
	if b.Local || b.Target != "" {
		return ""
	}
	return advice
}

// redTipError stops a run whose branch fails without any task's change.
type redTipError struct {
	reason event.Reason // Whether it is the check or the setup that fails.
	text   string
}

func (e *redTipError) Error() string { return e.text }

func newRedTipError(ctx context.Context, file *tasks.File, stop queue.StopForRedTip) error {
	failure := stop.Failure
	tip := advice.RedTip{Commit: string(stop.Commit), Step: failure.Reason, Output: failure.Output, File: file}
	return &redTipError{reason: failure.Reason, text: tip.Explain(ctx)}
}

// usageLimitError stops a run because a usage limit outlasts limits.wait.
type usageLimitError struct {
	agent string
	text  string
}

func (e *usageLimitError) Error() string { return e.text }

func newUsageLimitError(t *prepare.Task, stop schedule.StopForUsageLimit) error {
	pause := stop.Pause
	wait := t.Spec.Limits.Wait
	what := fmt.Sprintf("%s, which is beyond limits.wait (%s)", pause.Describe(time.Now()), wait)
	if pause.Guessed {
		what = fmt.Sprintf("agent %s is still at a usage limit, and limits.wait (%s) leaves no time for another try",
			pause.Agent, wait)
	}

	hint := "run it again once the limit has lifted"
	// A task that was given as flags has no way to set these.
	if !t.Scope.Flags {
		hint += ", or give the tasks a second agent"
		const longestWait = 7 * 24 * time.Hour
		if enough := (wait + stop.Overdue).Truncate(time.Hour) + time.Hour; enough <= longestWait {
			hint += fmt.Sprintf(", or let the run wait with limits: {wait: %.0fh}", enough.Hours())
		}
	}
	return &usageLimitError{agent: pause.Agent, text: fmt.Sprintf("%s: %s\nhint: %s", what, pause.Words, hint)}
}
