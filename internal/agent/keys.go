package agent

import (
	"os"
	"regexp"

	"example.com/swarm/internal/redact"
	"example.com/swarm/tasks"
)

var credentialHeader = regexp.MustCompile(`(?i)auth|key|token|secret|cookie`)

// Keys gathers the keys in the environment, and those that agents are given.
func Keys(agents map[string]tasks.Agent) *redact.Redactor {
	var names, values []string
	for _, a := range agents {
		names = append(names, a.APIKeyEnv)
		for header, value := range a.Headers {
			if credentialHeader.MatchString(header) {
				values = append(values, value)
			}
		}
	}
	return redact.New(os.Environ(), names...).With(values...)
}
