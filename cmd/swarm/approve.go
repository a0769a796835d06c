package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
)

func approveCommand() *cli.Command {
	return &cli.Command{
		Name:      "approve",
		Usage:     "land a change that was refused, after you have seen it",
		ArgsUsage: "ID",
		Description: `It shows the diff and each rule that it breaks, asks, and lands it through the queue with no model.
You can waive any rule but protect, secret, fresh work and the check. The commit says which.

Examples:
  swarm approve slugify
  swarm approve slugify --run 20260314-0200 --yes`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "run", Usage: "take the change from `RUN`", DefaultText: "the latest that worked on the task"},
			&cli.BoolFlag{Name: "yes", Aliases: []string{"y"}, Usage: "do not ask"},
			&cli.BoolFlag{Name: "allow-red", Usage: "go on although the check fails before the change"},
			noSandboxFlag(),
			&cli.BoolFlag{Name: "json", Usage: "print the result as one JSON object"},
		},
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return cannotStart(c, errors.New("approve takes the id of one task\nhint: swarm status lists them"))
			}
			ask := confirm
			log, id, err := namedTask(c, runlog.FindRefused)
			switch {
			case err != nil:
				return cannotStart(c, err)
			case c.Bool("yes"):
				ask = func(_ context.Context, diff string) bool {
					terminal.Diff(os.Stderr, diff)
					return true
				}
			case !attended():
				return cannotStart(c, fmt.Errorf("approve needs a terminal to ask on\nhint: read the change with swarm show %s, and pass --yes", id))
			}
			report, err := approve(c, log.Run.ID, id, ask)
			return finish(c, report, err)
		},
	}
}

func approve(c *cli.Context, run, id string, ask func(context.Context, string) bool) (*event.Report, error) {
	o := coordinator.Options{AllowRed: c.Bool("allow-red"), NoSandbox: c.Bool("no-sandbox"), Confirm: ask}
	return watched(o, func(o coordinator.Options) (*event.Report, error) { return coordinator.Approve(c.Context, run, id, o) })
}

// attended reports whether there is someone to ask.
func attended() bool { return terminal.Is(os.Stdin) && terminal.Is(os.Stderr) }

func confirm(ctx context.Context, diff string) bool {
	terminal.Diff(os.Stderr, diff)
	return terminal.Ask(ctx, os.Stdin, os.Stderr, "Land this change?")
}
