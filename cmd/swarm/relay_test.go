package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scripted"
)

// The test program also plays an outside agent's HTTP client. "swarm test-ask" calls the model
// and "swarm test-get URL" fetches a page. Each prints the body, and fails unless the status is 200.
func init() {
	if len(os.Args) < 2 || (os.Args[1] != "test-ask" && os.Args[1] != "test-get") {
		return
	}
	body := strings.NewReader(`{"model": "m", "messages": [{"role": "user", "content": "hello"}]}`)
	request, err := http.NewRequest(http.MethodPost, os.Getenv("SWARM_BASE_URL")+"/chat/completions", body)
	if os.Args[1] == "test-get" {
		request, err = http.NewRequest(http.MethodGet, os.Args[2], nil)
	}
	if err != nil {
		os.Exit(2)
	}
	request.Header.Set("Authorization", "Bearer "+os.Getenv("SWARM_API_KEY"))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		os.Exit(1)
	}
	_, _ = io.Copy(os.Stdout, response.Body)
	_ = response.Body.Close()
	if response.StatusCode != http.StatusOK {
		os.Exit(1)
	}
	os.Exit(0)
}

// relaySite is a repository and a scripted model that answers with one step.
type relaySite struct {
	*site
	url   string
	env   []string
	asked atomic.Int32
}

func newRelaySite(t *testing.T, step scripted.Step) *relaySite {
	server := natsMust(scripted.Start())
	t.Cleanup(server.Close)
	s := &relaySite{site: newSite(t, sample), url: server.URL(), env: []string{"MY_KEY=" + testKey}}
	server.Handle("m", func(r scripted.Request) scripted.Reply {
		s.asked.Add(1)
		if r.Header.Get("Authorization") != "Bearer "+testKey {
			t.Errorf("the model was sent %v", r.Header)
		}
		return step(r)
	})
	return s
}

// runAgent runs one task whose agent is a command behind the relay.
func (s *relaySite) runAgent(command, settings string) (event.Result, string) {
	s.writeTasks(fmt.Sprintf("check: 'true'\nagents: {default: {command: %q, base_url: %q, api_key_env: MY_KEY}}\n"+
		"tasks: [{id: one, goal: Write it}]\n%s", command, s.url, settings))
	return s.result("run", filepath.Join(s.home, "tasks.yaml"))
}

// result returns how the first task of a run ended, and what the run said.
func (s *relaySite) result(args ...string) (event.Result, string) {
	s.Helper()
	var progress strings.Builder
	cmd := s.swarm(append(args, "--json")...)
	cmd.Env = append(cmd.Env, s.env...)
	cmd.Stderr = &progress
	out, _ := cmd.Output() // The report says more than the exit status.
	var report event.Report
	if err := json.Unmarshal(out, &report); err != nil || len(report.Tasks) == 0 {
		return event.Result{}, progress.String()
	}
	return report.Tasks[0], progress.String()
}

func TestRelayedAgentHasNeitherTheKeyNorTheNetwork(t *testing.T) {
	t.Parallel()
	s := newRelaySite(t, scripted.Text("hello back"))
	command := fmt.Sprintf(`swarm test-ask >reply && test "$MY_KEY" = "$SWARM_API_KEY" && `+
		`{ swarm test-get %s/models && touch reached; true; }`, s.url)
	task, said := s.runAgent(command, "sandbox: {env: MY_KEY}")
	if task.Status != event.Landed || task.OutputTokens != 20 {
		t.Fatalf("%+v\n%s", task, said)
	}
	reached := strings.Contains(s.git(s.remote, "ls-tree", "main"), "reached")
	if reached && !strings.Contains(said, "is not fully enforced") {
		t.Errorf("the agent reached the provider by itself, and the run did not say that it could:\n%s", said)
	}
}

func TestRelayEndsAnAttempt(t *testing.T) {
	t.Parallel()
	refusing := func(status int, message string) scripted.Step {
		return scripted.Raw(status, "application/json", fmt.Sprintf(`{"error": {"message": %q}}`, message))
	}
	const endless = "while :; do swarm test-ask; done"
	for name, c := range map[string]struct {
		step              scripted.Step
		command, settings string
		want              string
	}{
		"budget":        {scripted.Text("a"), endless, "budget: {tokens: 5}", "budget"},
		"tokens":        {scripted.Text("a"), endless, "limits: {tokens: 5}", "limits.tokens"},
		"bad key":       {refusing(401, "no"), endless, "", "check the key in MY_KEY"},
		"spent account": {refusing(400, "Your credit balance is too low"), endless, "", "account's credit"},
		"long limit":    {refusing(429, "Try again in 4h0m0s."), endless, "", "usage limit"},
		// The agent leaves half a change, and exits as if all were well.
		"short limit": {refusing(429, "Try again in 60s."), "touch half; swarm test-ask; true", "limits: {wait: 1s}", "usage limit"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newRelaySite(t, c.step)
			task, said := s.runAgent(c.command, c.settings)
			if task.Status == event.Landed || !strings.Contains(said+task.Detail, c.want) || task.OutputTokens > 20 {
				t.Errorf("%+v, after %d requests\n%s", task, s.asked.Load(), said)
			}
		})
	}
}

