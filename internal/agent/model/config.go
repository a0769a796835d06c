package model

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"example.com/swarm/tasks"
)

const (
	openAIHost     = "api.openai.com"
	anthropicHost  = "api.anthropic.com"
	openRouterHost = "openrouter.ai"

	chatAPI      = "chat"
	responsesAPI = "responses"
	anthropicAPI = "anthropic"
)

// Config says which model to ask, where and how. A setting that is left zero
// is not sent.
type Config struct {
	Model, BaseURL, Key string
	API                 string // "chat", "responses" or "anthropic"; empty to choose by endpoint
	ToolCalls           string // "native" or "text"; empty for native until the server refuses tools
	Stream              *bool
	Temperature         *float64
	MaxTokens           int
	Reasoning           string
	Headers             map[string]string
	ExtraBody           json.RawMessage // an object, laid over each request; a null removes a field

	Price *tasks.Price  // for replies that come with no bill
	Wait  time.Duration // the longest that one reply waits on the provider's word; zero for ten minutes
}

// Resolve completes the agent called name from the environment. An agent with
// a base_url of its own gets only the key that it names.
func Resolve(name string, a tasks.Agent, getenv func(string) string) (Config, error) {
	env := func(name string) string { return strings.TrimSpace(getenv(name)) }
	c := Config{
		Model:   cmp.Or(a.Model, env("SWARM_MODEL")),
		BaseURL: cmp.Or(a.BaseURL, env("OPENAI_BASE_URL"), "https://"+openAIHost+"/v1"),
		API:     a.API, Stream: a.Stream, Temperature: a.Temperature, MaxTokens: a.MaxTokens,
		Reasoning: a.Reasoning, Headers: a.Headers, ExtraBody: a.ExtraBody, ToolCalls: a.ToolCalls, Price: a.Price,
	}
	keyName := a.APIKeyEnv
	if a.BaseURL == "" {
		keyName = cmp.Or(keyName, "OPENAI_API_KEY")
	}
	if keyName != "" {
		c.Key = env(keyName)
	}

	var errs []error
	lacks := func(what error, hint string) {
		errs = append(errs, fmt.Errorf("agent %q has %w\nhint: %s", name, what, hint))
	}
	if c.Model == "" {
		hint := "set SWARM_MODEL"
		if name != "default" { // The default agent needs no task file, so the command may not read one.
			hint += ", or agents." + name + ".model in the task file"
		}
		lacks(errors.New("no model"), hint)
	}
	switch base, err := parseBase(c.BaseURL); {
	case err != nil && a.BaseURL != "":
		lacks(errors.New("no valid URL"), "set agents."+name+".base_url to one like http://localhost:11434/v1")
	case err != nil:
		lacks(errors.New("no valid URL"), "set OPENAI_BASE_URL to one like http://localhost:11434/v1")
	case base.Host == openAIHost && a.API == anthropicAPI:
		lacks(errors.New("api: anthropic, but OpenAI's URL"), "add base_url: https://"+anthropicHost+"/v1 and api_key_env: ANTHROPIC_API_KEY")
	case c.Key != "":
	case a.APIKeyEnv != "":
		lacks(ErrKey, "set "+keyName)
	case base.Host == openAIHost && keyName != "":
		lacks(ErrKey, "set OPENAI_API_KEY, or set OPENAI_BASE_URL to a server that needs none")
	case base.Host == openAIHost:
		lacks(ErrKey, "an agent with a base_url must name its key: add api_key_env: OPENAI_API_KEY")
	case base.Host == anthropicHost && len(a.Headers) == 0:
		lacks(ErrKey, "name its key: add api_key_env: ANTHROPIC_API_KEY")
	}
	return c, errors.Join(errs...)
}

// paths are what each API adds to the base URL.
var paths = map[string]string{chatAPI: "/chat/completions", responsesAPI: "/responses", anthropicAPI: "/messages"}

// usualAPI is the API of an agent that names none.
func usualAPI(base *url.URL) string {
	switch base.Host {
	case openAIHost:
		return responsesAPI
	case anthropicHost:
		return anthropicAPI
	}
	return chatAPI
}

// parseBase reads a base URL in the forms in which people paste it.
func parseBase(base string) (*url.URL, error) {
	u, err := url.Parse(base)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("the base URL is not an http or https URL")
	}
	u.Path = strings.TrimRight(u.Path, "/")
	for _, path := range paths {
		u.Path = strings.TrimSuffix(u.Path, path)
	}
	if isAzure(u) && (u.Path == "" || u.Path == "/openai") && !u.Query().Has("api-version") {
		u.Path = "/openai/v1"
	}
	return u, nil
}

var azureHost = regexp.MustCompile(`\.(openai|cognitiveservices|services\.ai)\.azure\.(com|us|cn)$`)

func isAzure(u *url.URL) bool {
	return azureHost.MatchString(u.Hostname()) || u.Query().Has("api-version") || strings.Contains(u.Path, "/openai/deployments/")
}

// bare is u without the parts that may hold a secret.
func bare(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}
