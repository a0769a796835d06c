package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
)

const giveUpFile = "give-up"

// runCommand lets a run: or command: do the work, and verifies what it leaves.
func (a *attempt) runCommand(ctx context.Context, name, script string) (*rules.Refusal, error) {
	box, err := a.space.Box(ctx, a.env()...)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	command, err := a.brief(ctx, box, name, script)
	if err != nil {
		return nil, err
	}
	if a.task.Run == "" {
		a.emit(event.Event{Kind: event.Said, Role: event.Prompt, Text: a.prompt})
	}
	a.emit(event.Event{Kind: event.Acted, Text: script})
	command.Stdin, command.Timeout = a.prompt, a.task.Limits.Time
	result, err := box.Run(ctx, command)
	words, quit := readReason(box.Temp())
	if err = errors.Join(err, box.Close()); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The command could not run: %v.", err)}, nil
	}
	a.emit(event.Event{Kind: event.Ran, Name: event.Command, OK: result.OK(), Text: result.String()})
	var refusal *rules.Refusal
	switch {
	case quit:
		return gaveUp(a.keys.Text(words)), nil
	case result.TimedOut:
		refusal = a.outOfTime(result.String())
	case !result.OK():
		detail := fmt.Sprintf("The command exited with status %d.", result.Code)
		if result.Hint != "" {
			detail += " " + result.Hint
		}
		refusal = &rules.Refusal{Reason: event.ReasonAgent, Detail: detail, Output: result.Output}
	default:
		refusal, err = a.verify(ctx, "", "")
	}
	if err == nil && (refusal != nil || a.commit == a.job.Base) {
		err = a.usageLimit(ctx, result.Output)
	} else if err == nil {
		_ = a.doubtLimit(ctx, result.Output) // a program that meets one does not exit 0
	}
	if err != nil {
		return a.ending(ctx, err)
	}
	if result.OK() {
		a.warnOfAPIError(ctx, result.Output)
	}
	return refusal, nil
}

// brief writes the prompt of a program that does the work, and returns the
// command that starts it.
func (a *attempt) brief(ctx context.Context, box *sandbox.Box, name, script string) (command sandbox.Command, err error) {
	if a.prompt, err = a.team().Prompt(ctx, name, a.job.Brief); err != nil {
		return command, err
	}
	file := filepath.Join(box.Temp(), "prompt.md")
	env := []string{"SWARM_PROMPT_FILE=" + file, "SWARM_GIVE_UP=" + filepath.Join(box.Temp(), giveUpFile)}
	return sandbox.Command{Script: script, Env: env}, os.WriteFile(file, []byte(a.prompt), 0o600)
}

// readReason returns what a command wrote to say that it gives up. The folder is
// the command's, so the file may be a link or a pipe.
func readReason(temp string) (words string, given bool) {
	f, err := os.OpenFile(filepath.Join(temp, giveUpFile), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return "", false
	}
	defer f.Close()
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return "", false
	}
	text, _ := io.ReadAll(io.LimitReader(f, 64<<10))
	return cmp.Or(strings.TrimSpace(strings.ToValidUTF8(string(text), "")), "It gave no reason."), true
}
