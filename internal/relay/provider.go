package relay

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/known"
	"example.com/swarm/tasks"
)

// Provider is where the relay sends the calls of one agent, and with which key.
type Provider struct {
	URL     string // The base URL, as the user wrote it.
	KeyEnv  string // The variable that holds the key. It is empty if no key is sent.
	key     string
	root    *url.URL // The base URL without its version.
	version string   // The end of the base URL, such as "/v1". It may be empty.

	name  string // The agent's name in the task file.
	agent tasks.Agent
	model string
	// native names the variables that a known agent reads. It is zero for other agents.
	native   known.Provider
	modelEnv string
}

// Serves reports whether an agent calls its provider through the relay.
func Serves(a tasks.Agent) bool { return a.Use != "" || (a.Program() != "" && a.BaseURL != "") }

// Resolve completes an agent that the relay [Serves] from the environment. As with a model, an
// agent that has a base_url gets only the key that it names. The Provider is set as far as it
// is known even if there is an error.
func Resolve(name string, a tasks.Agent, getenv func(string) string) (Provider, error) {
	env := func(name string) string { return strings.TrimSpace(getenv(name)) }
	p := Provider{URL: a.BaseURL, KeyEnv: a.APIKeyEnv, name: name, agent: a, model: a.Model}
	keyHint := "set " + p.KeyEnv
	urlHint := "set agents." + name + ".base_url"

	if a.Use != "" {
		program, ok := known.Find(a.Use)
		if !ok {
			return p, fmt.Errorf("agent %q uses %q, which this release does not know\nhint: upgrade swarm", name, a.Use)
		}
		p.modelEnv = program.ModelEnv
		p.model = cmp.Or(a.Model, env(program.ModelEnv))
		choices := program.ProvidersOf(p.model)
		p.native = choose(choices, a, env)
		if a.BaseURL == "" {
			p.URL = cmp.Or(env(p.native.URLEnv), p.native.DefaultURL)
			p.KeyEnv = cmp.Or(a.APIKeyEnv, p.native.KeyEnv)
			urlHint = "set " + p.native.URLEnv
		}
		if a.APIKeyEnv == "" {
			keyHint = strings.TrimSpace("set " + keyNames(choices) + ". " + program.Login)
		}
	}

	base, err := url.Parse(p.URL)
	if err != nil || base.Host == "" || (base.Scheme != "http" && base.Scheme != "https") {
		return p, fmt.Errorf("agent %q has no valid URL\nhint: %s to one like http://localhost:11434/v1", name, urlHint)
	}
	p.setBase(base)

	if p.KeyEnv == "" {
		return p, nil
	}
	p.key = env(p.KeyEnv)
	// A server of the user's own may need no key.
	keyIsNeeded := a.APIKeyEnv != "" || strings.TrimRight(p.URL, "/") == p.native.DefaultURL
	if p.key == "" && keyIsNeeded {
		return p, fmt.Errorf("agent %q has %w\nhint: %s", name, model.ErrKey, keyHint)
	}
	return p, nil
}

// Check is [Resolve] for an agent that is to run on this machine, and so must be installed.
func Check(name string, a tasks.Agent, getenv func(string) string) (Provider, error) {
	if program, ok := known.Find(a.Use); ok && !known.IsInstalled(program.Name) {
		const text = "agent %q needs the program %s, which is not on PATH\nhint: %s"
		return Provider{}, fmt.Errorf(text, name, program.Name, program.Install)
	}
	return Resolve(name, a, getenv)
}

// choose picks the variables that a known agent is to read.
func choose(choices []known.Provider, a tasks.Agent, env func(string) string) known.Provider {
	inEnvironment := a.APIKeyEnv == "" && a.BaseURL == ""
	preferences := []func(known.Provider) bool{
		func(p known.Provider) bool { return p.KeyEnv == a.APIKeyEnv },
		func(p known.Provider) bool { return inEnvironment && env(p.KeyEnv) != "" },
		func(p known.Provider) bool { return inEnvironment && env(p.URLEnv) != "" && isPlainKey(p) },
		isPlainKey,
	}
	for _, prefers := range preferences {
		if i := slices.IndexFunc(choices, prefers); i >= 0 {
			return choices[i]
		}
	}
	return choices[0]
}

// isPlainKey is false for a token, which a program sends in a way of its own.
func isPlainKey(p known.Provider) bool { return strings.HasSuffix(p.KeyEnv, "_API_KEY") }

func keyNames(choices []known.Provider) string {
	var names []string
	for _, p := range choices {
		names = append(names, p.KeyEnv)
	}
	return strings.Join(names, " or ")
}

var (
	pastedCall  = regexp.MustCompile(`/(chat/completions|responses|messages)$`)
	pathVersion = regexp.MustCompile(`/v\d\w*$`)
)

// setBase splits the base URL. The agent is told only its version, since the rest may hold a secret.
func (p *Provider) setBase(base *url.URL) {
	path := pastedCall.ReplaceAllString(strings.TrimRight(base.Path, "/"), "")
	p.version = pathVersion.FindString(path)
	base.Path = strings.TrimSuffix(path, p.version)
	base.RawPath = ""
	p.root = base
	if p.version == "" && p.agent.API == string(model.Anthropic) {
		p.version = "/v1" // The built-in agent takes such a base URL in the same way.
	}
}

// Host returns the provider's host, which is the part of its URL that is safe to show.
func (p Provider) Host() string { return p.root.Host }

// secrets returns what the relay adds to a request, and so must take out of a reply.
func (p Provider) secrets() []string {
	password, _ := p.root.User.Password()
	secrets := []string{p.key, password}
	for name, value := range p.agent.Headers {
		if secretName.MatchString(name) {
			secrets = append(secrets, value)
		}
	}
	for name, values := range p.root.Query() {
		if secretName.MatchString(name) {
			secrets = append(secrets, values...)
		}
	}
	return secrets
}

var secretName = regexp.MustCompile(`(?i)auth|key|token|secret|cookie`)
