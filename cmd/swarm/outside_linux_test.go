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
	"syscall"
	"testing"
	"time"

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

// outsideAgent is how a real agent is pointed at the scripted model.
type outsideAgent struct {
	program, flags string // in place of the first word of what starts it
	key            string
	env            []string
	home           scratch.Files
	tool, argument string // of its shell
	limit          string // how its provider tells of a usage limit of hours, if that is tried
}

const outsideModel = "gpt-5.4"

// outsideAgents returns the agents by the words that start them in a recipe.
func outsideAgents(url string) map[string]outsideAgent {
	gemini := outsideAgent{
		program: ".bin/gemini", flags: " --model " + outsideModel, key: "GEMINI_API_KEY", tool: "run_shell_command", argument: "command",
		env:  []string{"GOOGLE_GEMINI_BASE_URL=" + strings.TrimSuffix(url, "/v1")},
		home: scratch.Files{".gemini/settings.json": `{"security": {"auth": {"selectedType": "gemini-api-key"}}}`},
		limit: `{"error": {"code": 429, "status": "RESOURCE_EXHAUSTED", "message": "You have exhausted your capacity on this model. Your quota will reset after 4h0m0s.",
			"details": [{"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "14400s"}]}}`,
	}
	qwen := outsideAgent{
		program: ".bin/qwen", key: "OPENAI_API_KEY", tool: "run_shell_command", argument: "command",
		env: []string{"OPENAI_BASE_URL=" + url, "OPENAI_MODEL=" + outsideModel},
	}
	opencode := outsideAgent{
		program: opencodePackage() + "/bin/opencode", key: "ANTHROPIC_API_KEY", tool: "bash", argument: "command",
		home: scratch.Files{".config/opencode/opencode.json": fmt.Sprintf(
			`{"provider": {"anthropic": {"options": {"baseURL": %q}, "models": {%q: {}}}}}`, url, outsideModel)},
	}
	return map[string]outsideAgent{
		"pi --print": {program: ".bin/pi", key: "OPENAI_API_KEY", tool: "bash", argument: "command",
			home: scratch.Files{".pi/agent/models.json": fmt.Sprintf(
				`{"providers": {"openai": {"baseUrl": %q, "api": "openai-completions", "apiKey": "OPENAI_API_KEY", "models": [{"id": %q}]}}}`, url, outsideModel)}},
		"codex exec": {program: ".bin/codex", flags: " --model " + outsideModel + " -c openai_base_url=" + url, key: "CODEX_API_KEY", tool: "exec_command", argument: "cmd",
			limit: fmt.Sprintf(`{"error": {"type": "usage_limit_reached", "plan_type": "plus", "resets_at": %d}}`, time.Now().Add(4*time.Hour).Unix())},

		"gemini --skip-trust": gemini, "gemini --acp": gemini,
		"qwen --yolo": qwen, "qwen --acp": qwen,
		"opencode run": opencode, "opencode acp": opencode,
	}
}

// opencodePackage holds the program that the install script of opencode-ai would link to.
func opencodePackage() string {
	return "opencode-linux-" + strings.Replace(runtime.GOARCH, "amd64", "x64", 1)
}

// TestOutsideAgents runs real agents by the manual's recipes. It changes only
// where the program is and where its model is. SWARM_TEST_AGENTS may name a folder
// in which the programs are kept from one run to the next.
func TestOutsideAgents(t *testing.T) {
	if !offline(t) {
		dir := cmp.Or(os.Getenv(agentsVariable), t.TempDir())
		install := exec.CommandContext(t.Context(), "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--prefix", dir,
			"@mariozechner/pi-coding-agent@0.73.1", "@openai/codex@0.169.0", "@google/gemini-cli@0.72.0", "@qwen-code/qwen-code@0.15.10", opencodePackage()+"@1.19.5")
		if out, err := install.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		rerunOffline(t, agentsVariable+"="+dir)
		return
	}
	for start := range outsideAgents("") {
		t.Run(start, func(t *testing.T) {
			t.Parallel()
			server, err := scripted.Start()
			if err != nil {
				t.Fatal(err)
			}
			defer server.Close()
			outsideAgents(server.URL())[start].try(t, server, start)
		})
	}
}

