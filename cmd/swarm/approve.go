package main

import (
	"context"
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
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
		Flags:  append(answerFlags(), yesFlag(), allowRedFlag()),
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return cannotStart(c, errors.New("approve takes the id of one task\nhint: swarm inbox lists them"))
			}
			log, id, err := findEntry(c)
			if err != nil {
				return cannotStart(c, err)
			}
			report, err := approve(c, log.Run.ID, id)
			return finish(c, report, err)
		},
	}
}

func approve(c *cli.Context, run, id string) (*event.Report, error) {
	options, err := askingOptions(c, id, "Land this change?")
	if err != nil {
		return notStarted(err), err
	}
	return watched(options, func(o coordinator.Options) (*event.Report, error) {
		return coordinator.Approve(c.Context, run, id, o)
	})
}

// attended reports whether there is someone to ask.
func attended() bool { return terminal.Is(os.Stdin) && terminal.Is(os.Stderr) }

func confirm(ctx context.Context, diff string) bool {
	terminal.Diff(os.Stderr, diff)
	return terminal.Ask(ctx, os.Stdin, os.Stderr, "Land this change?")
}
