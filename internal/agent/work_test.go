package agent

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

func TestARefusalIsMendedInTheSameConversation(t *testing.T) {
	f := setUp(t)
	f.refusals = []string{"a.txt:1 is wrong"}
	mend := call("edit_file", "path", "a.txt", "old_string", "draft", "new_string", "final")
	requests, err := f.work(Brief{}, write("a.txt", "draft\n"), finish, together(mend, finish, write("late", "x")))
	ok(t, err)
	equal(t, requests[0].Tools, append(readOnly, "write_file", "edit_file", "run_command", "give_up", "finish"))
	contains(t, last(requests).Results[1], "a.txt:1 is wrong")
	equal(t, []string{f.file("a.txt"), f.file("late")}, []string{"final\n", ""})
	equal(t, f.eventsOf(event.Acted)[0], event.Event{Kind: event.Acted, Text: "write_file a.txt"})
}

func TestBadCallsAreToldHowToMend(t *testing.T) {
	f := setUp(t)
	f.play(
		exchange{write("a", "one\ntwo\nthree\n"), "Wrote"},
		exchange{call("delete_file"), "list_files, search"},
		exchange{call("write_file", "path", "a"), "write_file takes {path: string, content: string}"},
		exchange{callJSON("write_file", `{"path": "a", "content": null}`), "content: type"},
		exchange{callJSON("write_file", `{"path": "a", "content": "cut o`), "error"},
		exchange{call("edit_file", "path", "a", "old_string", "one"), "new_string"},
		exchange{callJSON("read_file", `{"path": 7}`), "path: type"},
		exchange{call("run_command", "command", "rm a", "cwd", "sub"), "directory?: string"},
		exchange{callJSON("read_file", `{"path": "a", "offset": "2", "limit": 1.0}`), "\ntwo\n["},
		exchange{callJSON("list_files", `{"path": null}`), "a"},
	)
	equal(t, f.file("a"), "one\ntwo\nthree\n")
}

func TestRunCommand(t *testing.T) {
	f := setUp(t)
	f.Commands.Deny = []string{"git push"}
	request := f.play(
		exchange{sh("mkdir sub && mkfifo sub/ready"), "(no output)"},
		exchange{call("run_command", "command", "ls; read line; exit 3", "directory", filepath.Join(f.Dir, "sub")), "ready"},
		exchange{call("run_command", "command", "true", "directory", ".."), "outside"},
		exchange{call("run_command", "command", "echo up > sub/ready", "background", "true"), "process id"},
		exchange{sh("cat sub/ready # unechoed"), "up"},
		exchange{sh("echo x > ran; git push"), "git push"},
	)
	lacks(t, strings.Join(request.Results, ""), "unechoed")
	equal(t, f.file("ran"), "")
}

func TestTimeoutSecondsOnlyLowersTheLimit(t *testing.T) {
	for asked, limit := range map[string]time.Duration{"0.05": time.Hour, "1e30": 50 * time.Millisecond} {
		f := setUp(t)
		f.Limits.Command = limit
		f.play(exchange{call("run_command", "command", "sleep 600", "timeout_seconds", asked), "time"})
	}
}

func TestWordsWithNoCall(t *testing.T) {
	f := setUp(t)
	garbled := scripted.Text(`<tool_call>{"name": "write_file", "arguments": {"path": `)
	requests, err := f.work(Brief{}, scripted.Text("Let me think."), write("a", "x"), garbled, scripted.Text("Done!"), scripted.Call("finish", "summary", "Add a"))
	ok(t, err)
	contains(t, last(requests).Body, "Words alone end nothing", "malformed")
	equal(t, f.summaries, []string{"Add a"})
}

