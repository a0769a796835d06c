package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/coordinator"
	"example.com/swarm/tasks"
)

func doCommand() *cli.Command {
	return &cli.Command{
		Name:      "do",
		Usage:     "run one task, with no task file",
		ArgsUsage: "GOAL",
		Description: `On a terminal, if the change is refused for something that you may waive, it asks you.

Examples:
  swarm do "Add a --quiet flag"
  swarm do "Add a --quiet flag" --agent claude
  swarm do "Fix the off-by-one in Page" --owns 'page*.go' --test 'go test -run Page .' --confirm
  swarm do "Document Page" --command 'my-agent --stdin' --land pr
  swarm do "Parse dates" --setup 'make deps' --read ~/datasets
  swarm do "Parse dates" --file tasks.yaml`,
		Flags: slices.Concat([]cli.Flag{
			&cli.StringSliceFlag{Name: "owns", Usage: "may create, change and delete what matches `GLOB`"},
			&cli.StringSliceFlag{Name: "extends", Usage: "may only add to what matches `GLOB`"},
			&cli.StringFlag{Name: "test", Usage: "`COMMAND` that must fail without the change and pass with it"},
			agentFlag("the work"),
			&cli.StringFlag{Name: "model", Usage: "the model's `NAME`", DefaultText: "$SWARM_MODEL"},
			&cli.StringFlag{Name: "command", Usage: "let this `COMMAND` do the work, with the prompt on its standard input"},
			&cli.StringFlag{Name: "acp", Usage: "let this `COMMAND` do the work, over the Agent Client Protocol"},
			&cli.BoolFlag{Name: "confirm", Usage: "show the diff and ask before it lands"},
		}, settingsFlags(), landingFlags()),
		Before: outsideWorkers,
		Action: func(c *cli.Context) error {
			f, err := oneTask(c)
			if err != nil {
				return cannotStart(c, err)
			}
			o := coordinator.Options{Again: []string{f.Tasks[0].ID}}
			if c.Bool("confirm") {
				o.Confirm = confirm
			}
			return execute(c, f, o, attended())
		},
	}
}

func oneTask(c *cli.Context) (*tasks.File, error) {
	goal := strings.TrimSpace(strings.Join(c.Args().Slice(), " "))
	switch {
	case goal == "":
		return nil, errors.New("do needs a goal\nhint: swarm do \"Add a --quiet flag\"")
	case c.IsSet("model") && c.IsSet("command"):
		return nil, errors.New("--model and --command each name who does the work\nhint: give one of them")
	case c.IsSet("acp") && (c.IsSet("model") || c.IsSet("command")):
		return nil, errors.New("--acp names who does the work, as --model and --command do\nhint: give one of them")
	case c.Bool("confirm") && !attended():
		return nil, errors.New("--confirm needs a terminal to ask on\nhint: leave it out, or use --land pr to review the change later")
	}
	f, err := flagTask(c, goal, c.String("file"))
	if err != nil {
		return nil, err
	}
	f.Path = "" // The task is not one of that file's, so its refusals name flags.
	if c.IsSet("agent") {
		return f, giveToAgent(c, f)
	}
	chooseAgent(c, f)
	return f, nil
}

// chooseAgent gives the task to whoever the flags name. With none of them, the file's routing stands.
func chooseAgent(c *cli.Context, f *tasks.File) {
	if f.Agents == nil {
		f.Agents = map[string]tasks.Agent{}
	}
	chosen := tasks.Agent{Model: c.String("model"), Command: c.String("command"), ACP: c.String("acp")}
	if chosen.Model == "" && chosen.Program() == "" {
		return
	}
	if own := f.Agents["default"]; chosen.Model != "" && (own.Program() == "" || own.Use != "") {
		own.Model = chosen.Model // Its endpoint and key still apply.
		chosen = own
	}
	f.Agents["default"] = chosen
	f.Tasks[0].Agent = []string{"default"}
}