func TestKnownAgentHearsARefusalInTheSameConversation(t *testing.T) {
	t.Parallel()
	s := newRelaySite(t, scripted.Text("hello back"))
	bin := t.TempDir()
	const claude = `#!/bin/sh
test "$ANTHROPIC_BASE_URL $ANTHROPIC_API_KEY" = "$SWARM_BASE_URL $SWARM_API_KEY" || exit 3
case "$*" in
*--continue*) grep -q stray && rm stray ;;
*) swarm test-ask >reply && touch stray ;;
esac`
	s.must(os.WriteFile(filepath.Join(bin, "claude"), []byte(claude), 0o700))
	s.env = []string{"PATH=" + bin + ":" + os.Getenv("PATH")}
	do := []string{"do", "Write it", "--check", "true", "--owns", "reply"}

	if _, said := s.result(do...); !strings.Contains(said, "--agent claude") {
		t.Errorf("with no model, the agent is not suggested:\n%s", said)
	}
	do = slices.Concat(do, []string{"--agent", "claude"})
	if _, said := s.result(do...); !strings.Contains(said, "claude setup-token") {
		t.Errorf("with no key, the way to get one is not named:\n%s", said)
	}
	s.env = append(s.env, "ANTHROPIC_API_KEY="+testKey, "ANTHROPIC_BASE_URL="+s.url)
	if task, said := s.result(do...); task.Status != event.Landed || task.Attempts != 1 {
		t.Errorf("%+v\n%s", task, said)
	}
}

// listedHostsTask returns a task that reaches a port of the loopback, and a host that is not listed.
func listedHostsTask(t *testing.T) (yaml, entry string) {
	database := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "rows\n")
	}))
	t.Cleanup(database.Close)
	entry = strings.Replace(database.URL, "http://127.0.0.1", "localhost", 1)
	run := "swarm test-get " + database.URL + " | grep rows >rows && swarm test-get http://unlisted.test/ | grep -q refused"
	return fmt.Sprintf("tasks: [{id: one, goal: Write it, run: %q, sandbox: {network: [%q]}}]", run, entry), entry
}

func TestListedHosts(t *testing.T) {
	t.Parallel()
	s := &relaySite{site: newSite(t, sample)}
	yaml, _ := listedHostsTask(t)
	s.writeTasks("check: 'true'\n" + yaml)
	task, said := s.result("run", filepath.Join(s.home, "tasks.yaml"))
	if task.Status != event.Landed || !strings.Contains(said, `refused a connection to "unlisted.test:80"`) {
		t.Errorf("%+v\n%s", task, said)
	}
}

func TestNATSWorkerRunsTheRelayAndTheProxy(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	w.model.Handle("m", func(r scripted.Request) scripted.Reply {
		if r.Header.Get("Authorization") != "Bearer "+testKey+"a" {
			t.Errorf("the model was sent %v", r.Header)
		}
		return scripted.Reply{Text: "hello back"}
	})
	hostsTask, entry := listedHostsTask(t)
	w.worker("a", "--allow-host", entry)

	agent := "agents: {default: {command: %q, base_url: %q, api_key_env: OPENAI_API_KEY}}\n" + natsOneTask
	endless := fmt.Sprintf("budget: {tokens: 5}\n"+agent, "while swarm test-ask; do :; done", w.model.URL())
	if task := w.run(endless).exits(exitTasks).Tasks[0]; task.Reason != event.ReasonBudget || task.OutputTokens != 20 {
		t.Errorf("%+v", task)
	}
	other := strings.Replace(hostsTask, `["localhost`, `["other.test", "localhost`, 1)
	if task := w.run(other).exits(exitTasks).Tasks[0]; !strings.Contains(task.Detail, "--allow-host 'other.test'") {
		t.Errorf("%+v", task)
	}
	w.run(hostsTask).exits(0)
}
