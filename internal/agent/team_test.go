package agent

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

const key = "sk-test-5d1c9e7a3b8f2046aa91"

type steps = []scripted.Step

var (
	call     = scripted.Call
	callJSON = scripted.CallJSON
	together = scripted.Together
	finish   = call("finish", "summary", "Do it")
	approve  = callJSON("verdict", `{"approve": true}`)
	readOnly = []string{"list_files", "search", "read_file"}
)

func write(path, content string) scripted.Step {
	return call("write_file", "path", path, "content", content)
}
func read(path string) scripted.Step  { return call("read_file", "path", path) }
func sh(command string) scripted.Step { return call("run_command", "command", command) }
func object(comments string) scripted.Step {
	return call("verdict", "approve", "false", "comments", comments)
}

// fixture is a team in an empty folder, with a real sandbox and scripted models.
type fixture struct {
	*Team
	t         *testing.T
	server    *scripted.Server
	events    []event.Event
	refusals  []string // what the judge says in turn, before it accepts
	summaries []string // what the judge was given
}

func setUp(t *testing.T) *fixture {
	t.Helper()
	server, err := scripted.Start()
	ok(t, err)
	t.Cleanup(func() { server.Close() })
	f := &fixture{t: t, server: server}
	f.Team = &Team{
		Models: new(model.Pool),
		Getenv: func(name string) string { return map[string]string{"OPENAI_BASE_URL": server.URL()}[name] },
		Agents: map[string]tasks.Agent{},
		Limits: tasks.Limits{Steps: 30, Command: time.Minute},
		Dir:    t.TempDir(),
		Keys:   redact.New([]string{"OPENAI_API_KEY=" + key}),
		Emit:   func(e event.Event) { f.events = append(f.events, e) },
	}
	return f
}

// script scripts the model of an agent, which has the agent's name.
func (f *fixture) script(name string, conversations ...steps) *scripted.Script {
	agent := f.Agents[name]
	agent.Model = name
	f.Agents[name] = agent
	return f.server.Script(name, conversations...)
}

// work has the agent "worker" take the steps, and returns all that it sent.
func (f *fixture) work(b Brief, s ...scripted.Step) ([]scripted.Request, error) {
	f.t.Helper()
	if f.Box == nil {
		f.openBox()
	}
	script := f.script("worker", s)
	err := f.Work(f.t.Context(), "worker", b, f.judge())
	return script.Requests(), err
}

func (f *fixture) judge() Judge {
	return Judge{
		Finish: func(_ context.Context, summary, _ string) (refusal string, _ error) {
			if n := len(f.summaries); n < len(f.refusals) {
				refusal = f.refusals[n]
			}
			f.summaries = append(f.summaries, summary)
			return refusal, nil
		},
	}
}

var host = sync.OnceValue(func() *sandbox.Host {
	if host, err := sandbox.Probe(context.Background()); err == nil {
		return host
	}
	return sandbox.Off() // confinement has its own tests
})

func (f *fixture) openBox(read ...string) {
	f.t.Helper()
	var err error
	f.Box, err = host().Open(f.t.Context(), sandbox.Policy{Dir: f.Dir, Cache: f.t.TempDir(), Read: read})
	ok(f.t, err)
	f.t.Cleanup(func() { f.Box.Close() })
}

// exchange is a step, and words that its result must hold.
type exchange struct {
	step scripted.Step
	want string
}

// play has a worker take the steps and finish, and returns its last request.
func (f *fixture) play(exchanges ...exchange) scripted.Request {
	f.t.Helper()
	var s steps
	for _, e := range exchanges {
		s = append(s, e.step)
	}
	requests, err := f.work(Brief{}, append(s, finish)...)
	ok(f.t, err)
	for i, e := range exchanges {
		contains(f.t, last(requests).Results[i], e.want)
	}
	return last(requests)
}

func (f *fixture) file(name string) string {
	data, _ := os.ReadFile(filepath.Join(f.Dir, name))
	return string(data)
}

func (f *fixture) eventsOf(kind event.Kind) []event.Event {
	return slices.DeleteFunc(slices.Clone(f.events), func(e event.Event) bool { return e.Kind != kind })
}

func last[T any](items []T) T { return items[len(items)-1] }

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// contains wants the parts in text, in order.
func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Errorf("%q is missing or out of order in:\n%s", part, text)
			return
		}
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q must not be in:\n%s", part, text)
		}
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if g, w := must(json.Marshal(got)), must(json.Marshal(want)); string(g) != string(w) {
		t.Errorf("got  %s\nwant %s", g, w)
	}
}
