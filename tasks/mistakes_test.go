package tasks

import (
	"fmt"
	"strings"
	"testing"
)

// Each text has one mistake.
var mistakes = []struct {
	text string
	line int
	want string
}{
	{"", 1, "no tasks"},
	{"check: make\ntasks: []", 2, "no tasks"},
	{"just words", 1, "plain text"},
	{"taks: [A]", 1, `did you mean "tasks"`},
	{"- A\n---\n- B", 3, "second YAML document"},
	{"- goal: A\n  Goal: B", 2, "already on line 1"},
	{"{\n \"tasks\": [\n  {\"gaol\": \"A\"}\n ]\n}", 3, `did you mean "goal"`},
	{"- goal: A\n  depends_on: b", 2, "use needs"},
	{"- A\n- id: b", 2, "no goal"},
	{"- A\n-\n- B", 2, "no goal"},

	{"tasks:\n- A\n- goal: Fix: it's off", 3, "quote it: - goal: 'Fix: it''s off'"},
	{"- Fix: the menu", 1, "quote"},
	{"- {goal: Add a, b and c}", 1, "quote"},
	{"- goal: [WIP] menu", 1, "quote it: - goal: '[WIP] menu'"},
	{"- goal: Fix #12 today", 1, `drops "#12 today"`},
	{"- goal: A\n  owns: [a.go, *.html]", 2, "quote it: owns: ['a.go', '*.html']"},
	{"- goal: A\n  owns:\n  - a\n  - **/b", 4, "quote it: - '**/b'"},
	{"- goal: A\n  owns: [app/[id]/x, s/{a,b}.go]", 2, "['app/[id]/x', 's/{a,b}.go']"},
	{"- goal: A\n  test: \"grep '\\d' x\"", 2, `quote it: test: 'grep ''\d'' x'`},
	{"- goal: A\n  test: [ -f a ]", 2, "quote"},
	{"- goal: A\n  test: ! grep x y", 2, "leading !"},
	{"protect:\n- !**/.env\ntasks: A", 2, "leading !"},
	{"check: “make”\ntasks: A", 1, "curly"},
	{"tasks:\n  - id: a\n\tgoal: A", 3, "tabs"},
	{"tasks:\n  - goal: A\n\u00a0\u00a0\u00a0\u00a0id: a", 3, "plain spaces"},
	{"check:\u00a0make\ntasks:\n- A", 1, "no-break"},
	{"```yaml\n- A\n```", 1, "code fence"},
	{"// note\n{\n\"tasks\": \"A\"}", 1, "use #"},
	{"tasks:\n  - id: a\n    goal:A\n    test: b", 3, "space after"},
	{"tasks:\n  - id: a\n    goal: A\n  - id: b\n   goal: B\n  - C", 5, "line it up"},
	{"check: a\ntasks:\n- goal: A\n  owns: [a, b\n- B", 4, "close brackets"},
	{"- A\n- \x1b[31mB", 2, "U+001B"},
	{`["a\u0000"]`, 1, "NUL"},
	{"- A\n- \xcf\xf0\xe8\xe2\xe5\xf2", 2, "unknown encoding"},
	{"- café\n- caf\xe9", 2, "unknown encoding"},
	{"\xff\xfe-\x00 \x00A", 1, "UTF-16"},

	{"- {id: a, goal: A}\n- {id: A, goal: B}", 2, `taken by "a" on line 1`},
	{"- {id: my task, goal: A}", 1, "write my-task"},
	{"- {id: cafe, goal: A}\n- goal: B\n  needs:\n  - caffe", 4, `did you mean "cafe"`},
	{"- {id: a, goal: A, needs: a}", 1, "cycle: a needs a"},
	{"- {id: a, goal: A, needs: b}\n- {id: b, goal: B, needs: a}", 2, "cycle: a needs b needs a"},
	{"- {goal: A, run: x, agent: default}", 1, "remove one of run and agent"},
	{"- {goal: A, run: ''}", 1, "run is empty"},
	{"- {goal: A, agent: dflault}", 1, `did you mean "default"`},
	{"- {goal: A, repeat: maybe}", 1, "true or false"},

	{"- {goal: A, owns: ../a}", 1, "not a path inside"},
	{"- {goal: A, owns: /a}", 1, "not a path inside"},
	{`- {goal: A, owns: 'C:\a'}`, 1, "not a path inside"},
	{"- {goal: A, owns: '{a,..}/b'}", 1, "not a path inside"},
	{"- {goal: A, owns: 'a['}", 1, "partner"},
	{`- {goal: A, owns: 'a/b\c'}`, 1, "backslash"},
	{"- {goal: A, owns: '!a'}", 1, "only lifts"},
	{"- goal: A\n  owns: a, b", 2, "write a list: [a, b]"},
	{"- {goal: A, owns: '" + strings.Repeat("{a,b}", 100) + "'}", 1, "limit of 256"},

	{"tasks: A\nworkers: 0", 2, "from 1 to 1024"},
	{"tasks: A\nworkers: 2.5", 2, "whole number"},
	{"tasks: A\nbudget: {cost: $5}", 2, "needs a number"},
	{"tasks: A\nbudget: {cost: 5}", 2, `"default" has no price`},
	{"tasks: A\nlimits: {time: 20}", 2, "with a unit"},
	{"tasks: A\nland: merge", 2, "push or pr"},
	{"tasks: A\nbranch: a..b", 2, "git does not allow"},
	{"tasks: A\nrepo: --upload-pack=x", 2, "neither a URL nor a path"},
	{"tasks: A\nsetup: false", 2, `setup: ""`},
	{"tasks: A\nsetup: {inputs: a}", 2, "no command"},
	{"tasks: A\nsandbox: true", 2, "needs keys"},
	{"tasks: A\nsandbox: {read: $HOME/x}", 2, "not expanded"},
	{"tasks: A\ncommands: {deny: ['']}", 2, "empty item"},

	{"tasks: A\nreview: bob", 2, `no agent named "bob"`},
	{"tasks: A\nagents: {c: {command: x}}\nreview: c", 3, "must be a model"},
	{"tasks: A\nagents: {c: {command: x}}\ntools: {t: {agent: c}}", 3, "must be a model"},
	{"tasks: A\nagents: {c: {command: x, model: m}}", 2, "model has no effect"},
	{"tasks: A\nagents: {c: {acp: x}}\nreview: c", 3, "must be a model"},
	{"tasks: A\nagents: {c: {acp: x, tool_calls: text}}", 2, "remove one of tool_calls and acp"},
	{"tasks: A\nagents: {c: {use: claude, command: y}}", 2, "either use or command"},
	{"tasks: A\nagents: {c: {use: cursor}}", 2, "write claude or codex"},
	{"tasks: A\nagents: {c: {use: claude, temperature: 1}}", 2, "temperature has no effect"},
	{"tasks: A\nreview: claude", 2, "must be a model"},
	{"tasks: [{goal: A, agent: codex}]\nbudget: {cost: 1}", 2, "has no price"},
	{"tasks: A\nsandbox: {network: [localhost]}", 2, "needs a port"},
	{"tasks: A\nsandbox: {network: ['https://example.com']}", 2, "not URLs"},
	{"tasks: A\nsandbox: {network: ['*']}", 2, "network: true"},
	{"tasks: A\nsandbox: {network: ['a*.example.com']}", 2, "is no host"},
	{"tasks: A\nsandbox: {network: ['127.1']}", 2, "is no host"},
	{"tasks: A\nsandbox: {network: ['example.com:0']}", 2, "no valid port"},
	{"tasks: A\nagents: {c: {acp: x, command: y}}", 2, "either command or acp"},
	{"tasks: A\nagents: {c: {acp: true, command: y}}", 2, "command that starts the agent"},
	{"tasks: A\nagents: {a: {tool_calls: json}}", 2, "native or text"},
	{"tasks: A\nagents: {a: {price: {input: 1, cached: 1}}}", 2, "both input and output"},
	{"tasks: A\nlimits: {wait: 5}", 2, "with a unit"},
	{"tasks: A\nagents: {a: gpt}", 2, "{model: NAME}"},
	{"tasks: A\nagents: {a: {tools: t}}", 2, `no tool named "t"`},
	{"tasks: A\nagents: {a: {base_url: 'localhost:11434'}}", 2, "not an http"},
	{"tasks: A\nagents: {a: {api_key_env: $MY_KEY}}", 2, "write MY_KEY"},
	{"tasks: A\nagents: {a: {headers: {a b: c}}}", 2, "HTTP does not allow"},
	{"tasks: A\nagents: {a: {price: {input: 1}}}", 2, "both input and output"},
	{"tasks: A\nagents: {a: {extra_body: {n: .inf}}}", 2, "JSON has no value"},
	{"tasks: A\ntools: {search: {run: x}}", 2, "built-in"},
	{"tasks: A\ntools: {a.b: {run: x}}", 2, "providers refuse"},
	{"tasks: A\ntools: {t: {run: x, mcp: y}}", 2, "exactly one"},
	{"tasks: A\ntools: {t: {mcp: 'ws://host'}}", 2, "not an http"},
	{"tasks: A\ntools: {t: {run: x, parameters: {word: string}}}", 2, "must be object"},
	{"tasks: A\ntools: {t: {run: x, parameters: {properties: {a: {type: str}}}}}", 2, `"str"`},
	{"tasks: A\ntools: {t: {run: x, parameters: {properties: {a: {pattern: (}}}}}", 2, "not a usable JSON Schema"},
	{"tasks: A\ntools: {t: {run: x, parameters: {type: object, $schema: old}}}", 2, "supported versions"},
	{"x-a: &a [*a]\ntasks: A", 1, "nesting"},
}

