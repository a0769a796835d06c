package tasks

import (
	"slices"
	"strings"

	"example.com/swarm/internal/known"
	"example.com/swarm/tasks/internal/document"
)

// relayKeys are the keys of a model that also apply to an outside agent behind the relay.
var relayKeys = []string{"model", "base_url", "api_key_env", "api", "headers", "price"}

// checkOutside refuses the keys that an outside agent would ignore.
func checkOutside(a Agent, keys map[string]document.Value) {
	kind := "command"
	switch {
	case a.Use != "":
		kind = "use"
		for _, key := range []string{"command", "acp"} {
			keys[key].Errorf("an agent has either use or %s\nhint: remove %[1]s, since swarm knows how to start %s", key, a.Use)
		}
	case a.ACP != "":
		kind = "acp"
		keys["command"].Errorf("an agent has either command or acp\n" +
			"hint: keep acp if the program speaks the Agent Client Protocol, and command if it reads a prompt")
	case a.Command == "":
		return
	}
	for _, key := range modelKeys {
		switch {
		case !slices.Contains(relayKeys, key):
			keys[key].Errorf("%s has no effect on an agent that is an outside program\nhint: remove one of %[1]s and %s", key, kind)
		case !a.isRelayed():
			keys[key].Errorf("%s has no effect on an agent that is an outside program with no base_url\n"+
				"hint: remove one of %[1]s and %s, or add base_url to send its calls through the relay", key, kind)
		}
	}
}

// isRelayed reports whether an outside agent calls its provider through swarm.
func (a Agent) isRelayed() bool { return a.Use != "" || (a.Program() != "" && a.BaseURL != "") }

// findAgent returns the agent that v names. A known agent gets an entry if it has none.
func (r *reader) findAgent(v document.Value) string {
	name := strings.ToLower(v.Text())
	_, isDeclared := r.agents.folded[name]
	if _, isKnown := known.Find(name); isKnown && !isDeclared {
		if r.file.Agents == nil {
			r.file.Agents = map[string]Agent{}
		}
		r.file.Agents[name] = Agent{Use: name}
		r.agents.folded[name] = name
	}
	return r.agents.find(v)
}
