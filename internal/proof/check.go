package proof

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Check is one run of the file's check.
type Check struct {
	Commit gitops.Hash
	Tasks  []string // those whose changes it holds; none for an untouched tip
	Limit  time.Duration
	// Rewrites are the tracked files that the check changes on the untouched
	// tip. With Tasks, a change to any other is a failure.
	Rewrites []string
}

// Checked is what came of a [Check].
type Checked struct {
	Failure  *rules.Refusal // nil if it passed
	Modified []string       // the tracked files that it changed
}

// Check runs the check, and states it as events.
func (p *Prover) Check(ctx context.Context, c Check) (Checked, error) {
	space, err := p.Spaces.Open(ctx, c.Commit, p.File, tasks.Sandbox{})
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		detail := fmt.Sprintf("The setup (%s) fails with this change.", failed.Command)
		return Checked{Failure: &rules.Refusal{Reason: event.ReasonSetup, Detail: detail, Output: failed.Output}}, nil
	}
	if err != nil {
		return Checked{}, err
	}
	defer space.Release()

	var checked Checked
	p.Emit(event.Event{Kind: event.CheckStarted, Tasks: c.Tasks})
	result, err := space.Run(ctx, sandbox.Command{Script: p.File.Check, Timeout: c.Limit})
	if result.TimedOut {
		result.Hint = fmt.Sprintf("limits.check is %s", c.Limit)
	}
	if err == nil {
		checked.Modified, err = space.Modified(context.WithoutCancel(ctx))
	}
	if err != nil {
		p.Emit(event.Event{Kind: event.CheckDropped, Tasks: c.Tasks})
		return Checked{}, err
	}
	var unexpected []string
	if len(c.Tasks) > 0 {
		unexpected = slices.DeleteFunc(slices.Clone(checked.Modified), func(name string) bool { return slices.Contains(c.Rewrites, name) })
	}
	ended := event.Event{Kind: event.CheckEnded, Tasks: c.Tasks}
	switch {
	case !result.OK():
		ended.Text = result.String()
		checked.Failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: fmt.Sprintf("The check (%s) fails with this change.", p.File.Check), Output: ended.Text}
	case len(unexpected) > 0:
		ended.Text = fmt.Sprintf("With this change the check rewrites %s, so what passed is not what would be pushed.", strings.Join(unexpected, ", "))
		checked.Failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: ended.Text, Output: result.Output}
	}
	ended.OK = checked.Failure == nil
	p.Emit(ended)
	return checked, nil
}
