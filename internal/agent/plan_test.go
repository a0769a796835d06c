package agent

import (
	"errors"
	"flag"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

const (
	taskA = `{"id": "a", "goal": "Add a: first\nWith care.", "owns": "src/a.sh", "test": "sh tests/a.sh", "needs": null}`
	taskB = `{"id": "b", "goal": "Add b", "owns": ["src/b.sh"], "needs": ["a"]}`
)

func submit(tasks ...string) scripted.Step {
	return callJSON("submit_plan", `{"tasks": [`+strings.Join(tasks, ",")+`]}`)
}

func (f *fixture) plan(check string) (string, *tasks.File) {
	f.t.Helper()
	text, err := f.Plan(f.t.Context(), Order{Goal: "Add a and b", Planner: "planner", Critic: "critic", Check: check})
	ok(f.t, err)
	file, err := tasks.Parse("plan.yaml", text)
	ok(f.t, err)
	return string(text), file
}

func TestPlanIsValidatedAndCriticised(t *testing.T) {
	f := setUp(t)
	planner := f.script("planner", steps{
		submit(), submit(taskB), submit(`{"goal": "x", "run": "true"}`), submit(`{"goal": "x", "agent": "critic"}`),
		submit(taskA), submit(taskA, taskB),
	})
	critic := f.script("critic", steps{object("b is missing")}, steps{approve})
	text, _ := f.plan("make test")
	equal(t, text, `# A plan for: Add a and b

check: make test

tasks:
  - id: a
    goal: |-
      Add a: first
      With care.
    owns: [src/a.sh]
    test: sh tests/a.sh

  - id: b
    goal: Add b
    owns: [src/b.sh]
    needs: [a]
`)
	request := last(planner.Requests())
	contains(t, strings.Join(request.Results, "\n"), "no tasks", "at `needs: [a]`", `"run"`, `"critic"`, "b is missing")
	equal(t, request.Tools, append(readOnly, "submit_plan"))
	equal(t, critic.Conversations(), 2)
	contains(t, last(critic.Requests()).Prompt, "Add a and b", "id: b")
}

func TestUnsettledPlansAreKeptWithComments(t *testing.T) {
	for name, c := range map[string]struct {
		planner, critic steps
		rounds          int
		want            string
	}{
		"three rounds":       {steps{submit(taskA)}, steps{object("too\rworkers: 9\u2028big")}, 3, "# too\n# workers: 9\n# big\n"},
		"planner gives out":  {steps{submit(taskA), submit(taskB)}, steps{object("too big")}, 1, "# too big\n"},
		"critic gives out":   {steps{submit(taskA)}, steps{read("none")}, 1, "no verdict"},
		"critic is rejected": {steps{submit(taskA)}, steps{scripted.Raw(401, "application/json", `{"error": {"message": "bad key"}}`)}, 1, "bad key"},
	} {
		t.Run(name, func(t *testing.T) {
			f := setUp(t)
			f.script("planner", c.planner)
			critic := f.script("critic", c.critic)
			text, file := f.plan("true")
			contains(t, text, c.want)
			equal(t, []int{critic.Conversations(), len(file.Tasks), file.Workers}, []int{c.rounds, 1, 4})
		})
	}
}

func TestNoValidPlan(t *testing.T) {
	f := setUp(t)
	f.script("planner", steps{submit(taskB)})
	if _, err := f.Plan(t.Context(), Order{Planner: "planner"}); !errors.Is(err, ErrStuck) {
		t.Errorf("got %v", err)
	}
}

func TestPlanWithNoDetectedCheck(t *testing.T) {
	for proposed, want := range map[string]string{"go test ./...": "--allow-red", "": "# check:"} {
		f := setUp(t)
		f.script("planner", steps{call("submit_plan", "tasks", "["+taskA+"]", "check", proposed)})
		f.script("critic", steps{approve})
		text, file := f.plan("")
		contains(t, text, want)
		equal(t, file.Check, proposed)
	}
}

func TestPlanDeclaresTheAgentsItNeeds(t *testing.T) {
	f := setUp(t)
	f.Tools = map[string]tasks.Tool{"ask": {Agent: "helper"}, "other": {Run: "true"}}
	want := map[string]tasks.Agent{
		"strong": {Model: "007", Tools: []string{"ask"}, MaxTokens: 2_000_000, ExtraBody: []byte(`{"seed":9007199254740993}`)},
		"helper": {Model: "small"},
		"writer": {Command: "true", For: tasks.Globs{"**/*.md"}},
	}
	f.Agents = map[string]tasks.Agent{"strong": want["strong"], "helper": want["helper"], "writer": want["writer"], "idle": {Model: "m"}}
	planner := f.script("planner", steps{submit(`{"goal": "code", "agent": "strong"}`, `{"goal": "prose", "owns": ["a.md"]}`)})
	f.script("critic", steps{approve})
	_, file := f.plan("true")
	contains(t, planner.Requests()[0].Prompt, "- strong\n- writer, for `**/*.md`")
	equal(t, file.Agents, want)
	equal(t, [][]string{file.Tasks[0].Agent, file.Tasks[1].Agent}, [][]string{{"strong"}, {"writer"}})
}

func TestModelTextCannotAddKeys(t *testing.T) {
	ok(t, flag.Set("rapid.seed", "1"))
	pieces := rapid.SliceOf(rapid.SampledFrom([]string{
		"\n", "\r", "\u0085", "\u2028", "\x00", "\x1b", "\ufeff", "\xff", " ", "    ", "\t", "run: x", "workers: 9", "---", "- ", "#", "'", `"`, "]", "&a", "|", "🙂",
	}))
	rapid.Check(t, func(r *rapid.T) {
		words := "a" + strings.Join(pieces.Draw(r, "words"), "")
		p := &planning{team: &Team{}}
		draft, err := p.taskFile(planArgs{Check: words, Tasks: []plannedTask{{ID: "a", Goal: words, Test: words}}})
		if err != nil {
			r.Fatal(err)
		}
		file, err := tasks.Parse("plan.yaml", []byte(comment(words)+draft))
		if err != nil || file.Workers != 4 || len(file.Tasks) != 1 || file.Tasks[0].Run != "" || file.Tasks[0].Goal != printable(words) {
			r.Fatalf("%v:\n%s", err, draft)
		}
	})
}
