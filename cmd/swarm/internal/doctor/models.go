package doctor

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// models sends each agent's model one tiny request.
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
		switch subject := "agent " + name; {
		case err == nil:
			e.say(fine, subject, "the model "+config.Model+" answers")
		case config.Model != "" && errors.Is(err, model.ErrKey):
			e.say(fault, subject, withHint(err, "use a key that may call this model"))
		default:
			e.say(warning, subject, withHint(err, "see the provider's status and your quota, then try again"))
		}
	}
}
