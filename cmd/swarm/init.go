package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/scaffold"
	"example.com/swarm/internal/view/words"
	"example.com/swarm/internal/workspace"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "write a first task file, or a job that runs it every night",
		Description: `It writes tasks.yaml in the current folder, with the check and setup that it detects
for the project there, from what is committed.
It never overwrites a file. With --nightly, a tasks.yaml that exists is used as it is.

Examples:
  swarm init
  swarm init --nightly github
  swarm init --nightly systemd`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "nightly", Usage: "also write a job of this `KIND`: github for a workflow, systemd for a timer"},
		},
		Before: noArguments,
		Action: func(c *cli.Context) (err error) {
			var site scaffold.Site
			if site.Dir, err = os.Getwd(); err != nil {
				return err
			}
			site.Top, site.InRepo = workspace.Here(c.Context)
			site.Project = workspace.ProjectHere(c.Context)
			files, err := site.Files(c.String("nightly"))
			if err != nil {
				return err
			}
			for _, f := range files {
				if err := os.MkdirAll(filepath.Dir(f.Path), 0o755); err != nil {
					return err
				}
				if err := writeNew(f.Path, []byte(f.Text)); err != nil {
					return err
				}
				fmt.Fprintln(c.App.Writer, words.Text("Wrote "+f.Path+"\n"+words.Indent("  ", f.Next)))
			}
			return nil
		},
	}
}

func noArguments(c *cli.Context) error {
	if c.Args().Present() {
		return usageError(c, fmt.Errorf("%s takes no arguments", c.Command.Name), true)
	}
	return nil
}
