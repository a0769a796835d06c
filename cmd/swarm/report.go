package main

import (
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/terminal"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "write a run as one HTML page",
		ArgsUsage: "[RUN]",
		Description: `RUN is a run's id, or the start of one. The default is this repository's latest run.
Without -o the page goes to standard output or, if that is a terminal, to the run's folder.

Examples:
  swarm report
  swarm report 20260314-0200 -o nightly.html`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the page to `FILE`", TakesFile: true},
		},
		Action: func(c *cli.Context) error {
			log, err := namedRun(c)
			if err != nil {
				return err
			}
			path := c.String("output")
			if path == "" && terminal.Is(c.App.Writer) {
				path = filepath.Join(log.Dir, "report.html")
			}
			if path == "" || path == "-" {
				return report.HTML(c.App.Writer, log)
			}
			if err := report.Save(path, log); err != nil {
				return err
			}
			_, err = fmt.Fprintln(c.App.Writer, path)
			return err
		},
	}
}
