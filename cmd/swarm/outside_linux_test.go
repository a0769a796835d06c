//go:build integration

package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

const (
	offlineVariable = "SWARM_TEST_OFFLINE"
	agentsVariable  = "SWARM_TEST_AGENTS"
)

// offline reports whether the test is in the namespace of [rerunOffline], and
// if so brings up its loopback.
func offline(t *testing.T) bool {
	if os.Getenv(offlineVariable) == "" {
		return false
	}
	links, err := net.Interfaces()
	if err != nil || slices.ContainsFunc(links, func(link net.Interface) bool { return link.Flags&net.FlagUp != 0 }) {
		t.Fatalf("this is no new network namespace: %v, %v", links, err)
	}
	if out, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return true
}

// rerunOffline runs the test again in a network namespace that has only
// loopback, or skips it if there can be none.
func rerunOffline(t *testing.T, env ...string) {
	pattern := "^" + t.Name() + "$"
	if _, subtests, ok := strings.Cut(flag.Lookup("test.run").Value.String(), "/"); ok {
		pattern += "/" + subtests
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run="+pattern)
	cmd.Env = slices.Concat(os.Environ(), env, []string{offlineVariable + "=1"})
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	t.Logf("%s", out)
	if _, ran := errors.AsType[*exec.ExitError](err); ran {
		t.Fail()
	} else if err != nil {
		t.Skipf("there are no namespaces here: %v", err)
	}
}

// landProven runs a file of one task, which must land at once with its test
// proven, as a commit of exactly these paths.
func (s *site) landProven(tasks string, env []string, paths ...string) {
	s.Helper()
	s.writeTasks(tasks)
	var progress strings.Builder
	cmd := s.swarm("run", "--json", filepath.Join(s.home, "tasks.yaml"))
	cmd.Env, cmd.Stderr = append(cmd.Env, env...), &progress
	out, err := cmd.Output()
	s.Log(progress.String())
	var report event.Report
	if err := cmp.Or(err, json.Unmarshal(out, &report)); err != nil {
		s.Fatalf("%v\n%s", err, out)
	}
	if task := report.Tasks[0]; task.Status != event.Landed || !task.Proven || task.Attempts != 1 {
		s.Fatalf("the task ended as %+v", task)
	}
	changed := strings.Fields(s.git(s.remote, "diff", "--name-only", "main~", "main"))
	if slices.Sort(paths); !slices.Equal(changed, paths) {
		s.Errorf("the commit changes %q, want %q", changed, paths)
	}
}

// recipes returns the YAML blocks of the manual's page on outside agents.
func recipes(t *testing.T) (blocks []string) {
	page, err := os.ReadFile("../../docs/agents.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatal("the page has no recipes")
	}
	return blocks
}

func TestOutsideRecipesAreValid(t *testing.T) {
	s := newSite(t, nil)
	for _, recipe := range recipes(t) {
		if !strings.Contains(recipe, "\ntasks:") {
			recipe += "tasks: [Add a menu]\n"
		}
		s.writeTasks(recipe)
		if out, err := s.swarm("validate", filepath.Join(s.home, "tasks.yaml")).CombinedOutput(); err != nil {
			t.Errorf("%s\n%v: %s", recipe, err, out)
		}
	}
}

// TestOutsideAgents runs real agents by the manual's recipes. It changes only
// where the program is and where its model is.
func TestOutsideAgents(t *testing.T) {
	if !offline(t) {
		dir := t.TempDir()
		install := exec.CommandContext(t.Context(), "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--prefix", dir,
			"@mariozechner/pi-coding-agent@0.73.1", "@openai/codex@0.169.0")
		if out, err := install.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		rerunOffline(t, agentsVariable+"="+dir)
		return
	}
	installed := os.Getenv(agentsVariable)
	server, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()

	const (
		model = "gpt-5.4"
		goal  = "Add a function that doubles a number."
		work  = `echo 'twice() { echo $(($1 * 2)); }' >lib/twice.sh && echo '. lib/twice.sh; test $(twice 4) = 8' >tests/twice.sh; ` +
			`cat %s/README.md || echo "the checkout is" hidden`
	)
	for name, agent := range map[string]struct {
		start, flags, key string
		tool, argument    string
		home              scratch.Files
	}{
		"pi": {start: "pi --print", key: "OPENAI_API_KEY", tool: "bash", argument: "command",
			home: scratch.Files{".pi/agent/models.json": fmt.Sprintf(
				`{"providers": {"openai": {"baseUrl": %q, "api": "openai-completions", "apiKey": "OPENAI_API_KEY", "models": [{"id": %q}]}}}`, server.URL(), model)}},
		"codex": {start: "codex exec", flags: " --model " + model + " -c openai_base_url=" + server.URL(), key: "CODEX_API_KEY", tool: "exec_command", argument: "cmd"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, sample)
			s.must(scratch.Repo(s.home).Write(agent.home))
			script := server.Script(model, []scripted.Step{
				scripted.Call(agent.tool, agent.argument, fmt.Sprintf(work, s.checkout)),
				scripted.Text("Done."),
			})
			all := recipes(t)
			i := slices.IndexFunc(all, func(recipe string) bool { return strings.Contains(recipe, agent.start) })
			if i < 0 {
				t.Fatalf("no recipe has %q", agent.start)
			}
			recipe := strings.Replace(all[i], agent.start, installed+"/node_modules/.bin/"+agent.start+agent.flags, 1)
			recipe = strings.Replace(recipe, "/MODEL", "/"+model, 1)
			s.landProven(recipe+fmt.Sprintf("check: sh check.sh\nsandbox: {read: [%q]}\nlimits: {attempts: 1, time: 3m}\n"+
				"tasks: [{goal: %q, test: sh -e tests/twice.sh}]\n", installed, goal),
				[]string{agent.key + "=" + testKey}, "lib/twice.sh", "tests/twice.sh")

			requests := script.Requests()
			last := requests[len(requests)-1]
			if !strings.Contains(last.Prompt, goal) || last.Header.Get("Authorization") != "Bearer "+testKey {
				t.Errorf("the model was not sent the goal and the key:\n%v\n%s", last.Header, last.Prompt)
			}
			if !strings.Contains(strings.Join(last.Results, ""), "the checkout is hidden") {
				t.Errorf("the agent's shell was not confined: %q", last.Results)
			}
		})
	}
}
