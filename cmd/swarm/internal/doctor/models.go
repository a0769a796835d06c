package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// models finds out, with a few tiny requests, whether each agent's model answers and calls tools.
func (e *exam) models(ctx context.Context) {
	agents := map[string]tasks.Agent{}
	usesDefault := slices.ContainsFunc(e.file.Tasks, func(t tasks.Task) bool { return slices.Contains(t.Agent, "default") })
	if usesDefault || len(e.file.Tasks) == 0 || e.file.Review == "default" || os.Getenv("SWARM_MODEL") != "" {
		agents["default"] = tasks.Agent{}
	}
	maps.Copy(agents, e.file.Agents)

	var pool model.Pool
	for _, name := range slices.Sorted(maps.Keys(agents)) {
		if relay.Serves(agents[name]) {
			e.relayed(name, agents[name])
		}
		if agents[name].Program() != "" {
			continue
		}
		config, err := model.Resolve(name, agents[name], os.Getenv)
		if err == nil {
			err = pool.Ping(ctx, config)
		}
		if err == nil {
			err = pool.TryTools(ctx, config)
		}
		switch subject := "agent " + name; {
		case err == nil:
			e.say(fine, subject, "the model "+config.Model+" answers, and calls tools")
		case errors.Is(err, model.ErrNoCall):
			err = fmt.Errorf("the model %s answers, but %w", config.Model, err)
			e.say(warning, subject, withHint(err, toolsHint(config)))
		case config.Model != "" && errors.Is(err, model.ErrKey):
			e.say(fault, subject, withHint(err, "use a key that may call this model"))
		default:
			e.say(warning, subject, withHint(err, "see the provider's status and your quota, then try again"))
		}
	}
}

// toolsHint says what to do about a model that calls no tool.
func toolsHint(config model.Config) string {
	if config.ToolCalls == "text" {
		return "use a larger model, or try this one without tool_calls: text"
	}
	return "serve it with a chat template that has tools, or give the agent tool_calls: text, or use another model"
}
