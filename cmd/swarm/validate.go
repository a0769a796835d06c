package main

import (
	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/tasks"
)

func validateCommand() *cli.Command {
	return &cli.Command{
		Name:      "validate",
		Usage:     "check a task file, and show which tasks can run together",
		ArgsUsage: "[FILE]",
		Description: `It needs no repository and no key.

Examples:
  swarm validate
  swarm validate nightly.yaml --json
  swarm validate --schema > tasks.schema.json`,
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "json", Usage: "print the file with its defaults filled in"},
			&cli.BoolFlag{Name: "schema", Usage: "print the JSON Schema of task files, for editors"},
		},
		Action: func(c *cli.Context) error {
			if c.Bool("schema") {
				_, err := c.App.Writer.Write(tasks.Schema())
				return err
			}
			f, err := loadFile(c)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return terminal.JSON(c.App.Writer, f)
			}
			terminal.Stages(c.App.Writer, f)
			return nil
		},
	}
}
