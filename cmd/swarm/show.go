package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
)

func showCommand() *cli.Command {
	return &cli.Command{
		Name:      "show",
		Usage:     "show one task's diff, output and transcript",
		ArgsUsage: "ID",
		Description: `Reads this repository's latest run that worked on the task. The start of an id is enough.

Examples:
  swarm show slugify | less
  swarm show slugify --run 20260314-0200`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "run", Usage: "read `RUN`: a run's id, or the start of one"},
		},
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return errors.New("show takes the id of one task\nhint: swarm status lists them")
			}
			log, id, err := findTask(c, runlog.FindTask)
			if err != nil {
				return err
			}
			return terminal.Show(c.App.Writer, log, id)
		},
	}
}
