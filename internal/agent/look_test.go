package agent

import (
	"fmt"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/tasks"
)

func (f *fixture) firstPrompt(task tasks.Task) string {
	f.t.Helper()
	requests, err := f.work(Brief{Task: task, Check: "CHECK"}, finish)
	ok(f.t, err)
	return requests[0].Prompt
}

func TestTheFirstPromptSavesTheFirstLook(t *testing.T) {
	f := setUp(t)
	f.DefinesCheck = func(name string) bool { return name == "check.sh" }
	ok(t, scratch.Repo(f.Dir).Write(scratch.Files{
		"CLAUDE.md": "ROOT GUIDE", "check.sh": "UNOWNED", ".swarmignore": "barred*\n", ".gitignore": "*.local\n",
		"web/AGENTS.md": "WEB GUIDE", "web/CLAUDE.md": "SECOND GUIDE", "web/new/CLAUDE.md": "NEW GUIDE", "api/AGENTS.md": "API GUIDE",
		"lib/small": "SMALL " + key, "lib/large": strings.Repeat("LARGE\n", 2000), "lib/image": "\x00BINARY", "lib/barred": "BARRED", "lib/a.local": "IGNORED",
	}))
	prompt := f.firstPrompt(tasks.Task{Goal: "GOAL", Owns: tasks.Globs{"lib", "web/new/*.css"}})
	contains(t, prompt, "ROOT GUIDE", "CHECK", "define it: `check.sh`", "no network", "api/AGENTS.md\ncheck.sh",
		"WEB GUIDE", "NEW GUIDE", "read it: `api/AGENTS.md`", "SMALL", "Not shown here: `lib/image`, `lib/large`", "GOAL")
	lacks(t, prompt, "UNOWNED", "SECOND GUIDE", "API GUIDE", "LARGE", "BINARY", "barred", "BARRED", "a.local", "IGNORED", key)

	shared, _, _ := strings.Cut(prompt, "# web/AGENTS.md")
	if other := f.firstPrompt(tasks.Task{Goal: "OTHER"}); !strings.HasPrefix(other, shared) {
		t.Errorf("another task's prompt does not start with\n%s", shared)
	}
	f.Network = true
	contains(t, f.firstPrompt(tasks.Task{}), "can reach the network")
}

func TestTheFirstLookIsBounded(t *testing.T) {
	f, many := setUp(t), scratch.Files{"d/7/named": "NAMED"}
	for i := range 400 {
		many[fmt.Sprintf("d/%d/AGENTS.md", i)] = strings.Repeat("guide ", 500)
	}
	ok(t, scratch.Repo(f.Dir).Write(many))
	prompt := f.firstPrompt(tasks.Task{Owns: tasks.Globs{"d", "d/7/named"}})
	if contains(t, prompt, "more entries", "NAMED"); len(prompt) > 40_000 {
		t.Errorf("the prompt has %d bytes", len(prompt))
	}
}

func TestAKeyInAShownFileCannotBeWrittenBack(t *testing.T) {
	f := setUp(t)
	ok(t, scratch.Repo(f.Dir).Write(scratch.Files{"config": "key = " + key + "\n"}))
	_, err := f.work(Brief{Task: tasks.Task{Owns: tasks.Globs{"config"}}}, write("config", f.Keys.Text("key = "+key+"\nmore\n")), finish)
	ok(t, err)
	contains(t, f.file("config"), key)
}

func TestThePlannerAndTheCriticSeeTheFiles(t *testing.T) {
	f := setUp(t)
	ok(t, scratch.Repo(f.Dir).Write(scratch.Files{"CLAUDE.md": "GUIDE", "lib/cart.go": ""}))
	planner := f.script("planner", steps{callJSON("submit_plan", `{"tasks": [{"id": "a", "goal": "Do a", "owns": ["a"]}]}`)})
	critic := f.script("critic", steps{approve})
	_, err := f.Plan(t.Context(), Order{Goal: "GOAL", Planner: "planner", Critic: "critic"})
	ok(t, err)
	contains(t, planner.Requests()[0].Prompt, "GUIDE", "lib/cart.go", "GOAL")
	contains(t, critic.Requests()[0].Prompt, "GUIDE", "lib/cart.go", "GOAL")
}
