package coordinator

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/tasks"
)

// agentsFor names every agent that the tasks may call on.
func (r *run) agentsFor(todo []*task) []string {
	used := map[string]bool{r.file.Review: true}
	for _, t := range todo {
		for _, name := range t.Agent {
			used[name] = true
			for _, tool := range r.file.Agents[name].Tools {
				used[r.file.Tools[tool].Agent] = true
			}
		}
	}
	delete(used, "")
	return slices.Sorted(maps.Keys(used))
}

// checkAgents makes sure that each agent has a model and a key, and that the
// budget can bind it.
func (r *run) checkAgents(todo []*task) (warnings []string, err error) {
	for _, name := range r.agentsFor(todo) {
		a := r.file.Agents[name]
		if a.Program() != "" {
			switch {
			case r.file.Budget == tasks.Budget{}:
			case a.ACP != "":
				warnings = append(warnings, fmt.Sprintf("the budget counts only what agent %s reports, and cannot stop it within a turn", name))
			default:
				warnings = append(warnings, fmt.Sprintf("the budget cannot count what agent %s spends, since it is a command", name))
			}
			continue
		}
		if r.file.Budget.Cost > 0 && a.Price == nil {
			return nil, fmt.Errorf("budget.cost cannot be kept, because agent %s has no price\n"+
				"hint: give it price: {input: DOLLARS, output: DOLLARS} per million tokens, or use budget.tokens", name)
		}
		// A worker on another machine has a model and a key of its own.
		if _, err := model.Resolve(name, a, os.Getenv); err != nil && r.options.NATS.URL == "" {
			return nil, err
		}
	}
	return warnings, nil
}
