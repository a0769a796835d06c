package main

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/internal/workspace"
)

func inboxCommand() *cli.Command {
	return &cli.Command{
		Name:  "inbox",
		Usage: "list what needs you, over all runs",
		Description: `It lists each task that failed, and each run that was killed, met a red tip or could not start.
An entry stays until a later run settles it, or you answer it with approve, retry or dismiss.

Examples:
  swarm inbox
  swarm inbox --json | jq -r '.items[].task'`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "json", Usage: "print the list as one JSON object"},
		},
		Before: noArguments,
		Action: func(c *cli.Context) error {
			box, err := openInbox(c)
			if err != nil {
				return err
			}
			list, err := box.List(c.Context)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return terminal.JSON(c.App.Writer, list)
			}
			terminal.Inbox(c.App.Writer, list)
			return nil
		},
	}
}

func dismissCommand() *cli.Command {
	return &cli.Command{
		Name:      "dismiss",
		Usage:     "take a task or a run off the inbox",
		ArgsUsage: "ID",
		Description: `ID is the id of a task or a run, or the start of one. For a run that has no entry of its own,
the entries of all its tasks go. Patches stay until swarm clean removes the run.

Examples:
  swarm dismiss slugify
  swarm dismiss 20260314-0200`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "run", Usage: "dismiss only the task's entry from `RUN`", DefaultText: "on every branch"},
		},
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return errors.New("dismiss takes the id of one task or run\nhint: swarm inbox lists them")
			}
			box, err := openInbox(c)
			if err != nil {
				return err
			}
			dismissed, err := box.DismissNamed(c.Context, c.Args().First(), c.String("run"))
			if err == nil || len(dismissed) > 0 {
				terminal.Dismissed(c.App.Writer, dismissed)
			}
			return err
		},
	}
}

// openInbox returns the inbox of the repository around the current folder.
func openInbox(c *cli.Context) (*inbox.Inbox, error) {
	query, err := runQuery(c, "")
	if err != nil {
		return nil, err
	}
	return inbox.Open(c.Context, query), nil
}

// leaveTrace puts a task file that cannot be loaded into the inbox, since nobody may be watching.
func leaveTrace(c *cli.Context, cause error) {
	// At a terminal, a missing file is a slip of the hand that no later run would settle.
	if c.NArg() > 1 || (attended() && errors.Is(cause, fs.ErrNotExist)) {
		return
	}
	file, _ := filepath.Abs(cmp.Or(c.Args().First(), defaultTaskFile))
	here, _ := workspace.Here(c.Context)
	// The error quotes lines of the file, which may hold the value of a header.
	text := agent.Keys(nil).Text(quotedLine.ReplaceAllString(cause.Error(), ""))
	// The cause is printed anyway, so a trace that cannot be written adds nothing.
	_ = runlog.LeaveTrace(event.Run{File: file, Folders: []string{here}}, errors.New(text))
}

var quotedLine = regexp.MustCompile(`\n +\d+ \| .*`)
