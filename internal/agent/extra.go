package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// extraTools makes the tools that an agent lists, in that order and under names
// that are not taken. One that cannot be made is left out with a warning.
func (t *Team) extraTools(ctx context.Context, agent string, taken []string) (tools []tool, closeAll func()) {
	var servers []*server
	listed := t.Agents[agent].Tools
	for i, name := range listed {
		if slices.Contains(listed[:i], name) {
			continue
		}
		var made []tool
		var err error
		switch spec := t.Tools[name]; {
		case spec.MCP != "":
			s := &server{name: name, address: spec.MCP, box: t.Box, limit: t.Limits.Command}
			servers = append(servers, s)
			made, err = s.tools(ctx)
		case spec.Agent != "":
			made = []tool{t.helperTool(name, spec)}
		default:
			made, err = t.commandTool(name, spec)
		}
		if err != nil && ctx.Err() == nil {
			t.warn("going on without the tool %s: %v", name, err)
		}
		for _, tool := range made {
			tool.Name, tool.Description = freeName(tool.Name, taken), t.redact(tool.Description)
			tools, taken = append(tools, tool), append(taken, tool.Name)
		}
	}
	return tools, func() {
		for _, s := range servers {
			s.close()
		}
	}
}

// unfit matches what some provider refuses in a tool's name.
var unfit = regexp.MustCompile(`^[^A-Za-z_]|[^A-Za-z0-9_-]`)

// freeName turns name into one that every provider accepts and that is not taken.
func freeName(name string, taken []string) string {
	const longest = 64
	name = unfit.ReplaceAllString(name, "_")
	for n, suffix := 2, ""; ; n, suffix = n+1, fmt.Sprintf("_%d", n) {
		if free := name[:min(len(name), longest-len(suffix))] + suffix; !slices.Contains(taken, free) {
			return free
		}
	}
}

// foreignTool makes a tool, yet without its run, from a schema of someone
// else's. If arguments cannot be checked against it, the error says why and the
// tool has no schema.
func foreignTool(name, description string, parameters json.RawMessage) (tool, error) {
	// Providers want an object that lists its properties; some refuse "$schema".
	fields := map[string]json.RawMessage{"type": []byte(`"object"`), "properties": []byte("{}")}
	var schema jsonschema.Schema
	var err error
	if len(parameters) > 0 && string(parameters) != "null" {
		err = cmp.Or(json.Unmarshal(parameters, &fields), json.Unmarshal(parameters, &schema))
	}
	delete(fields, "$schema")
	made := tool{Tool: model.Tool{Name: name, Description: cmp.Or(description, name), Parameters: encode(fields)}}
	if err != nil {
		return made, err
	}
	// The validator knows draft 7 and its default, and refuses any other by name.
	schema.Type, schema.Types = "object", nil
	if strings.Contains(schema.Schema, "draft-07") {
		schema.Schema = "http://json-schema.org/draft-07/schema#"
	} else {
		schema.Schema = ""
	}
	made.schema, err = schema.Resolve(nil)
	return made, err
}

// commandTool runs a command in the sandbox, with the arguments on its standard input.
func (t *Team) commandTool(name string, spec tasks.Tool) ([]tool, error) {
	made, err := foreignTool(name, spec.Description, spec.Parameters)
	if err != nil {
		return nil, fmt.Errorf("its parameters are not a usable JSON Schema: %w", err)
	}
	made.run = func(ctx context.Context, arguments json.RawMessage) (result, error) {
		return t.execute(ctx, sandbox.Command{Script: spec.Run, Stdin: string(arguments) + "\n", Timeout: t.Limits.Command}), nil
	}
	return []tool{made}, nil
}

type (
	questionArgs struct {
		Question string `json:"question" jsonschema:"The question, complete in itself: the agent sees the repository but not your conversation."`
	}
	answerArgs struct {
		Summary string `json:"summary" jsonschema:"Your whole answer."`
	}
)

// helperTool puts a question to another agent, which can only read.
func (t *Team) helperTool(name string, spec tasks.Tool) tool {
	description := cmp.Or(spec.Description, "Asks another agent, which can read the repository but not change it.")
	return define(name, description, func(ctx context.Context, q questionArgs) (result, error) {
		var answer string
		err := t.consult(ctx, role{
			agent: spec.Agent, system: render("helper", nil), prompt: "# The question\n\n" + q.Question,
			end: define(finishName, "Gives your answer, and ends your work.",
				func(_ context.Context, a answerArgs) (result, error) {
					answer = a.Summary
					return accepted, nil
				}),
			prose: func(_ context.Context, text string) (result, error) {
				answer = text
				return result{done: text != ""}, nil
			},
		})
		if err != nil && ctx.Err() == nil && !errors.Is(err, ErrBudget) {
			t.warn("the tool %s gave no answer: %v", name, err)
		}
		return outcome(answer, err), nil
	})
}
