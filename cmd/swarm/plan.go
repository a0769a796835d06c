package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/internal/view/words"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

func planCommand() *cli.Command {
	return &cli.Command{
		Name:      "plan",
		Usage:     "have a planner and a critic cut a larger goal into a task file",
		ArgsUsage: "GOAL",
		Description: `It reads the current checkout. It never runs the plan, and never overwrites a file.

Examples:
  swarm plan "Add CSV export to every report"
  swarm plan --file feature.md -o export.yaml --critic MODEL
  swarm plan --from specs/001-export/tasks.md "Only phase 3"
  gh issue view 12 | swarm plan -`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Value: "tasks.yaml", Usage: "write to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "file", Aliases: []string{"f"}, Usage: "read the goal from `FILE`"},
			&cli.StringFlag{Name: "from", Usage: "plan the work that `DOCUMENT` describes: a spec, a checklist, another tool's tasks"},
			&cli.StringFlag{Name: "model", Usage: "the planner's `MODEL`", DefaultText: "$SWARM_MODEL"},
			&cli.StringFlag{Name: "critic", Usage: "the critic's `MODEL`", DefaultText: "the planner's"},
			&cli.StringFlag{Name: "agents", Usage: "let the planner assign the agents of the task file `FILE`"},
		},
		Before: outsideWorkers,
		Action: plan,
	}
}

func plan(c *cli.Context) error {
	out := c.String("output")
	if _, err := os.Lstat(out); err == nil {
		return fmt.Errorf("%s exists, and plan never overwrites a file\nhint: name another with -o", out)
	}
	if _, err := os.Stat(filepath.Dir(out)); err != nil {
		return fmt.Errorf("cannot write %s: %w", out, err)
	}
	read := readGoal
	if c.IsSet("from") {
		read = readDocument
	}
	goal, err := read(c)
	if err != nil {
		return err
	}
	team, err := planners(c)
	if err != nil {
		return err
	}
	order := agent.Order{Goal: goal, Planner: "planner", Critic: "critic", Check: workspace.ProjectHere(c.Context).Check()}
	if from := c.String("from"); strings.HasPrefix(strings.ToLower(filepath.Ext(from)), ".m") {
		document, _ := os.ReadFile(from) // as it just has been
		keys := order.Inherit(document)
		if _, err := tasks.Parse("its settings", []byte(order.Settings+"tasks: [a]")); err != nil {
			return fmt.Errorf("cannot take over the front matter of %s: %w", from, err)
		} else if c.IsSet("agents") && (slices.Contains(keys, "agents") || slices.Contains(keys, "tools")) {
			return fmt.Errorf("%s has agents of its own, which the plan takes over\nhint: leave out --agents", from)
		}
	}
	view := terminal.Plain(os.Stderr)
	var spent event.Usage
	team.Emit = func(e event.Event) {
		if e.Kind == event.Spent {
			spent.Add(e.Usage)
		}
		view.Event(e)
	}
	text, err := team.Plan(c.Context, order)
	view.Close()
	if spent.Tokens() > 0 {
		fmt.Fprintln(os.Stderr, "Planning used", words.Spent(spent))
	}
	if err != nil {
		return errors.New(team.Keys.Text(err.Error()))
	}
	if out != "-" {
		if err = writeNew(out, text); err == nil {
			fmt.Fprintf(c.App.Writer, "Wrote %s. Read it, then: swarm run %[1]s\n", out)
			return nil
		}
	}
	_, errPrint := c.App.Writer.Write(text) // a plan that was paid for is never lost
	return errors.Join(err, errPrint)
}

func readGoal(c *cli.Context) (goal string, err error) {
	text := []byte(strings.Join(c.Args().Slice(), " "))
	switch file := c.String("file"); {
	case file != "" && len(text) > 0:
		return "", errors.New("there is a goal and a --file\nhint: give one of them")
	case file == "-" || string(text) == "-" || file == "" && len(text) == 0 && !terminal.Is(os.Stdin):
		text, err = io.ReadAll(os.Stdin)
	case file != "":
		text, err = os.ReadFile(file)
	}
	if goal = strings.TrimSpace(string(text)); err == nil && goal == "" {
		err = errors.New("plan needs a goal\nhint: swarm plan \"Add CSV export\", or --file FILE, or - for standard input")
	}
	return goal, err
}

// readDocument makes a goal of the --from document, and of any words that narrow it.
func readDocument(c *cli.Context) (string, error) {
	if c.IsSet("file") {
		return "", errors.New("there is a --from and a --file\nhint: give one of them")
	}
	name, from := c.String("from"), os.Stdin
	if name != "-" {
		var err error
		if from, err = os.Open(name); err != nil {
			return "", fmt.Errorf("cannot read the document: %w", err)
		}
		defer from.Close()
	}
	return agent.GoalFrom(name, from, strings.Join(c.Args().Slice(), " "))
}

// planners returns a team with a planner and a critic.
func planners(c *cli.Context) (*agent.Team, error) {
	dir, _ := os.Getwd()
	top, err := gitops.Top(c.Context, dir)
	if err != nil {
		return nil, err
	}
	agents := map[string]tasks.Agent{}
	var tools map[string]tasks.Tool
	if c.IsSet("agents") {
		f, err := tasks.Load(c.String("agents"))
		if err != nil {
			return nil, err
		}
		maps.Copy(agents, f.Agents)
		tools = f.Tools
	}
	agents["planner"] = priced(c.String("model"), agents)
	agents["critic"] = priced(cmp.Or(c.String("critic"), c.String("model")), agents)
	const steps = 80 // a planner reads far more than a worker
	return &agent.Team{
		Models: new(model.Pool), Getenv: os.Getenv, Agents: agents, Tools: tools, Limits: tasks.Limits{Steps: steps},
		Dir: top, Keys: agent.Keys(agents),
	}, nil
}

// priced returns an agent for a model at the default endpoint. It takes
// its price from an agent of the task file that has the same model there.
func priced(name string, agents map[string]tasks.Agent) tasks.Agent {
	usual := os.Getenv("SWARM_MODEL")
	for _, key := range slices.Sorted(maps.Keys(agents)) {
		a := agents[key]
		if a.Price != nil && a.BaseURL == "" && cmp.Or(a.Model, usual) == cmp.Or(name, usual) {
			return tasks.Agent{Model: name, Price: a.Price}
		}
	}
	return tasks.Agent{Model: name}
}

// writeNew writes a file that must not exist yet.
func writeNew(name string, text []byte) error {
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	return errors.Join(err, f.Close())
}
