package main

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"swarm": main})
}

const testKey = "sk-test-4c1d9e07b2a85f36d0e1"

// sample is a project whose tests are shell scripts, so that a check takes no time.
var sample = scratch.Files{
	"check.sh":       "for test in tests/*.sh; do sh -e $test || { echo \"broken: $test\"; exit 1; }; done\n",
	"lib/sum.sh":     "sum() {\n\techo $(($1 + $2))\n}\n",
	"tests/sum.sh":   ". lib/sum.sh\ntest $(sum 2 3) = 5\n",
	"README.md":      "# Sums\n\n- sum adds two numbers\n",
	".gitignore":     "build/\n*.local\n",
	"docs/manual.md": "One\nTwo\nThree\n",
}

// TestScripts runs the stories in testdata/script. Each has an empty home
// folder, a scripted model as its OpenAI endpoint, and these commands:
//
//	repo [empty]        make $WORK/remote.git and $WORK/checkout from the sample project
//	                    and the story's files below project/, and enter the checkout
//	push PATH TEXT      push a one-line file from another clone
//	exits N COMMAND...  run a command that must end with this status
//	landed [ID...]      the remote's main holds exactly these tasks, in any order
//	model NAME FILE     script a model: a line is TOOL {JSON}, status CODE BODY,
//	                    or colleague PATH TEXT for a push meanwhile; --- starts the next conversation
//	asked NAME N        the model has had N conversations
//	[!] told NAME RE    some request to the model matches
func TestScripts(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) { // as under nohup; caught instead, it is not ignored in the stories
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup:               setUpStory,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"repo": cmdRepo, "push": cmdPush, "exits": cmdExits, "landed": cmdLanded,
			"model": cmdModel, "asked": cmdAsked, "told": cmdTold,
		},
	})
}

type storyModels struct {
	*scripted.Server
	scripts map[string]*scripted.Script
}

func setUpStory(env *testscript.Env) error {
	server, err := scripted.Start()
	if err != nil {
		return err
	}
	env.Defer(server.Close)
	env.Values["models"] = storyModels{server, map[string]*scripted.Script{}}
	home := filepath.Join(env.WorkDir, "home")
	env.Vars = append(env.Vars, "HOME="+home, "XDG_CACHE_HOME="+filepath.Join(home, ".cache"), "GIT_CONFIG_NOSYSTEM=1",
		"OPENAI_BASE_URL="+server.URL(), "OPENAI_API_KEY="+testKey, "GORACE=atexit_sleep_ms=0")
	return scratch.Repo(home).Write(scratch.Files{".gitconfig": "[user]\n\tname = Tester\n\temail = tester@example.com\n"})
}

func cmdRepo(ts *testscript.TestScript, _ bool, args []string) {
	files := scratch.Files{}
	if len(args) == 0 {
		files = maps.Clone(sample)
	}
	work := ts.Getenv("WORK")
	project := os.DirFS(filepath.Join(work, "project"))
	_ = fs.WalkDir(project, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = ts.ReadFile(filepath.Join(work, "project", name))
		}
		return err
	})
	_, checkout, err := scratch.New(work, files)
	ts.Check(err)
	ts.Check(ts.Chdir(string(checkout)))
}

func storyRemote(ts *testscript.TestScript) scratch.Repo {
	return scratch.Repo(filepath.Join(ts.Getenv("WORK"), "remote.git"))
}

func cmdPush(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(pushFromElsewhere(storyRemote(ts), scratch.Files{args[0]: args[1] + "\n"}))
}

// pushFromElsewhere commits files as a colleague would.
func pushFromElsewhere(remote scratch.Repo, files scratch.Files) error {
	dir, err := os.MkdirTemp("", "colleague")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	clone := scratch.Repo(dir)
	if _, err := clone.Git("clone", string(remote), "."); err != nil {
		return err
	}
	if err := clone.Commit("A colleague's commit", files); err != nil {
		return err
	}
	_, err = clone.Git("push")
	return err
}

func cmdExits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// landedOn lists the tasks on a remote's main, sorted, once for each commit.
func landedOn(remote scratch.Repo) ([]string, error) {
	out, err := remote.Git("log", "--format=%(trailers:key=Swarm-Task,valueonly)", "main")
	return slices.Sorted(strings.FieldsSeq(out)), err
}

func cmdLanded(ts *testscript.TestScript, _ bool, want []string) {
	got, err := landedOn(storyRemote(ts))
	ts.Check(err)
	if slices.Sort(want); !slices.Equal(got, want) {
		ts.Fatalf("landed %q, want %q", got, want)
	}
}

func cmdModel(ts *testscript.TestScript, _ bool, args []string) {
	conversations := [][]scripted.Step{nil}
	for line := range strings.Lines(ts.ReadFile(args[1])) {
		last := &conversations[len(conversations)-1]
		switch tool, arguments, _ := strings.Cut(strings.TrimSpace(line), " "); tool {
		case "":
		case "---":
			conversations = append(conversations, nil)
		case "status":
			code, body, _ := strings.Cut(arguments, " ")
			status, err := strconv.Atoi(code)
			ts.Check(err)
			*last = append(*last, scripted.Raw(status, "application/json", body))
		case "colleague": // pushes while the model thinks
			name, text, _ := strings.Cut(arguments, " ")
			remote := storyRemote(ts)
			*last = append(*last, scripted.After(func() { _ = pushFromElsewhere(remote, scratch.Files{name: text + "\n"}) },
				scripted.Call("list_files")))
		default:
			*last = append(*last, scripted.CallJSON(tool, arguments))
		}
	}
	models := ts.Value("models").(storyModels)
	models.scripts[args[0]] = models.Script(args[0], conversations...)
}

func cmdAsked(ts *testscript.TestScript, _ bool, args []string) {
	if got := ts.Value("models").(storyModels).scripts[args[0]].Conversations(); strconv.Itoa(got) != args[1] {
		ts.Fatalf("%s had %d conversations, want %s", args[0], got, args[1])
	}
}

func cmdTold(ts *testscript.TestScript, neg bool, args []string) {
	pattern := regexp.MustCompile(args[1])
	requests := ts.Value("models").(storyModels).scripts[args[0]].Requests()
	if slices.ContainsFunc(requests, func(r scripted.Request) bool { return pattern.MatchString(r.Body) }) == neg {
		ts.Fatalf("told %s %q: %v in %d requests", args[0], args[1], neg, len(requests))
	}
}