func (a outsideAgent) try(t *testing.T, server *scripted.Server, start string) {
	const (
		goal = "Add a function that doubles a number."
		work = `echo 'twice() { echo $(($1 * 2)); }' >lib/twice.sh && echo '. lib/twice.sh; test $(twice 4) = 8' >tests/twice.sh; ` +
			`cat %s/README.md || echo "the checkout is" hidden`
	)
	s, installed, all := newSite(t, sample), os.Getenv(agentsVariable), recipes(t)
	s.must(scratch.Repo(s.home).Write(a.home))
	i := slices.IndexFunc(all, func(recipe string) bool { return strings.Contains(recipe, start) })
	if i < 0 {
		t.Fatalf("no recipe has %q", start)
	}
	_, arguments, _ := strings.Cut(start, " ")
	recipe := strings.Replace(all[i], start, installed+"/node_modules/"+a.program+" "+arguments+a.flags, 1)
	recipe = strings.Replace(recipe, "/MODEL", "/"+outsideModel, 1)
	read, names := []string{installed}, []string{}
	for name := range a.home {
		read = append(read, "~/"+name)
	}
	for _, setting := range a.env {
		name, _, _ := strings.Cut(setting, "=")
		names = append(names, name)
	}

	env := append(slices.Clip(a.env), a.key+"="+testKey)
	recipe += fmt.Sprintf("check: sh check.sh\nsandbox: {read: [%s], env: [%s]}\nlimits: {attempts: 1, time: 3m, wait: 1s}\n"+
		"tasks: [{id: twice, goal: %q, owns: [lib, tests], test: sh -e tests/twice.sh}]\n", strings.Join(read, ", "), strings.Join(names, ", "), goal)
	if a.limit != "" {
		server.Handle(outsideModel, scripted.Raw(429, "application/json", a.limit))
		s.writeTasks(recipe)
		cmd := s.swarm("run", filepath.Join(s.home, "tasks.yaml"))
		cmd.Env = append(cmd.Env, env...)
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), "at a usage limit") {
			t.Errorf("its limit was not recognised: %v\n%s", err, out)
		}
	}

	shell := func(command string) scripted.Step { return scripted.Call(a.tool, a.argument, command) }
	steps, overACP := []scripted.Step{shell(fmt.Sprintf(work, s.checkout)), scripted.Text("Done.")}, strings.HasSuffix(start, "acp")
	if overACP {
		steps = slices.Concat(steps[:1], []scripted.Step{shell("echo x >stray")}, steps[1:], []scripted.Step{shell("rm stray"), scripted.Text("Mended.")})
	}
	script := server.Script(outsideModel, steps)
	task := s.landProven(recipe, env, "lib/twice.sh", "tests/twice.sh")

	last := script.Requests()[len(steps)-1]
	if !strings.Contains(last.Body, goal) || !strings.Contains(fmt.Sprint(last.Header), testKey) {
		t.Errorf("the model was not sent the goal and the key:\n%v\n%s", last.Header, last.Prompt)
	}
	if !strings.Contains(strings.Join(last.Results, ""), "the checkout is hidden") {
		t.Errorf("the agent's shell was not confined: %q", last.Results)
	}
	if !overACP {
		return
	}
	shown, err := s.swarm("show", "twice").Output()
	if !strings.Contains(last.Body, "Refused: ") || !strings.Contains(string(shown), "rm stray") || task.Tokens() == 0 {
		t.Errorf("the refusal, the steps or the usage is missing: %v, %+v\n%s", err, task, shown)
	}
}
