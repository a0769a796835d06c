// Package known describes the coding agents that swarm can start by their name alone.
// The table in agents.go is the only place that knows them. Start with [Find].
package known

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Agent says how a program is run without a person, and through the relay.
//
// Its scripts run under sh. They get SWARM_BASE_URL and SWARM_API_KEY, which lead to the
// relay, SWARM_PROVIDER, and SWARM_MODEL, which is empty for the program's own default.
type Agent struct {
	Name    string // It is also the name of the program.
	Install string // The command that installs it.

	// Start does the work. It speaks the Agent Client Protocol if Resume is empty. Otherwise
	// both scripts get a prompt as any command does, and Resume continues the conversation.
	Start  string
	Resume string

	ModelEnv  string     // The variable from which the program takes its model, if there is one.
	Providers []Provider // In the order in which they are preferred.
	Login     string     // What to do for a user who has logged in to the program and has no key.
}

// Provider is a pair of variables from which a program takes its key and its endpoint.
type Provider struct {
	Name       string // A model named NAME/MODEL asks for this provider.
	KeyEnv     string
	URLEnv     string
	DefaultURL string
}

// Find returns the known agent with this name.
func Find(name string) (Agent, bool) {
	i := slices.IndexFunc(agents, func(a Agent) bool { return a.Name == name })
	if i < 0 {
		return Agent{}, false
	}
	return agents[i], true
}

// Names returns the names of all known agents.
func Names() []string {
	var names []string
	for _, a := range agents {
		names = append(names, a.Name)
	}
	return names
}

// Installed returns the names of the known agents that are on PATH. It runs none of them.
func Installed() []string {
	return slices.DeleteFunc(Names(), func(name string) bool { return !IsInstalled(name) })
}

// Advice suggests the installed agents to a user who has set no model. It is empty if there are none.
func Advice() string {
	installed := Installed()
	if len(installed) == 0 {
		return ""
	}
	return "use an agent that is installed here: --agent " + strings.Join(installed, ", or --agent ")
}

// IsInstalled reports whether a program with this name is on PATH.
func IsInstalled(name string) bool {
	return slices.ContainsFunc(filepath.SplitList(os.Getenv("PATH")), func(dir string) bool {
		info, err := os.Stat(filepath.Join(dir, name))
		return filepath.IsAbs(dir) && err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0
	})
}

// ProvidersOf returns the providers that may serve a model, which may be empty.
func (a Agent) ProvidersOf(model string) []Provider {
	prefix, _, hasPrefix := strings.Cut(model, "/")
	named := slices.DeleteFunc(slices.Clone(a.Providers), func(p Provider) bool { return p.Name != prefix })
	if hasPrefix && len(named) > 0 {
		return named
	}
	return a.Providers
}
