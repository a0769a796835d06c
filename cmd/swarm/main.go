// Command swarm runs short-lived coding agents on a git repository, and lands
// only what they are allowed to change and what passes the check.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/verify"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/view/terminal"
)

// The exit statuses besides 0.
const (
	exitTasks       = 1 // some task did not succeed
	exitError       = 2 // the command could not start or go on
	exitInterrupted = 130
)

// errTasks ends a run that has already said which tasks did not succeed.
var errTasks = errors.New("some tasks did not succeed")

func main() {
	// The heap is small and turns over fast, so by default it would be collected
	// and given back to the system many times a second.
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(250)
	}
	os.Exit(exitStatus(os.Args))
}

func exitStatus(args []string) int {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // to listen for it would undo nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	app := newApp()
	err := app.RunContext(ctx, flagsFirst(app, args))
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errTasks):
		return exitTasks
	}
	terminal.Error(os.Stderr, err)
	if ctx.Err() != nil || errors.Is(err, context.Canceled) { // by a signal, or from swarm serve
		return exitInterrupted
	}
	return exitError
}

func newApp() *cli.App {
	app := &cli.App{
		Name:  "swarm",
		Usage: "run one-shot coding agents, and land only what passes",
		Description: `Examples:
  swarm demo                          see a whole run, with no key
  swarm do "Add a --quiet flag"       one task
  swarm init && swarm run             many tasks, from tasks.yaml`,
		Commands: []*cli.Command{
			runCommand(), doCommand(), planCommand(), validateCommand(), verifyCommand(),
			inboxCommand(), approveCommand(), retryCommand(), dismissCommand(), undoCommand(),
			statusCommand(), showCommand(), reportCommand(), serveCommand(),
			initCommand(), doctorCommand(), cleanCommand(), demoCommand(), workerCommand(), completionCommand(),
		},
		Version:                   version(),
		EnableBashCompletion:      true,
		DisableSliceFlagSeparator: true, // a glob may hold commas
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              usageError,
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return fmt.Errorf("there is no command %q\nhint: %s See swarm --help", c.Args().First(), cli.SuggestCommand(c.App.Commands, c.Args().First()))
			}
			return cli.ShowAppHelp(c)
		},
	}
	for _, command := range app.Commands {
		command.OnUsageError, command.HideHelpCommand = usageError, true
		withAdvice(command)
	}
	return app
}

func usageError(c *cli.Context, err error, _ bool) error {
	err = fmt.Errorf("%w\nhint: see %s --help", err, c.Command.HelpName)
	// The flags could not be parsed, and yet a script is waiting for its report.
	switch name := c.Command.Name; {
	case !slices.Contains(os.Args, "--json"):
	case name == "run", name == "do":
		return errors.Join(err, terminal.JSON(c.App.Writer, notStarted(err)))
	case name == "verify":
		return errors.Join(err, terminal.JSON(c.App.Writer, verify.Stopped(err)))
	}
	return err
}

// outsideWorkers keeps a worker from starting a swarm of its own.
func outsideWorkers(*cli.Context) error {
	if os.Getenv("SWARM") == "1" {
		return errors.New("a worker cannot start a swarm (SWARM=1 is set)")
	}
	return nil
}

func runsFolder() (string, error) {
	dir, err := cachedir.Find()
	return dir.Runs(), err
}
