package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/doctor"
)

func cleanCommand() *cli.Command {
	return &cli.Command{
		Name:  "clean",
		Usage: "remove idle worktrees and old runs",
		Description: `It covers every repository. It keeps the runs of the last week, those in the inbox and all unlanded
work that you have not dismissed, unless you say --all. It never touches the files of a live run.

Examples:
  swarm clean
  swarm clean --all`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "all", Usage: "also remove unlanded work, recent runs and build caches"},
		},
		Before: noArguments,
		Action: func(c *cli.Context) error {
			account, err := doctor.Clean(c.Context, c.Bool("all"))
			for _, line := range account {
				fmt.Fprintln(c.App.Writer, line)
			}
			return err
		},
	}
}
