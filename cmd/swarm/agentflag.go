package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/known"
	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// agentFlag is --agent. What says which work the agent gets.
func agentFlag(what string) cli.Flag {
	usage := "let the agent `NAME` do " + what + ": " + strings.Join(known.Names(), ", ") + ", or one of the task file"
	return &cli.StringFlag{Name: "agent", Usage: usage}
}

// findAgent returns the name of the file's agent that --agent means. A known
// agent is added to the file unless that has an entry of the same name.
func findAgent(f *tasks.File, given string) (string, error) {
	if f.Agents == nil {
		f.Agents = map[string]tasks.Agent{}
	}
	declared := slices.Sorted(maps.Keys(f.Agents))
	if i := slices.IndexFunc(declared, func(name string) bool { return strings.EqualFold(name, given) }); i >= 0 {
		return declared[i], nil
	}
	name := strings.ToLower(given)
	if _, ok := known.Find(name); ok {
		f.Agents[name] = tasks.Agent{Use: name}
	} else if name != "default" {
		names := slices.Compact(slices.Sorted(slices.Values(append(declared, known.Names()...))))
		return "", fmt.Errorf("there is no agent named %q\nhint: --agent takes one of %s", given, strings.Join(names, ", "))
	}
	return name, nil
}

// giveToAgent gives the one task of do to the agent that --agent names, with the model of --model.
func giveToAgent(c *cli.Context, f *tasks.File) error {
	if c.IsSet("command") || c.IsSet("acp") {
		return errors.New("--agent names who does the work, as --command and --acp do\nhint: give one of them")
	}
	name, err := findAgent(f, c.String("agent"))
	if err != nil {
		return err
	}
	f.Tasks[0].Agent = []string{name}
	if model := c.String("model"); model != "" {
		agent := f.Agents[name]
		if agent.Program() != "" && !relay.Serves(agent) {
			return fmt.Errorf("--model has no effect on agent %s, which is a command\nhint: leave it out", name)
		}
		agent.Model = model
		f.Agents[name] = agent
	}
	return nil
}

// replaceDefaultAgent lets the agent that --agent names do the work of the default one.
func replaceDefaultAgent(c *cli.Context, f *tasks.File) error {
	name, err := findAgent(f, c.String("agent"))
	if err != nil {
		return err
	}
	defaultMustBeModel := f.Review == "default"
	for _, tool := range f.Tools {
		defaultMustBeModel = defaultMustBeModel || tool.Agent == "default"
	}
	if defaultMustBeModel && f.Agents[name].Program() != "" {
		return fmt.Errorf("agent %s cannot replace the default agent, which also reviews or is a tool\n"+
			"hint: give that role an agent of its own in the task file", name)
	}
	f.Agents["default"] = f.Agents[name]
	return nil
}
