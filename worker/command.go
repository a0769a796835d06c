package worker

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
)

// These files are in the sandbox's temp folder.
const (
	promptFile = "prompt.md"
	giveUpFile = "give-up"
)

// runCommand lets a run: or command: do the work, and verifies what it leaves.
func (a *attempt) runCommand(ctx context.Context) (*rules.Refusal, error) {
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	box, err := a.openBox(ctx, stop)
	if err != nil {
		return nil, err
	}
	defer box.Close()
	a.applyEarlierChange(ctx, box)
	command, err := a.prepareCommand(ctx, box)
	if err != nil {
		return nil, err
	}
	command.Stdin = a.prompt
	command.Timeout = a.task.Limits.Time
	if a.author.isAgent() {
		a.emit(event.Event{Kind: event.Said, Role: event.Prompt, Text: a.prompt})
	}
	a.emit(event.Event{Kind: event.Acted, Text: command.Script})

	live := agent.NewLiveOutput(a.emit)
	command.Watch = live
	result, runErr := box.Run(running, command)
	if runErr != nil || running.Err() != nil {
		live.Flush()
	} else {
		live.Discard() // The result holds all of the output.
	}
	giveUpReason := readGiveUpReason(box)
	// Closing ends the command's background processes, so the files stay as they are now.
	err = errors.Join(runErr, box.Close())
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if running.Err() != nil {
		return a.endWith(ctx, context.Cause(running))
	}
	if err != nil {
		return agentFailure("The command could not run: %v.", err), nil
	}
	a.emit(event.Event{Kind: event.Ran, Name: event.Command, OK: result.OK(), Text: result.String()})
	if giveUpReason != "" {
		return gaveUp(a.keys.Text(giveUpReason)), nil
	}
	return a.judgeCommand(ctx, result)
}

// judgeCommand decides the attempt from how its command ended and what that left in the worktree.
func (a *attempt) judgeCommand(ctx context.Context, result sandbox.Result) (*rules.Refusal, error) {
	var refusal *rules.Refusal
	switch {
	case result.TimedOut:
		refusal = a.outOfTime(result.String())
	case !result.OK():
		refusal = agentFailure("The command exited with status %d.", result.Code)
		refusal.Output = result.Output
		if result.Hint != "" {
			refusal.Detail += " " + result.Hint
		}
	default:
		var err error
		refusal, err = a.verify(ctx, "", "")
		if err != nil {
			return a.endWith(ctx, err)
		}
	}

	passed := refusal == nil && !a.isUnchanged()
	if trouble := a.providerTrouble(passed); trouble != nil {
		return a.endWith(ctx, trouble)
	}
	if !passed {
		if limit := a.findUsageLimit(ctx, result.Output); limit != nil {
			return a.endWith(ctx, limit)
		}
	} else {
		// A program that meets a usage limit seldom exits with 0, so its change still lands.
		_ = a.warnOfUsageLimit(ctx, result.Output)
	}
	if result.OK() {
		a.warnOfAPIError(ctx, result.Output)
	}
	return refusal, nil
}

// prepareCommand writes the prompt for a program that does the work, and returns the
// command that starts the program.
func (a *attempt) prepareCommand(ctx context.Context, box *sandbox.Box) (sandbox.Command, error) {
	prompt, err := a.team().Prompt(ctx, a.author.name, a.job.Brief)
	if err != nil {
		return sandbox.Command{}, err
	}
	a.prompt = prompt
	file := filepath.Join(box.Temp(), promptFile)
	if err := os.WriteFile(file, []byte(prompt), 0o600); err != nil {
		return sandbox.Command{}, err
	}
	env := []string{"SWARM_PROMPT_FILE=" + file, "SWARM_GIVE_UP=" + filepath.Join(box.Temp(), giveUpFile)}
	return sandbox.Command{Script: a.author.command, Env: env}, nil
}

// readGiveUpReason returns why a program has given up, or "" if it has not.
func readGiveUpReason(box *sandbox.Box) string {
	const maxBytes = 64 << 10
	// The folder is the program's, so the file may be a link or a pipe.
	f, err := os.OpenFile(filepath.Join(box.Temp(), giveUpFile), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return ""
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := io.ReadAll(io.LimitReader(f, maxBytes)) // The file alone shows that the program gave up.
	reason := strings.TrimSpace(strings.ToValidUTF8(string(text), ""))
	return cmp.Or(reason, "It gave no reason.")
}
