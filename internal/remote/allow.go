package remote

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/relay"
	"example.com/swarm/tasks"
)

// Allowance is the most that a job may ask of a worker. The zero value allows
// any repository, the plain sandbox with no network, and the model endpoint and
// key of the worker's own environment.
type Allowance struct {
	Repos   []string      // URLs and paths; if there are any, no other is served
	Sandbox tasks.Sandbox // a job's entries must be among these
	Models  []string      // the base URLs of models, each after "NAME=" if it may be sent that variable
	MCP     []string      // the URLs of MCP servers
}

// check finds entries that no job could ever match.
func (a *Allowance) check() error {
	for _, model := range a.Models {
		if _, url := splitModel(model); !isURL(url) {
			return errors.New("--allow-model takes URL or NAME=URL\nhint: write, say, MY_API_KEY=https://example.com/v1")
		}
	}
	if slices.ContainsFunc(a.MCP, func(url string) bool { return !isURL(url) }) {
		return errors.New("--allow-mcp takes an http or https URL\nhint: an MCP server that is a command runs in the sandbox, and needs no flag")
	}
	for _, path := range slices.Concat(a.Sandbox.Read, a.Sandbox.Write) {
		if !filepath.IsAbs(expand(path)) {
			return fmt.Errorf("cannot allow the relative path %q\nhint: write the whole path, or start it with ~/", path)
		}
	}
	return nil
}

func splitModel(model string) (keyEnv, url string) {
	if isURL(model) {
		return "", model
	}
	keyEnv, url, _ = strings.Cut(model, "=")
	return keyEnv, url
}

const defaultKeyEnv = "OPENAI_API_KEY"

// denial is a job that asks for more than a worker's flags allow.
type denial struct{ wish, flag string }

func (d *denial) Error() string {
	return fmt.Sprintf("the task %s, which takes a worker started with %s", d.wish, d.flag)
}

// admit holds an order to the allowance, and puts the worker's own URLs in
// place of their aliases.
func (a *Allowance) admit(o *order) error {
	file := o.Job.File
	wanted := file.Sandbox.With(o.Job.Brief.Task.Sandbox)
	// An agent that the file lacks gets the worker's own endpoint.
	for name, agent := range file.Agents {
		if wanted = wanted.With(agent.Sandbox); agent.BaseURL == "" && agent.APIKeyEnv == "" {
			continue
		}
		url, err := a.endpoint(name, agent)
		if err != nil {
			return err
		}
		agent.BaseURL = url
		file.Agents[name] = agent
	}
	for name, tool := range file.Tools {
		if !isURL(tool.MCP) {
			continue // it runs in the sandbox
		}
		i := slices.IndexFunc(a.MCP, func(url string) bool { return alias(url) == tool.MCP })
		if i < 0 {
			return &denial{fmt.Sprintf("calls the MCP server of tool %s at %s", name, host(tool.MCP)), "--allow-mcp and that server's URL"}
		}
		tool.MCP = a.MCP[i]
		file.Tools[name] = tool
	}
	return a.admitSandbox(wanted)
}

// endpoint returns the URL that an agent means, if its key may go there.
func (a *Allowance) endpoint(name string, agent tasks.Agent) (string, error) {
	own := cmp.Or(strings.TrimSpace(os.Getenv("OPENAI_BASE_URL")), "https://api.openai.com/v1")
	models := append([]string{defaultKeyEnv + "=" + own}, a.Models...)
	if agent.Use != "" {
		// A known agent's own endpoint and key are those that its program reads here. A key
		// that is missing is reported once the job is admitted.
		native, _ := relay.Resolve(name, tasks.Agent{Use: agent.Use, Model: agent.Model}, os.Getenv)
		own = native.URL
		models = append(models, native.KeyEnv+"="+own)
	}
	wanted := cmp.Or(agent.BaseURL, alias(own))
	for _, model := range models {
		if keyEnv, url := splitModel(model); alias(url) == wanted && (agent.APIKeyEnv == "" || agent.APIKeyEnv == keyEnv) {
			return url, nil
		}
	}
	if agent.APIKeyEnv == "" {
		return "", &denial{fmt.Sprintf("has agent %s call %s", name, host(wanted)), "--allow-model and that agent's base_url"}
	}
	return "", &denial{fmt.Sprintf("has agent %s send %s to %s", name, agent.APIKeyEnv, host(wanted)), "--allow-model " + agent.APIKeyEnv + "=URL"}
}

func host(alias string) string {
	host, _, _ := strings.Cut(alias, "#")
	return host
}

// admitSandbox wants each entry to be one that the worker names. A path below an
// allowed one will not do: naming it would uncover credentials that the sandbox
// hides there, or follow a link that an earlier job left.
func (a *Allowance) admitSandbox(wanted tasks.Sandbox) error {
	allowed := a.Sandbox
	if wanted.Network && !allowed.Network {
		return &denial{"asks for the network", "--allow-network"}
	}
	for _, host := range wanted.Hosts {
		if !allowed.Network && !slices.Contains(allowed.Hosts, host) {
			return &denial{fmt.Sprintf("has %s in sandbox.network", host), fmt.Sprintf("--allow-host '%s'", host)}
		}
	}
	same := func(text string) string { return text }
	for _, kind := range []struct {
		key             string
		wanted, allowed []string
		plain           func(string) string
	}{
		{"read", wanted.Read, slices.Concat(allowed.Read, allowed.Write), expand},
		{"write", wanted.Write, allowed.Write, expand},
		{"env", wanted.Env, allowed.Env, same},
		{"copy", slices.DeleteFunc(wanted.Copy, func(glob string) bool { return strings.HasPrefix(glob, "!") }), allowed.Copy, same},
	} {
		for _, item := range kind.wanted {
			if !slices.ContainsFunc(kind.allowed, func(ours string) bool { return kind.plain(ours) == kind.plain(item) }) {
				return &denial{fmt.Sprintf("has %s in sandbox.%s", item, kind.key), fmt.Sprintf("--allow-%s %s", kind.key, item)}
			}
		}
	}
	return nil
}

// expand spells out "~". It leaves ".." alone, since after a link that may lead anywhere.
func expand(path string) string {
	if home, err := os.UserHomeDir(); err == nil && (path == "~" || strings.HasPrefix(path, "~/")) {
		path = filepath.Clean(home) + path[1:]
	}
	return cmp.Or(strings.TrimRight(path, "/"), path)
}
