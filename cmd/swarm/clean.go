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
		Description: `It covers every repository. It keeps the runs of the last week and all unlanded work,
unless you say --all, and never touches the files of a live run.

Examples:
  swarm clean
  swarm clean --all`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "all", Usage: "also remove unlanded work, recent runs and build caches"},
		},
		Before: noArguments,
		Action: func(c *cli.Context) error {
			account, err := doctor.Clean(c.Bool("all"))
			for _, line := range account {
				fmt.Fprintln(c.App.Writer, line)
			}
			return err
		},
	}
}
