package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

func undoCommand() *cli.Command {
	return &cli.Command{
		Name:      "undo",
		Usage:     "take back a landed task, and the landed tasks that need it",
		ArgsUsage: "ID",
		Description: `It shows the revert, asks, and lands it through the queue, so it never turns the branch red or removes
later work. It unticks the tasks' boxes. Later runs call them declined, and do not do them again.

Examples:
  swarm undo slugify
  swarm undo slugify --yes`,
		Flags:  append(answerFlags(), yesFlag()),
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return cannotStart(c, errors.New("undo takes the id of one task\nhint: swarm status lists them"))
			}
			log, id, err := findTask(c, runlog.FindLanded)
			if err != nil {
				return cannotStart(c, err)
			}
			options, err := askingOptions(c, id, "Land this revert?")
			if err != nil {
				return cannotStart(c, err)
			}
			report, err := watched(options, func(o coordinator.Options) (*event.Report, error) {
				return coordinator.Undo(c.Context, log.Run.ID, id, o)
			})
			return finish(c, report, err)
		},
	}
}
