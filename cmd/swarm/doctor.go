package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/doctor"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:      "doctor",
		Usage:     "check git, the sandbox, the remote and the model, and name each mend",
		ArgsUsage: "[FILE]",
		Description: `FILE is tasks.yaml, if there is one. Each model is sent one tiny request, and nothing is pushed.
The exit status is 2 if git, the sandbox or a key would stop every run. The rest are warnings.

Examples:
  swarm doctor
  swarm doctor nightly.yaml`,
		Flags: targetFlags(),
		Action: func(c *cli.Context) error {
			if c.NArg() > 1 {
				return errors.New("doctor takes one task file at most\nhint: swarm doctor [FILE]")
			}
			return doctor.Examine(c.Context, c.Args().First(), c.String("repo"), c.String("branch"), func(finding string) { fmt.Fprintln(c.App.Writer, finding) })
		},
	}
}