func TestGivingUpEndsTheConversation(t *testing.T) {
	f := setUp(t)
	requests, err := f.work(Brief{}, call("give_up", "reason", "No library"), finish)
	if quit, ok := errors.AsType[*GaveUpError](err); !ok || quit.Reason != "No library" || len(requests) != 1 || len(f.summaries) > 0 {
		t.Errorf("got %v after %d requests", err, len(requests))
	}
	_, err = f.work(Brief{}, scripted.Together(finish, call("give_up", "reason", "Only a stub")))
	if _, ok := errors.AsType[*GaveUpError](err); !ok || len(f.summaries) > 0 {
		t.Errorf("beside finish, got %v", err)
	}
}

func TestEndings(t *testing.T) {
	var varied, mending, byShell steps
	for i := range 8 {
		varied = append(varied, call("finish", "summary", fmt.Sprint(i)))
		mending = append(mending, write("a", fmt.Sprint(i)), sh("false"))
		byShell = append(byShell, sh(fmt.Sprintf("echo %d > a; false", i)), sh("false"))
	}
	for _, c := range []struct {
		name     string
		steps    steps
		refusals int
		want     error
		requests int
	}{
		{"out of steps", steps{call("list_files")}, 0, ErrSteps, 30},
		{"one failing call", steps{read("none")}, 0, ErrStuck, 5},
		{"two by turns", slices.Repeat(steps{sh("false"), sh("exit 2")}, 9), 0, ErrStuck, 10},
		{"with idle writes", slices.Repeat(steps{write("a", "x"), sh("false")}, 9), 0, ErrStuck, 10},
		{"refused finish", varied, 99, ErrStuck, 5},
		{"only words", steps{scripted.Text("Hm.")}, 0, ErrStuck, 5},
		{"repeats in one reply", steps{together(slices.Repeat(steps{read("none")}, 9)...), finish}, 0, nil, 2},
		{"a red test between edits", append(mending, finish), 0, nil, 17},
		{"a red test between edits by shell", append(byShell, finish), 0, nil, 17},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := setUp(t)
			f.refusals = slices.Repeat([]string{"no"}, c.refusals)
			requests, err := f.work(Brief{}, c.steps...)
			if !errors.Is(err, c.want) || len(requests) != c.requests {
				t.Errorf("ended with %v after %d requests, want %v after %d", err, len(requests), c.want, c.requests)
			}
			equal(t, strings.Contains(last(requests).Body, "You have repeated"), errors.Is(c.want, ErrStuck))
		})
	}
}

