package advice

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

// RedTip is a commit that fails before any task has changed it.
type RedTip struct {
	Commit string
	Step   event.Reason // [event.ReasonSetup] or [event.ReasonCheck]
	Output string
	File   *tasks.File // with the check filled in, if it was detected
}

// Explain says what failed, the three places where the cause may be, and how to tell them apart.
func (r RedTip) Explain(ctx context.Context) string {
	setup := "the setup"
	if r.File.Setup == nil {
		setup = "the detected setup"
	}
	fixBranch := "if it also fails in a fresh clone, fix the branch"
	if Takes(ctx, "allow-red") {
		fixBranch += ", or pass --allow-red if that is a task's job"
	}
	hints := []string{"the cause may be the branch, " + setup + " or the sandbox"}
	if r.Step == event.ReasonSetup {
		hints = append(hints,
			"to try another setup, run: "+doctor(ctx, "--setup", "COMMAND", "--try", r.File.Check),
			fixBranch,
			"if not, give the right command, or an empty one for no setup, as "+Setting(ctx, "setup", ""))
	} else {
		hints = append(hints,
			"to find out, run this or any other command where the check runs: "+doctor(ctx, "--try", r.File.Check),
			fixBranch,
			"if the command asks for more than the project's own CI does, change "+Setting(ctx, "check", ""),
			"if something is not installed, install it with "+Setting(ctx, "setup", ""),
			"if a path or a variable is missing, allow it with "+sandboxSettings(ctx))
	}
	return fmt.Sprintf("the %s fails on the untouched tip (%.8s), so no task is to blame:\n%s\nhint: %s",
		r.Step, r.Commit, strings.TrimSpace(r.Output), strings.Join(hints, "\nhint: "))
}

func sandboxSettings(ctx context.Context) string {
	if commandOf(ctx).NoFile && Takes(ctx, "read") {
		return "--read or --env"
	}
	return Setting(ctx, "sandbox.read or sandbox.env", "")
}

// doctor returns a call of swarm doctor that has the command's settings.
func doctor(ctx context.Context, args ...string) string {
	words := []string{"swarm", "doctor"}
	for _, arg := range slices.Concat(commandOf(ctx).DoctorArgs, args) {
		words = append(words, script.Quote(arg))
	}
	return strings.Join(words, " ")
}
