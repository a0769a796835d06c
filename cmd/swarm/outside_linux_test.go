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
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.com/swarm/internal/event"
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
func (s *site) landProven(tasks string, env []string, paths ...string) event.Result {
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
	return report.Tasks[0]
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

const outsideModel = "gpt-5.4"

// realAgent is how a real agent is pointed at the scripted model.
type realAgent struct {
	name, model    string
	program        string // Its path below the folder of the installed agents.
	keyEnv, urlEnv string
	versionless    bool   // It takes its URL without /v1.
	tool, argument string // Those of its shell. Aider has no tools.
}

var realAgents = []realAgent{
	{"claude", "claude-sonnet-4-6", "node_modules/" + claudePackage + "/claude", "ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", true, "Bash", "command"},
	{"claude", "claude-sonnet-4-6", "node_modules/" + claudePackage + "/claude", "CLAUDE_CODE_OAUTH_TOKEN", "ANTHROPIC_BASE_URL", true, "Bash", "command"},
	{"codex", outsideModel, "node_modules/.bin/codex", "OPENAI_API_KEY", "OPENAI_BASE_URL", false, "exec_command", "cmd"},
	{"gemini", outsideModel, "node_modules/.bin/gemini", "GEMINI_API_KEY", "GOOGLE_GEMINI_BASE_URL", true, "run_shell_command", "command"},
	{"opencode", outsideModel, "node_modules/" + opencodePackage + "/bin/opencode", "ANTHROPIC_API_KEY", "ANTHROPIC_BASE_URL", true, "bash", "command"},
	{"qwen", outsideModel, "node_modules/.bin/qwen", "OPENAI_API_KEY", "OPENAI_BASE_URL", false, "run_shell_command", "command"},
	{"aider", "openai/" + outsideModel, "aider/bin/aider", "OPENAI_API_KEY", "OPENAI_API_BASE", false, "", ""},
}

// These packages hold the programs that the install scripts of the usual ones would link to.
var (
	platform        = "linux-" + strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
	claudePackage   = "@anthropic-ai/claude-code-" + platform
	opencodePackage = "opencode-" + platform
)

// installAgents installs the real agents in a folder.
func installAgents(t *testing.T, dir string) {
	for _, command := range [][]string{
		{"npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--prefix", dir,
			claudePackage + "@2.1.358", "@openai/codex@0.169.0", "@google/gemini-cli@0.72.0",
			"@qwen-code/qwen-code@0.15.10", opencodePackage + "@1.19.5"},
		{"uv", "venv", "--quiet", "--allow-existing", "--python", "python3", dir + "/aider"},
		{"uv", "pip", "install", "--quiet", "--python", dir + "/aider/bin/python", "aider-chat==0.86.2"},
	} {
		if out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
}

// TestOutsideAgents runs each known agent for real, through the relay, on a machine that has only a
// loopback. SWARM_TEST_AGENTS may name a folder in which the programs are kept from one run to the next.
func TestOutsideAgents(t *testing.T) {
	if !offline(t) {
		dir := cmp.Or(os.Getenv(agentsVariable), t.TempDir())
		installAgents(t, dir)
		rerunOffline(t, agentsVariable+"="+dir)
		return
	}
	for _, agent := range realAgents {
		t.Run(agent.name+"-"+agent.keyEnv, func(t *testing.T) {
			t.Parallel()
			agent.try(t)
		})
	}
}

// try lets the agent hand in a change that is refused, and then fix that in the same conversation.
func (a realAgent) try(t *testing.T) {
	const goal = "Add a function that doubles a number."
	server, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	s := newSite(t, sample)
	bin := t.TempDir()
	program := filepath.Join(os.Getenv(agentsVariable), a.program)
	_, err = os.Stat(program) // Without it, a program of the same name on the machine would be run.
	s.must(err)
	s.must(os.Symlink(program, filepath.Join(bin, a.name)))
	url := server.URL()
	if a.versionless {
		url = strings.TrimSuffix(url, "/v1")
	}
	requests := a.script(server, s)

	// The file passes the key to its commands, and the agent must still not get it. With a list
	// of hosts there is a proxy too, which some agents use even for the relay.
	file := fmt.Sprintf("check: sh check.sh\nsandbox: {env: %s, network: [localhost:9]}\n"+
		"limits: {attempts: 1, time: 10m, command: 5m}\n"+
		"agents: {default: {use: %s, model: %s}}\n"+
		"tasks: [{id: twice, goal: %q, owns: [lib, tests], test: sh -e tests/twice.sh}]\n", a.keyEnv, a.name, a.model, goal)
	env := []string{"PATH=" + bin + ":" + os.Getenv("PATH"), a.keyEnv + "=" + testKey, a.urlEnv + "=" + url}
	defer func() {
		if t.Failed() {
			shown, _ := s.swarm("show", "twice").CombinedOutput()
			t.Logf("%s", shown)
		}
	}()
	task := s.landProven(file, env, "lib/twice.sh", "tests/twice.sh")

	asked := requests()
	last := asked[len(asked)-1]
	if !strings.Contains(fmt.Sprint(last.Header), testKey) || task.OutputTokens < 20*len(asked) {
		t.Errorf("the model was not sent the key, or %d replies were not counted: %v, %+v", len(asked), last.Header, task)
	}
	if !strings.Contains(last.Body, goal) || !strings.Contains(last.Body, "Refused: ") {
		t.Errorf("the refusal did not go back to the same conversation:\n%s", last.Body)
	}
	if a.tool == "" {
		return
	}
	results := strings.Join(last.Results, "")
	for _, want := range []string{"the checkout is hidden", "the key is nowhere", "the search finds the token"} {
		if !strings.Contains(results, want) {
			t.Errorf("the agent's shell did not say %q: %q", want, results)
		}
	}
}

// script gives the model its replies, and returns a function that gives the requests so far.
func (a realAgent) script(server *scripted.Server, s *site) func() []scripted.Request {
	const (
		code = "twice() { echo $(($1 * 2)); }"
		test = ". lib/twice.sh; test $(twice 4) = 8"
	)
	if a.tool == "" {
		return scriptAider(server, code, test)
	}
	// The brackets keep the pattern from finding itself in the agent's history.
	key := testKey[:len(testKey)-1] + "[" + testKey[len(testKey)-1:] + "]"
	// Claude Code replaces grep by a function of its own, which env leaves out.
	search := `env grep -rqs -Dskip "$1" /proc/[0-9]*/environ /proc/[0-9]*/cmdline . "$HOME" "$TMPDIR"`
	work := fmt.Sprintf(`echo '%s' >lib/twice.sh; echo '%s' >tests/twice.sh; echo x >stray; `+
		`cat %s/README.md || echo "the checkout is" hidden; search() { %s; }; `+
		`search '%s' || echo "the key is" nowhere; search 'swarm-[A-Z2-7]\{26\}' && echo "the search finds" the token`,
		code, test, s.checkout, search, key)
	shell := func(command string) scripted.Step { return scripted.Call(a.tool, a.argument, command) }
	steps := []scripted.Step{shell(work), scripted.Text("Done."), shell("rm stray"), scripted.Text("Fixed.")}
	return server.Script(a.model, steps).Requests
}

// scriptAider answers with whole files. The first change is refused because its test fails.
func scriptAider(server *scripted.Server, code, test string) func() []scripted.Request {
	var mu sync.Mutex
	var requests []scripted.Request
	server.Handle(outsideModel, func(r scripted.Request) scripted.Reply {
		mu.Lock()
		defer mu.Unlock()
		requests = append(requests, r)
		edit := func(path, text string) string { return path + "\n```\n" + text + "\n```\n" }
		if len(requests) == 1 {
			return scripted.Reply{Text: edit("lib/twice.sh", "# Doubles.") + edit("tests/twice.sh", test)}
		}
		if strings.Contains(r.Body, "Refused: ") {
			return scripted.Reply{Text: edit("lib/twice.sh", code)}
		}
		return scripted.Reply{Text: "Done."}
	})
	return func() []scripted.Request {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(requests)
	}
}