func TestErrorsPassThrough(t *testing.T) {
	f := setUp(t)
	_, err := f.work(Brief{}, scripted.Raw(401, "application/json", `{"error": {"message": "bad key"}}`))
	if _, fatal := errors.AsType[*model.FatalError](err); !fatal {
		t.Errorf("a bad key gave %v", err)
	}

	f = setUp(t)
	f.openBox()
	f.script("worker", steps{finish})
	broken := errors.New("broken")
	err = f.Work(t.Context(), "worker", Brief{}, Judge{Finish: func(context.Context, string, string) (string, error) { return "", broken }})
	if !errors.Is(err, broken) {
		t.Errorf("the judge's error became %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	f.script("worker", steps{together(finish, write("late", "x"))})
	err = f.Work(ctx, "worker", Brief{}, Judge{Finish: func(context.Context, string, string) (string, error) { cancel(); return "no", nil }})
	if !errors.Is(err, context.Canceled) || f.file("late") != "" {
		t.Errorf("a cancelled conversation went on, and ended with %v", err)
	}
}

func TestRepliesArePricedAndTheBudgetHolds(t *testing.T) {
	f := setUp(t)
	f.Agents["worker"] = tasks.Agent{Price: &tasks.Price{Input: 2, Output: 8}}
	f.Spent = func() bool { return len(f.eventsOf(event.Spent)) == 2 }
	requests, err := f.work(Brief{}, call("list_files"))
	if !errors.Is(err, ErrBudget) || len(requests) != 2 {
		t.Errorf("ended with %v after %d requests", err, len(requests))
	}
	u := f.eventsOf(event.Spent)[0].Usage
	if u.Cost == 0 || u.Cost != float64(2*u.InputTokens+8*u.OutputTokens)/1e6 {
		t.Errorf("usage %+v", u)
	}
}

func TestKeysReachNeitherModelNorEvents(t *testing.T) {
	f := setUp(t)
	ok(t, os.WriteFile(filepath.Join(f.Dir, "config"), []byte("key = "+key+"\n"), 0o644))
	copyBack := func(r scripted.Request) scripted.Reply { return write("config", r.Results[0])(r) }
	requests, err := f.work(Brief{Task: tasks.Task{Goal: key, Owns: tasks.Globs{"config"}}}, read("config"), sh("cat config"), call("search", "pattern", "key"), copyBack, call("finish", "summary", key))
	ok(t, err)
	lacks(t, fmt.Sprint(last(requests).Body, f.events, f.summaries), key)
	equal(t, f.file("config"), "key = "+key+"\n")
}

func TestMarkersOfCutOutputAreNotWritten(t *testing.T) {
	copyBack := func(r scripted.Request) scripted.Reply { return write("copy", r.Results[0])(r) }
	setUp(t).play(exchange{sh("yes | head -n 100000"), "y\ny"}, exchange{copyBack, "not shown"})
}

func TestPromptsPutSharedTextFirst(t *testing.T) {
	f := setUp(t)
	f.Agents["worker"] = tasks.Agent{Instructions: "INSTRUCTIONS"}
	ok(t, os.WriteFile(filepath.Join(f.Dir, "AGENTS.md"), []byte("GUIDE ```"), 0o644))
	b := Brief{
		Task:  tasks.Task{ID: "ID", Goal: "GOAL", Owns: tasks.Globs{"OWNS"}, Extends: tasks.Globs{"EXTENDS"}, Test: "TEST"},
		Check: "CHECK", Protect: tasks.Globs{"PROTECT"},
		Needs: []Note{{"a", "NEEDS"}}, Landed: []Note{{"b", "LANDED"}}, Held: []Note{{"c", "HELD"}},
		Earlier: &Earlier{
			Reason: event.ReasonCheck, Detail: "DETAIL", Output: strings.Repeat("noise\n", 1e5) + "OUTPUT",
			Diff: "diff --git a\n" + strings.Repeat("+lock\n", 1e5) + "diff --git b\n+CODE\ndiff --git c\n" + strings.Repeat("+lock\n", 1e5),
		},
	}
	requests, err := f.work(b, finish)
	ok(t, err)
	contains(t, requests[0].Prompt, "test first", "INSTRUCTIONS", "GUIDE")
	outside := must(f.Prompt(t.Context(), "", b))
	for _, prompt := range []string{requests[0].Prompt, outside} {
		contains(t, prompt, "GUIDE ```\n````", "CHECK", "PROTECT", "LANDED", "HELD", "NEEDS", "GOAL", "OWNS", "EXTENDS", "TEST", "DETAIL", "CODE", "OUTPUT")
		lacks(t, prompt, f.Dir)
		if len(prompt) > 60_000 {
			t.Errorf("the prompt has %d bytes", len(prompt))
		}
	}
	lacks(t, outside, requests[0].Tools...)
}

func TestReview(t *testing.T) {
	f := setUp(t)
	script := f.script("reviewer", steps{write("a", "x"), scripted.Text("Looks fine."), object("name it better")}, steps{approve})
	for _, want := range []Verdict{{false, "name it better"}, {true, ""}} {
		got, err := f.Review(t.Context(), "reviewer", tasks.Task{Goal: "GOAL"}, "SUMMARY", "+DIFF", []string{"EARLIER"})
		ok(t, err)
		equal(t, got, want)
	}
	first := script.Requests()[0]
	contains(t, first.Prompt, "GOAL", "EARLIER", "SUMMARY", "+DIFF")
	equal(t, first.Tools, append(readOnly, "verdict"))
	equal(t, f.file("a"), "")
	equal(t, f.eventsOf(event.Spent)[3].Agent, "reviewer")
}
