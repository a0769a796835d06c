package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/internal/workspace"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:      "status",
		Usage:     "show how a run stands, during it or afterwards",
		ArgsUsage: "[RUN]",
		Description: `RUN is a run's id, or the start of one. The default is this repository's latest run.

Examples:
  swarm status
  swarm status --all
  swarm status 20260314-0200
  swarm status --json | jq -r '.tasks[] | select(.status == "failed") | .id'`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "json", Usage: "print the run's JSON report"},
			&cli.BoolFlag{Name: "all", Usage: "list this repository's runs, the latest first"},
		},
		Action: func(c *cli.Context) error {
			if c.Bool("all") {
				return listRuns(c)
			}
			log, err := namedRun(c)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return terminal.StatusJSON(c.App.Writer, log)
			}
			terminal.Status(c.App.Writer, log)
			return pointToInbox(c, log.Run.ID)
		},
	}
}

func listRuns(c *cli.Context) error {
	if c.Args().Present() {
		return errors.New("--all lists every run, so it takes no run's id\nhint: leave one of them out")
	}
	box, err := openInbox(c)
	if err != nil {
		return err
	}
	runs, err := box.Runs()
	if err != nil {
		return err
	}
	if c.Bool("json") {
		return terminal.RunsJSON(c.App.Writer, runs)
	}
	terminal.Runs(c.App.Writer, runs)
	return nil
}

// pointToInbox keeps the status of one run from hiding what others have left.
func pointToInbox(c *cli.Context, run string) error {
	box, err := openInbox(c)
	if err != nil {
		return err
	}
	list, err := box.List(c.Context)
	terminal.OtherEntries(c.App.Writer, list.FromOtherRuns(run))
	return err
}

// namedRun reads the run that the command's argument names, or else the latest.
func namedRun(c *cli.Context) (*runlog.Log, error) {
	if c.NArg() > 1 {
		return nil, fmt.Errorf("%[1]s takes one run at most\nhint: swarm %[1]s [RUN]", c.Command.Name)
	}
	query, err := runQuery(c, c.Args().First())
	if err != nil {
		return nil, err
	}
	return runlog.Find(query)
}

// runQuery picks the run with that id, or with none the current folder's runs.
func runQuery(c *cli.Context, id string) (runlog.Query, error) {
	root, err := runsFolder()
	dir, inRepo := workspace.Here(c.Context)
	return runlog.Query{Root: root, ID: id, Dir: dir, InRepo: inRepo}, err
}
