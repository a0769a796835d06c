package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/swarm/cmd/swarm/internal/verify"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/terminal"
)

func verifyCommand() *cli.Command {
	return &cli.Command{
		Name:      "verify",
		Usage:     "judge the commits of this branch as one agent's change",
		ArgsUsage: "[BASE]",
		Description: `Applies the rules, the proof and the check to the commits since BASE, whoever made them, and changes nothing.
BASE is the remote's default branch unless named.

Examples:
  swarm verify
  swarm verify origin/main --owns '**' --require-proof
  swarm verify HEAD~1 --test 'go test ./text' --json`,
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "owns", Usage: "the change may create, change and delete what matches `GLOB`"},
			&cli.StringSliceFlag{Name: "extends", Usage: "it may only add to what matches `GLOB`"},
			&cli.StringFlag{Name: "test", Usage: "`COMMAND` that must fail without the change, pass with it and notice a break"},
			&cli.StringFlag{Name: "check", Usage: "`COMMAND` that must pass", DefaultText: "detected"},
			&cli.BoolFlag{Name: "require-proof", Usage: "refuse a change to code that is not proven"},
			&cli.StringFlag{Name: "file", Usage: "take setup, sandbox, limits and the other settings from the task file `FILE`"},
			noSandboxFlag(),
			&cli.BoolFlag{Name: "json", Usage: "print the result as one JSON object"},
		},
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			var (
				result   event.Verified
				evidence string
			)
			o, err := verifyOptions(c)
			if err != nil {
				result = verify.Stopped(err)
			} else {
				result, evidence, err = verify.Run(c.Context, o)
			}
			out := c.App.Writer
			if c.Bool("json") {
				out, err = os.Stderr, errors.Join(err, terminal.JSON(c.App.Writer, result))
			}
			if err != nil {
				return err
			}
			if terminal.Verified(out, result, evidence); !result.OK {
				return errTasks
			}
			return nil
		},
	}
}

func verifyOptions(c *cli.Context) (verify.Options, error) {
	if c.NArg() > 1 {
		return verify.Options{}, errors.New("verify takes one base at most\nhint: swarm verify [BASE]")
	}
	f, err := flagTask(c, "change", c.String("file"))
	if err != nil {
		return verify.Options{}, err
	}
	if f.Check = cmp.Or(c.String("check"), f.Check); c.Bool("require-proof") {
		f.Proof = "required"
	}
	return verify.Options{Base: c.Args().First(), File: f, NoSandbox: c.Bool("no-sandbox"), Emit: terminal.Plain(os.Stderr).Event}, nil
}
