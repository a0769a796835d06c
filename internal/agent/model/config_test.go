package model

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"testing"

	"example.com/swarm/tasks"
)

func TestResolve(t *testing.T) {
	type env = map[string]string
	full := env{"SWARM_MODEL": "e", "OPENAI_BASE_URL": "http://env/v1", "OPENAI_API_KEY": "k\n", "MINE": "mine"}
	for name, test := range map[string]struct {
		agent tasks.Agent
		env   env
		want  string
	}{
		"all from the environment": {tasks.Agent{}, full, "e http://env/v1 key=k <nil>"},
		"OpenAI by default":        {tasks.Agent{Model: "m"}, env{"OPENAI_API_KEY": "k"}, "m https://api.openai.com/v1 key=k <nil>"},
		"own URL gets no key":      {tasks.Agent{BaseURL: "http://own"}, full, "http://own key= <nil>"},
		"own key":                  {tasks.Agent{BaseURL: "http://own", APIKeyEnv: "MINE"}, full, "key=mine <nil>"},
		"local server":             {tasks.Agent{Model: "m"}, env{"OPENAI_BASE_URL": "http://env"}, "key= <nil>"},
		"no model":                 {tasks.Agent{}, nil, "set SWARM_MODEL"},
		"no key":                   {tasks.Agent{}, nil, "set OPENAI_API_KEY"},
		"named key unset":          {tasks.Agent{APIKeyEnv: "OTHER"}, full, "set OTHER"},
		"OpenAI by URL":            {tasks.Agent{BaseURL: "https://api.openai.com/v1"}, full, "add api_key_env"},
		"Anthropic by URL":         {tasks.Agent{BaseURL: "https://api.anthropic.com"}, full, "api_key_env: ANTHROPIC_API_KEY"},
		"Anthropic with no URL":    {tasks.Agent{API: "anthropic"}, env{"SWARM_MODEL": "e"}, "base_url: https://api.anthropic.com/v1"},
		"no scheme":                {tasks.Agent{BaseURL: "localhost:11434"}, full, "agents.a.base_url"},
	} {
		t.Run(name, func(t *testing.T) {
			c, err := Resolve("a", test.agent, func(name string) string { return test.env[name] })
			contains(t, fmt.Sprintf("%s %s key=%s %v", c.Model, c.BaseURL, c.Key, err), test.want)
		})
	}
}

func TestTheURLPicksTheAPI(t *testing.T) {
	for url, want := range map[string]string{
		"https://api.openai.com/v1/":            "responses https://api.openai.com/v1",
		"https://api.anthropic.com":             "anthropic https://api.anthropic.com/v1",
		"https://api.anthropic.com/v1/messages": "anthropic https://api.anthropic.com/v1",
		"http://local/v1/chat/completions":      "chat http://local/v1",
		"https://r.openai.azure.com/":           "chat https://r.openai.azure.com/openai/v1",
	} {
		x, err := new(Pool).Start(Config{BaseURL: url}, "", "", nil).newExchange()
		if err != nil {
			t.Fatal(err)
		}
		if got := x.apiName + " " + bare(x.base); got != want {
			t.Errorf("%s: got %s", url, got)
		}
	}
}

func TestSettingsAreSentOnlyWhenSet(t *testing.T) {
	eachAPI(t, func(t *testing.T, api string) {
		if api == anthropicAPI {
			return // it needs a cap, and has a test of its own
		}
		b := newBench(t, works)
		b.config.API = api
		b.ask(b.start())
		contains(t, b.lastBody(), "!temperature", "!max_", "!effort", `!"stream":true`)

		b.config = Config{
			Model: "m", BaseURL: b.config.BaseURL, API: api, Key: "k", Temperature: new(0.0), MaxTokens: 9, Reasoning: "low",
			Headers: map[string]string{"x-team": "core"}, ExtraBody: json.RawMessage(`{"top_k":5,"store":null}`),
		}
		b.ask(b.start())
		contains(t, b.lastBody(), `"temperature":0`, `_tokens":9`, `effort":"low"`, `"top_k":5`, "!store")
		contains(t, fmt.Sprint(b.script.Requests()[0].Header), "!Authorization")
		contains(t, fmt.Sprint(b.script.Requests()[1].Header), "Bearer k", "X-Team:[core]", "!Api-Key")
	})
}

func TestAzureDeployment(t *testing.T) {
	b := newBench(t)
	server := b.serve(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = io.WriteString(w, saying(fmt.Sprintf("%s key=%s %s", r.URL, r.Header.Get("api-key"), body)))
	})
	b.config = Config{Model: "gpt-5", BaseURL: server.URL + "/openai/deployments/d?api-version=1", Key: "k", MaxTokens: 9, Temperature: new(0.5)}
	contains(t, b.ask(b.start()).Text, "/openai/deployments/d/chat/completions?api-version=1 key=k", `"max_completion_tokens":9`, `"temperature":0.5`)
}
