// Package advice words hints for the command that will print them. One setting
// is a flag of swarm do and a key of the file that swarm run reads, and the code
// that notices it is missing cannot know which the user has typed.
//
// The command line puts a [Command] in the context. Start with [Setting].
package advice

import (
	"context"
	"fmt"
	"slices"
	"time"

	"example.com/swarm/internal/script"
)

// Command is what the user has typed. The zero value stands for a program that
// runs a task file and has no flags.
type Command struct {
	Flags  []string // the names of the flags that it takes
	Given  []string // those among them that were given
	NoFile bool     // it reads no task file this time
	// DoctorArgs are the arguments that give swarm doctor the same settings.
	DoctorArgs []string
}

type commandKey struct{}

// For returns a context in which hints are worded for a command.
func For(ctx context.Context, c Command) context.Context {
	return context.WithValue(ctx, commandKey{}, c)
}

func commandOf(ctx context.Context) Command {
	c, _ := ctx.Value(commandKey{}).(Command)
	return c
}

// Takes reports whether the command has a flag.
func Takes(ctx context.Context, flag string) bool { return slices.Contains(commandOf(ctx).Flags, flag) }

// flagOfKey names the flag that stands for a key of the task file, in the commands that have it.
var flagOfKey = map[string]string{
	"check":           "check",
	"setup":           "setup",
	"sandbox.read":    "read",
	"sandbox.env":     "env",
	"sandbox.network": "network",
}

// Setting returns a noun phrase for the way to set a key of the task file, such
// as "--read /data" or "sandbox.read in the task file". The value may be empty,
// and is shown only with a flag.
func Setting(ctx context.Context, key, value string) string {
	c := commandOf(ctx)
	flag := flagOfKey[key]
	useFlag := slices.Contains(c.Given, flag) || (c.NoFile && Takes(ctx, flag))
	switch {
	case useFlag && value != "":
		return "--" + flag + " " + script.Quote(value)
	case useFlag:
		return "--" + flag
	case c.NoFile && Takes(ctx, "file"):
		return key + " in a file given with --file"
	case c.NoFile:
		return key + " in a task file"
	}
	return key + " in the task file"
}

// TimeLimit is the hint for a setup, a test or a check that has run out of time.
func TimeLimit(ctx context.Context, limit time.Duration) string {
	return fmt.Sprintf("the time limit is %s; %s raises it", limit, Setting(ctx, "limits.check", ""))
}