func refusal(t *testing.T, text string) string {
	t.Helper()
	_, err := Parse("tasks.yaml", []byte(text))
	if err == nil {
		t.Fatal("accepted")
	}
	return err.Error()
}

func TestMistakes(t *testing.T) {
	for _, c := range mistakes {
		t.Run(c.want, func(t *testing.T) {
			got := refusal(t, c.text)
			if !strings.HasPrefix(got, fmt.Sprintf("tasks.yaml:%d: ", c.line)) || !strings.Contains(got, c.want) ||
				strings.Count(got, "tasks.yaml:") != 1 || !strings.Contains(got, "\nhint: ") {
				t.Errorf("%q gave\n%s", c.text, got)
			}
		})
	}
}

func TestAllMistakesComeAtOnceInLineOrder(t *testing.T) {
	same(t, refusal(t, "tasks:\n  - goal: A\n    needs: b\n  - goal: Fix: B\n    neds: a\nworkers: none\n"), `tasks.yaml:3: no task has the id "b"
    3 | needs: b
hint: give the task that it needs this id
tasks.yaml:4: YAML takes a character of this value for its own syntax (mapping values are not allowed in this context)
    4 | - goal: Fix: B
hint: quote it: - goal: 'Fix: B'
tasks.yaml:5: a task has no key "neds"
    5 | neds: a
hint: did you mean "needs"?
tasks.yaml:6: workers needs a number, not "none"
    6 | workers: none
hint: write digits with no unit or comma, as in 1500 or 2.5`)
}

