package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Trial is a command to run on the tip, just as the check would be run.
type Trial struct {
	File      *tasks.File
	Command   string
	NoSandbox bool
	Emit      func(event.Event) // is given notices and warnings
}

// Run returns how the command ended, or how the setup did if that failed.
func (t Trial) Run(ctx context.Context) (sandbox.Result, error) {
	host, err := sandbox.Choose(ctx, t.NoSandbox)
	if err != nil {
		return sandbox.Result{}, err
	}
	target, err := locate(ctx, t.File)
	if err != nil {
		return sandbox.Result{}, err
	}
	spaces, err := workspace.NewPool(ctx, target, host.WithKeys(agent.Keys(t.File.Agents)))
	if err != nil {
		return sandbox.Result{}, err
	}
	defer spaces.Close()
	tip, err := landingBranch(spaces.Store, t.File).Fetch(ctx)
	if err != nil {
		return sandbox.Result{}, err
	}
	say := func(kind event.Kind, format string, args ...any) {
		t.Emit(event.Event{Kind: kind, Text: spaces.Keys().Text(fmt.Sprintf(format, args...))})
	}
	say(event.Notice, "trying it on %.8s, the tip of %s", tip, target)

	// The setup is the one that the check gets, and not one that is detected for the command.
	f := *t.File
	f.Check = cmp.Or(f.Check, spaces.Project(tip).Around(workspace.Standing(target.Checkout)).Check(), t.Command)
	setup := spaces.Setup(tip, &f).Run
	if setup != "" && f.Setup == nil {
		say(event.Notice, "setup: %s (detected)", setup)
	}
	for _, warning := range host.Withheld(ctx, setup, slices.Concat(f.Sandbox.Read, f.Sandbox.Write)) {
		say(event.Warning, "%s", warning)
	}
	spaces.SetupProgress = func(line string) { say(event.Notice, "setup is still running: %.200s", line) }
	space, err := spaces.Open(ctx, tip, &f, tasks.Sandbox{})
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		hint := "the command has not run; give another setup with " + advice.Setting(ctx, "setup", "")
		return sandbox.Result{Code: 1, Output: failed.Error(), Hint: hint}, nil
	} else if err != nil {
		return sandbox.Result{}, err
	}
	defer space.Release()
	defer func() {
		for _, warning := range space.Warnings() {
			say(event.Warning, "%s", warning)
		}
	}()

	// The hooks that read a runner's results are part of what the check meets.
	request, err := results.Ask(space.Dir, t.Command)
	if err != nil {
		return sandbox.Result{}, err
	}
	defer request.Close()
	return space.Run(ctx, sandbox.Command{
		Script: results.Prologue + t.Command, Timeout: f.Limits.Check, Filter: request.Filter,
		Progress: func(line string) { say(event.Notice, "still running: %.200s", line) },
	})
}
