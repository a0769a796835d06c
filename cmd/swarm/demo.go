package main

import (
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/demo"
	"example.com/swarm/coordinator"
	"example.com/swarm/tasks"
)

func demoCommand() *cli.Command {
	return &cli.Command{
		Name:  "demo",
		Usage: "see a whole run on a small Go repository, with no key",
		Description: `It needs Go and git.

Examples:
  swarm demo
  swarm demo --model "$SWARM_MODEL"`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "model", Usage: "use the real model `NAME` in place of the scripted one"},
			noSandboxFlag(),
		},
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			d, err := demo.New()
			if err != nil {
				return err
			}
			if name := c.String("model"); name != "" {
				d.File.Agents["default"] = tasks.Agent{Model: name}
			} else {
				server, err := d.Script()
				if err != nil {
					return err
				}
				defer server.Close()
				fmt.Fprint(os.Stderr, "The model in this demo is scripted. The worktrees, sandbox, tests, rebases and pushes are real.\n"+
					"Watch for the task initials: it deletes a file that it does not own, and is refused.\n"+
					"The first check takes longest, while Go fills a new build cache.\n\n")
			}
			if err := execute(c, d.File, coordinator.Options{}, false); err != nil {
				return err
			}
			result, err := d.Result()
			fmt.Fprint(c.App.Writer, result)
			return err
		},
	}
}