func TestKeysAreNeverShown(t *testing.T) {
	const secret = "9fA3kQ72mZx01LpRt5vB8w"
	for _, agent := range []string{
		"{api_key_env: sk-%s}", "{api_key_env: gsk_%s, mdl: m}", "{api_key: %s}", "{api_key_env: sk-%s",
		"{sandbox: {env: TOKEN=%s}}", "{sandbox: {env: {TOKEN: %s}}}", "{base_url: 'ftp://me:%s@host'}",
	} {
		if got := refusal(t, "tasks: A\nagents:\n  a: "+fmt.Sprintf(agent, secret)); strings.Contains(got, secret) {
			t.Error(got)
		}
	}
}

func TestLimitsOfAFile(t *testing.T) {
	var laughs strings.Builder
	laughs.WriteString("x-0: &0 [a, a]\n")
	for n := range 40 {
		fmt.Fprintf(&laughs, "x-%d: &%[1]d [*%[2]d, *%[2]d]\n", n+1, n)
	}
	for _, c := range []struct{ text, want string }{
		{strings.Repeat("#", 17<<20), "limit of 16 MiB"},
		{strings.Repeat("a,", 1<<20), "lines and commas"},
		{strings.Repeat("- a\n", maxTasks+1), "limit of 20000"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "limit of 64"},
		{strings.Repeat("[", 20000), "limit of 64"},
		{laughs.String(), "aliases expanded"},
		{strings.ReplaceAll(chain(500), "needs: t", "needs: u"), "stopped after 200 mistakes"},
		{strings.Replace(chain(500), "goal: x", "goal: x, needs: t499", 1), "needs … needs"},
		{"workers: " + strings.Repeat("x", 100_000) + "\ntasks: A", "x…"},
	} {
		if got := refusal(t, c.text); !strings.Contains(got, c.want) || len(got) > 50_000 {
			t.Errorf("want %q in %.500s", c.want, got)
		}
	}
}
