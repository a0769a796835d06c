package main

import (
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
)

func retryCommand() *cli.Command {
	return &cli.Command{
		Name:      "retry",
		Usage:     "have a task tried again, from its kept change and your words",
		ArgsUsage: "ID [WORDS]",
		Description: `The new attempt starts on the newest tip, with the kept change in its worktree and your words in its
prompt. It meets every rule. What --owns and --extends allow holds for this retry only.

Examples:
  swarm retry slugify "Keep the digits, and name it Slug"
  swarm retry say-welcome --owns src/greet.sh --owns tests/greet.sh
  swarm retry slugify --agent strong`,
		Flags: append([]cli.Flag{
			&cli.StringSliceFlag{Name: "owns", Usage: "may also create, change and delete what matches `GLOB`"},
			&cli.StringSliceFlag{Name: "extends", Usage: "may also add to what matches `GLOB`"},
			&cli.StringFlag{Name: "agent", Usage: "let the agent `NAME` do the work", DefaultText: "the task's own"},
			&cli.StringFlag{Name: "file", Usage: "take the agents from the task file `FILE`", DefaultText: "the run's"},
			allowRedFlag(),
		}, answerFlags()...),
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			if !c.Args().Present() {
				return cannotStart(c, errors.New("retry takes the id of a task\nhint: swarm inbox lists them"))
			}
			log, id, err := findEntry(c)
			if err != nil {
				return cannotStart(c, err)
			}
			amendment := coordinator.Amendment{
				Words:   strings.Join(c.Args().Tail(), " "),
				Owns:    c.StringSlice("owns"),
				Extends: c.StringSlice("extends"),
				Agent:   c.String("agent"),
				File:    c.String("file"),
			}
			report, err := watched(answerOptions(c), func(o coordinator.Options) (*event.Report, error) {
				return coordinator.Retry(c.Context, log.Run.ID, id, amendment, o)
			})
			return finish(c, report, err)
		},
	}
}
