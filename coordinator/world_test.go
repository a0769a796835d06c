package coordinator_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

func TestMain(m *testing.M) {
	home := must(os.MkdirTemp("", "home"))
	defer os.RemoveAll(home)
	os.Setenv("HOME", home)
	os.Setenv("XDG_CACHE_HOME", filepath.Join(home, ".cache"))
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a remote, a colleague's clone of it, a scripted model and some
// tasks. Its check fails if any file holds the word BROKEN.
type world struct {
	remote, colleague scratch.Repo
	model             *scripted.Server
	file              struct {
		Repo    string                 `json:"repo"`
		Check   string                 `json:"check"`
		Checks  int                    `json:"checks,omitempty"`
		Workers int                    `json:"workers"`
		Agents  map[string]tasks.Agent `json:"agents"`
		Sandbox tasks.Sandbox          `json:"sandbox,omitzero"`
		Tasks   []spec                 `json:"tasks"`
	}
	again   []string
	pushing sync.Mutex
}

type spec struct {
	ID      string   `json:"id"`
	Goal    string   `json:"goal"`
	Owns    []string `json:"owns,omitempty"`
	Extends []string `json:"extends,omitempty"`
	Needs   []string `json:"needs,omitempty"`
	Run     string   `json:"run,omitempty"`
	Test    string   `json:"test,omitempty"`
	Agent   string   `json:"agent,omitempty"`
	Limits  struct {
		Attempts int `json:"attempts,omitempty"`
	} `json:"limits,omitzero"`
}

func newWorld(t interface{ Cleanup(func()) }, files scratch.Files) *world {
	dir := must(os.MkdirTemp("", "world"))
	w := &world{model: must(scripted.Start())}
	t.Cleanup(func() {
		w.model.Close()
		os.RemoveAll(dir)
	})
	var err error
	w.remote, w.colleague, err = scratch.New(dir, files)
	must(w.remote.Git("config", "core.logAllRefUpdates", must("always", err)))
	w.file.Repo, w.file.Check, w.file.Workers = string(w.remote), "! git grep BROKEN", 4
	w.file.Agents = map[string]tasks.Agent{}
	return w
}

// task adds a task. With steps, a model of its own takes them and finishes.
func (w *world) task(s spec, steps ...scripted.Step) (script *scripted.Script) {
	if s.Goal = "Do " + s.ID; len(steps) > 0 {
		s.Agent, w.file.Agents[s.ID] = s.ID, tasks.Agent{Model: s.ID, BaseURL: w.model.URL()}
		script = w.model.Script(s.ID, append(steps, scripted.Call("finish", "summary", "Did "+s.ID)))
	}
	w.file.Tasks = append(w.file.Tasks, s)
	return script
}

func shell(format string, args ...any) scripted.Step {
	return scripted.Call("run_command", "command", fmt.Sprintf(format, args...))
}

func (w *world) run(ctx context.Context, watch func(coordinator.Event)) (*coordinator.Report, error) {
	return coordinator.Run(ctx, must(tasks.Parse("tasks.yaml", must(json.Marshal(w.file)))), coordinator.Options{Watch: watch, Again: w.again})
}

// appendElsewhere has the colleague push one more line.
func (w *world) appendElsewhere(name, line string) {
	w.pushing.Lock()
	defer w.pushing.Unlock()
	for {
		must(w.colleague.Git("fetch"))
		must(w.colleague.Git("reset", "--hard", "origin/main"))
		must(0, w.colleague.Commit("From elsewhere", scratch.Files{name: w.read(name) + line + "\n"}))
		if _, err := w.colleague.Git("push"); err == nil {
			return
		}
	}
}

// read returns a file of the remote's main, or "".
func (w *world) read(name string) string {
	text, _ := w.remote.Git("show", "main:"+name)
	return text
}

// landed lists the tasks on main, oldest first.
func (w *world) landed() []string {
	return strings.Fields(must(w.remote.Git("log", "--reverse", "--format=%(trailers:key=Swarm-Task,valueonly)", "main")))
}

// redTips lists the commits that main has pointed at and that fail the check.
func (w *world) redTips() []string {
	return slices.DeleteFunc(strings.Fields(must(w.remote.Git("reflog", "--format=%H", "main"))), func(tip string) bool {
		_, noMatch := w.remote.Git("grep", "BROKEN", tip)
		return noMatch != nil
	})
}

func resultOf(report *coordinator.Report, id string) event.Result {
	return report.Tasks[slices.IndexFunc(report.Tasks, func(r event.Result) bool { return r.ID == id })]
}

// together returns an action that ends once n callers are in it.
func together(n int) func() {
	var all sync.WaitGroup
	all.Add(n)
	return func() {
		all.Done()
		all.Wait()
	}
}
