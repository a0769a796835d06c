package prepare

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/known"
	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// agentsFor names every agent that the tasks may call on.
func (p *Plan) agentsFor(todo []*Task) []string {
	used := map[string]bool{p.File.Review: true}
	for _, t := range todo {
		for _, name := range t.Spec.Agent {
			used[name] = true
			for _, tool := range p.File.Agents[name].Tools {
				used[p.File.Tools[tool].Agent] = true
			}
		}
	}
	delete(used, "")
	return slices.Sorted(maps.Keys(used))
}

// checkAgents makes sure that each agent has a model and a key, and that the budget can bind it.
func (p *Plan) checkAgents(todo []*Task) (warnings []string, err error) {
	budget := p.File.Budget
	for _, name := range p.agentsFor(todo) {
		a := p.File.Agents[name]
		if a.Program() != "" && !relay.Serves(a) {
			if budget != (tasks.Budget{}) {
				warnings = append(warnings, budgetGap("the budget", name, a))
			} else if limitsTokensOf(name, todo) {
				warnings = append(warnings, budgetGap("limits.tokens", name, a))
			}
			continue
		}
		if budget.Cost > 0 && a.Price == nil {
			return nil, fmt.Errorf("budget.cost cannot be kept, because agent %s has no price\n"+
				"hint: give it price: {input: DOLLARS, output: DOLLARS} per million tokens, or use budget.tokens", name)
		}
		if p.options.RemoteWorkers {
			// A worker on another machine has a model and a key of its own.
			continue
		}
		if err := checkSettings(name, a); err != nil {
			return nil, err
		}
	}
	return warnings, nil
}

// checkSettings makes sure that a model, or an agent behind the relay, can be called from this machine.
func checkSettings(name string, a tasks.Agent) error {
	if relay.Serves(a) {
		_, err := relay.Check(name, a, os.Getenv)
		return err
	}
	config, err := model.Resolve(name, a, os.Getenv)
	if advice := known.Advice(); config.Model == "" && advice != "" {
		return fmt.Errorf("%w\nhint: or %s", err, advice)
	}
	return err
}

// limitsTokensOf reports whether an agent works on a task that has a limit on its tokens.
func limitsTokensOf(agent string, todo []*Task) bool {
	return slices.ContainsFunc(todo, func(t *Task) bool {
		return t.Spec.Limits.Tokens > 0 && slices.Contains(t.Spec.Agent, agent)
	})
}

// budgetGap says how far an outside agent escapes a bound on spending.
func budgetGap(bound, name string, a tasks.Agent) string {
	if a.ACP != "" {
		return fmt.Sprintf("%s counts only what agent %s reports, and cannot stop it within a turn", bound, name)
	}
	return fmt.Sprintf("%s cannot count what agent %s spends, since it is a command", bound, name)
}
