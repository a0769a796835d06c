package agent

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"example.com/swarm/tasks"
)

// planArgs is all that a planner may decide. It has no place for run, sandbox
// or limits.
type planArgs struct {
	Tasks []plannedTask `json:"tasks"`
	Check string        `json:"check,omitempty" jsonschema:"Only if you were told that there is no check yet: the command that builds the project and runs all of its tests."`
}

type plannedTask struct {
	ID      string   `json:"id,omitempty" yaml:"id,omitempty" jsonschema:"A short name in lower case, with hyphens."`
	Goal    string   `json:"goal" yaml:"goal" jsonschema:"All that the worker is told: what to build, by which names, and what its test must show."`
	Owns    []string `json:"owns,omitempty" yaml:"owns,flow,omitempty" jsonschema:"Paths or globs that the task may create, change and delete."`
	Extends []string `json:"extends,omitempty" yaml:"extends,flow,omitempty" jsonschema:"Paths or globs that the task may only add to."`
	Needs   []string `json:"needs,omitempty" yaml:"needs,flow,omitempty" jsonschema:"The ids of the tasks whose code this one uses."`
	Test    string   `json:"test,omitempty" yaml:"test,omitempty" jsonschema:"A command that runs only this task's test."`
	Agent   string   `json:"agent,omitempty" yaml:"agent,omitempty" jsonschema:"One of the agents that you were told of, if any."`
}

// taskFile writes a plan as a task file, or says what is wrong with it.
func (p *planning) taskFile(plan planArgs) (string, error) {
	if len(plan.Tasks) == 0 {
		return "", errors.New("it has no tasks")
	}
	var used []string
	entries := make([]string, len(plan.Tasks))
	for i, task := range plan.Tasks {
		if _, ok := p.Choices[task.Agent]; ok {
			used = append(used, task.Agent)
		} else if task.Agent != "" && task.Agent != "default" {
			return "", fmt.Errorf("task %d names the agent %q, which is not one that you were told of\nhint: leave agent out", i+1, task.Agent)
		}
		task.Goal, task.Test = printable(p.team.redact(task.Goal)), printable(p.team.redact(task.Test))
		entries[i] = strings.TrimPrefix(section("tasks", []plannedTask{task}), "tasks:\n")
	}
	text := p.checkSection(printable(p.team.redact(plan.Check))) + p.Settings + "\n" + p.declarations(used) + "tasks:\n" + strings.Join(entries, "\n")
	if _, err := tasks.Parse("plan", []byte(text)); err != nil {
		return "", quoteLines(err, text)
	}
	return text, nil
}

func (p *planning) checkSection(proposed string) string {
	check := section("check", cmp.Or(p.Check, proposed))
	switch {
	case p.Check != "":
		return check
	case proposed != "":
		return comment("The planner chose this check. If it cannot pass before the first task has\nlanded, run the plan with --allow-red.") + check
	}
	return comment("No check was found. Name the command that must pass before each push:\ncheck: ...")
}

// declarations declares the agents that tasks name or may be routed to, their
// tools, and the agents behind those.
func (p *planning) declarations(used []string) (text string) {
	for name, agent := range p.Choices {
		if name == "default" || len(agent.For) > 0 {
			used = append(used, name)
		}
	}
	agents, tools := map[string]tasks.Agent{}, map[string]tasks.Tool{}
	for i := 0; i < len(used); i++ {
		agent, known := p.team.Agents[used[i]]
		if _, done := agents[used[i]]; done || !known {
			continue
		}
		agents[used[i]] = agent
		for _, name := range agent.Tools {
			tools[name] = p.team.Tools[name]
			used = append(used, p.team.Tools[name].Agent)
		}
	}
	if len(agents) > 0 {
		text += section("agents", viaJSON(agents)) + "\n"
	}
	if len(tools) > 0 {
		text += section("tools", viaJSON(tools)) + "\n"
	}
	return text
}

// section is one top-level key with its value, in YAML.
func section[T any](key string, value T) string {
	var out strings.Builder
	e := yaml.NewEncoder(&out)
	e.SetIndent(2)
	_ = errors.Join(e.Encode(map[string]T{key: value}), e.Close()) // plain data, written to memory
	return out.String()
}

// viaJSON gives a value of package tasks the keys that it has in a task file.
func viaJSON[T any](value T) (plain any) {
	_ = yaml.Unmarshal(encode(value), &plain) // JSON is YAML, and read so, integers stay integers
	return plain
}

var errorLine = regexp.MustCompile(`(?m)^plan:(\d+):`)

// quoteLines puts lines in place of their numbers, as the planner never sees the file.
func quoteLines(err error, text string) error {
	lines := strings.Split(text, "\n")
	return errors.New(errorLine.ReplaceAllStringFunc(err.Error(), func(prefix string) string {
		n, _ := strconv.Atoi(errorLine.FindStringSubmatch(prefix)[1])
		return fmt.Sprintf("at `%.100s`:", strings.TrimSpace(lines[min(max(n, 1), len(lines))-1]))
	}))
}

// comment makes text a comment that nothing in it can end.
func comment(text string) string {
	var out strings.Builder
	for line := range strings.SplitSeq(printable(text), "\n") {
		out.WriteString(strings.TrimSpace("# "+line) + "\n")
	}
	return out.String()
}

// printable leaves "\n" as the only line break, of the several that YAML knows,
// and drops what could hide text from the person who reads the file.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\n' || r == '\t' || unicode.IsGraphic(r):
			return r
		case unicode.IsSpace(r):
			return '\n'
		}
		return -1
	}, strings.ReplaceAll(text, "\r\n", "\n")))
}

// PlannerKeys lists the keys of a task that a planner may write. None of them can
// widen a sandbox or a limit, so they also suit others who may only ask for work.
func PlannerKeys() (keys []string) {
	for field := range reflect.TypeFor[plannedTask]().Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys = append(keys, key)
	}
	return keys
}
