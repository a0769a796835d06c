package main

import (
	"context"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
)

// This file has what the commands share that act on one task of an earlier run.

func answerFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "run", Usage: "take the task from `RUN`", DefaultText: "the latest that fits"},
		noSandboxFlag(),
		&cli.BoolFlag{Name: "json", Usage: "print the result as one JSON object"},
	}
}

func yesFlag() cli.Flag {
	return &cli.BoolFlag{Name: "yes", Aliases: []string{"y"}, Usage: "do not ask"}
}

func allowRedFlag() cli.Flag {
	return &cli.BoolFlag{Name: "allow-red", Usage: "go on although the check fails before the change"}
}

func answerOptions(c *cli.Context) coordinator.Options {
	return coordinator.Options{AllowRed: c.Bool("allow-red"), NoSandbox: c.Bool("no-sandbox")}
}

// askingOptions returns the options of an answer that shows a diff, and asks unless --yes is given.
func askingOptions(c *cli.Context, task, question string) (coordinator.Options, error) {
	options := answerOptions(c)
	if !c.Bool("yes") && !attended() {
		return options, fmt.Errorf("%s needs a terminal to ask on\nhint: read the change with swarm show %s, and pass --yes",
			c.Command.Name, task)
	}
	options.Show = func(diff string) { terminal.Diff(os.Stderr, diff) }
	options.Confirm = func(ctx context.Context, text string) bool {
		terminal.Diff(os.Stderr, text)
		return c.Bool("yes") || terminal.Ask(ctx, os.Stdin, os.Stderr, question)
	}
	return options, nil
}

// finder picks one of the runs that have a task.
type finder func(query runlog.Query, task string) (*runlog.Log, error)

// findTask returns the task that the command's first argument means, and its run: the one that
// --run names, or else the one that find picks.
func findTask(c *cli.Context, find finder) (log *runlog.Log, task string, err error) {
	box, err := openInbox(c)
	if err != nil {
		return nil, "", err
	}
	return findTaskIn(c, box, find)
}

// findEntry is [findTask], but prefers the run of the task's latest entry in the inbox. A later
// run may have had the task for another branch.
func findEntry(c *cli.Context) (log *runlog.Log, task string, err error) {
	box, err := openInbox(c)
	if err != nil {
		return nil, "", err
	}
	list, err := box.List(c.Context)
	if err != nil {
		return nil, "", err
	}
	return findTaskIn(c, box, func(query runlog.Query, task string) (*runlog.Log, error) {
		if entries := list.Of(task); query.ID == "" && len(entries) > 0 {
			query.ID = entries[0].Run
		}
		return runlog.FindRefused(query, task)
	})
}

func findTaskIn(c *cli.Context, box *inbox.Inbox, find finder) (log *runlog.Log, task string, err error) {
	query := box.Query
	query.ID = c.String("run")
	task, err = query.TaskID(c.Args().First())
	if err != nil {
		return nil, "", err
	}
	log, err = find(query, task)
	return log, task, err
}
