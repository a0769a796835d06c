package prepare

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

const (
	maxListBytes = 64 << 20
	maxListLines = 1_000_000
)

// runEach returns what the command of a list prints.
func (p *Plan) runEach(ctx context.Context, list tasks.Task) (string, error) {
	space, err := p.Spaces.Open(ctx, p.Destination.Start(), p.File, list.Each.Sandbox)
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		return "", fmt.Errorf("the setup (%s) fails:\n%s", failed.Command, strings.TrimSpace(failed.Output))
	}
	if err != nil {
		return "", err
	}
	defer space.Release()

	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	out := &listOutput{stop: stop}
	result, err := space.Run(running, sandbox.Command{
		Script:   list.Each.Run,
		Stdout:   out,
		Timeout:  list.Limits.Check,
		Progress: func(line string) { p.Record.Notice(fmt.Sprintf("each is still running: %.200s", line)) },
	})
	for _, warning := range space.Warnings() {
		p.warnLater(warning)
	}
	switch {
	case running.Err() != nil:
		return "", context.Cause(running)
	case err != nil:
		return "", err
	case result.TimedOut:
		result.Hint = fmt.Sprintf("limits.check is %s", list.Limits.Check)
	case result.Code == 1 && result.Hint == "":
		result.Hint = "if it exits 1 only to say that it found something, or nothing, add: || test $? = 1"
	}
	if !result.OK() {
		printed := clip.Quote(p.Keys.Text(string(out.data)), 10)
		return "", fmt.Errorf("each has failed:\n%s", strings.TrimSpace(printed+"\n"+result.String()))
	}

	// In a pipeline, a program that fails only makes the list empty.
	complaint := clip.Quote(result.Output, 4)
	if complaint != "" && len(bytes.TrimSpace(out.data)) == 0 {
		p.warnLater(fmt.Sprintf("the list of %s is empty, and its command has said:\n%s", list.ID, complaint))
	}
	return string(out.data), space.Discard(ctx)
}

// listOutput collects a list, and stops a command that would never end it.
type listOutput struct {
	data  []byte
	lines int
	stop  context.CancelCauseFunc
}

func (o *listOutput) Write(more []byte) (int, error) {
	o.lines += bytes.Count(more, []byte("\n"))
	if o.lines > maxListLines || len(o.data) > maxListBytes {
		o.stop(fmt.Errorf("each prints more than the limit of %d lines or %d MiB\nhint: end it with | head -n 1000",
			maxListLines, maxListBytes>>20))
	} else {
		o.data = append(o.data, more...)
	}
	return len(more), nil
}
