package worker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
)

// runCommand lets a run: or command: do the work, and verifies what it leaves.
func (a *attempt) runCommand(ctx context.Context, script string) (*rules.Refusal, error) {
	box, err := a.space.Box(ctx, a.env()...)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	prompt := a.keys.Text(a.job.Brief.Prompt())
	file := filepath.Join(box.Temp(), "prompt.md")
	if err := os.WriteFile(file, []byte(prompt), 0o600); err != nil {
		return nil, err
	}
	if a.task.Run == "" {
		a.emit(event.Event{Kind: event.Said, Role: event.Prompt, Text: prompt})
	}
	a.emit(event.Event{Kind: event.Acted, Text: script})
	result, err := box.Run(ctx, sandbox.Command{Script: script, Stdin: prompt, Env: []string{"SWARM_PROMPT_FILE=" + file}, Timeout: a.task.Limits.Time})
	if err = errors.Join(err, box.Close()); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The command could not run: %v.", err)}, nil
	}
	a.emit(event.Event{Kind: event.Ran, Name: event.Command, OK: result.OK(), Text: result.String()})
	switch {
	case result.TimedOut:
		return a.outOfTime(result.String()), nil
	case !result.OK():
		detail := fmt.Sprintf("The command exited with status %d.", result.Code)
		if result.Hint != "" {
			detail += " " + result.Hint
		}
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: detail, Output: result.String()}, nil
	}
	refusal, err := a.verify(ctx, "", "")
	if err != nil {
		return a.ending(ctx, err, nil)
	}
	return refusal, nil
}

func (a *attempt) outOfTime(output string) *rules.Refusal {
	return &rules.Refusal{Reason: event.ReasonLimit, Detail: fmt.Sprintf("The attempt reached limits.time (%s).", a.task.Limits.Time), Output: output}
}
