package terminal

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// holds checks that got holds each of wants, in that order.
func holds(t *testing.T, got string, wants ...string) {
	t.Helper()
	rest := got
	for _, want := range wants {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("want %q next, in:\n%s", want, got)
		}
	}
}

// started begins a run of the tasks t0, t1 and so on.
func started(n int) event.Event {
	run := &event.Run{ID: "r1", Where: "main at origin", Workers: 4}
	for i := range n {
		run.Tasks = append(run.Tasks, event.Planned{ID: fmt.Sprint("t", i)})
	}
	return event.Event{Time: time.Now(), Kind: event.RunStarted, Run: run}
}

func TestPlainLines(t *testing.T) {
	var out strings.Builder
	v := Plain(&out)
	for _, e := range []event.Event{
		{Kind: event.Acted, Text: "read_file go.mod"},
		{Kind: event.Spent},
		{Kind: event.TaskEnded, Task: "unplanned", Result: &event.Result{ID: "unplanned", Status: event.Done}},
		started(1),
		{Kind: event.PhaseBegan, Task: "t0", Attempt: 2, Phase: event.Working, Text: "default"},
		{Kind: event.Acted, Task: "t0", Text: "noise"},
		{Kind: event.Said, Task: "t0", Text: "noise"},
		{Kind: event.Warning, Task: "t0", Text: "slow"},
		{Kind: event.CheckEnded, Tasks: []string{"t0"}, Text: "noise"},
	} {
		v.Event(e)
	}
	v.Close()
	v.Event(event.Event{Kind: event.Warning, Text: "late"})
	want := `read_file go.mod
unplanned: done
Landing on main at origin · 1 task · 4 workers · run r1
t0: working · attempt 2 · default
warning: t0: slow
check failed on t0
`
	if out.String() != want {
		t.Errorf("got:\n%s", &out)
	}
}

func TestAStalledPipeDoesNotHoldUpTheRun(t *testing.T) {
	r, w, err := os.Pipe()
	ok(t, err)
	defer r.Close()
	v := Watch(w)
	v.Event(event.Event{Kind: event.Notice, Text: strings.Repeat("x", 1<<18)})
	for range backlog + 10 {
		v.Event(event.Event{Kind: event.Notice, Text: "y"})
	}
	go func() {
		v.Close()
		v.Close()
		w.Close()
	}()
	out, err := io.ReadAll(r)
	ok(t, err)
	holds(t, string(out), "x\ny\n", "y\nwarning: left out 1")
}

func TestFramesFitAnyWindow(t *testing.T) {
	for _, n := range []int{1, 200, 5000} {
		var s runlog.State
		s.Apply(started(n))
		last := fmt.Sprint("t", n-1)
		s.Apply(event.Event{Time: s.Began, Kind: event.PhaseBegan, Task: last, Phase: event.Working})
		s.Apply(event.Event{Kind: event.Acted, Task: last, Text: strings.Repeat("日本\n", 99)})
		s.Apply(event.Event{Kind: event.Spent, Task: last, Usage: event.Usage{InputTokens: 1500, Cost: 0.25}})
		s.Apply(event.Event{Time: s.Began, Kind: event.CheckStarted})
		now := s.Began.Add(3 * time.Second)
		for _, width := range []int{1, 8, 20, 45, 80, 300} {
			for _, height := range []int{1, 2, 4, 5, 60} {
				lines := frame(&s, now, width, height)
				if len(lines) > height {
					t.Errorf("%d tasks take %d of %d lines", n, len(lines), height)
				}
				for _, line := range lines {
					if ansi.StringWidth(line) > width || strings.Contains(line, "\n") {
						t.Errorf("%q does not fit %d columns", line, width)
					}
				}
			}
		}
		holds(t, ansi.Strip(strings.Join(frame(&s, now, 80, 6), "\n")),
			last, "working", "3.0s", "1.5k", "$0.25", "日本", "checking the untouched tip 3.0s", fmt.Sprint("0/", n))
	}
}

func TestSummary(t *testing.T) {
	r := &event.Report{Seconds: 61, CheckRuns: 3, PullRequest: "https://example.com/pull/1", Error: "not mine to print"}
	for i := range 5000 {
		r.Tasks = append(r.Tasks, event.Result{ID: fmt.Sprint(i), Status: event.Proposed, Usage: event.Usage{OutputTokens: 10, Cost: 0.001}})
	}
	r.Tasks = append(r.Tasks,
		event.Result{ID: "a $b", Status: event.Failed, Reason: event.ReasonCheck, Detail: "FAIL x", Patch: "/my runs/a.patch"},
		event.Result{ID: "c", Status: event.Skipped, Reason: event.ReasonDependency, Detail: "needs a $b"})
	var out strings.Builder
	Summary(&out, r)
	want := `
✗ a $b failed (check)
    FAIL x
    swarm retry 'a $b' "what to change"
    swarm show 'a $b'
    git apply '/my runs/a.patch'
- c skipped (dependency): needs a $b

5000 proposed, 1 failed, 1 skipped · 1m01s · 3 checks · 50.0k tokens · $5.00
Pull request: https://example.com/pull/1
`
	if out.String() != want {
		t.Errorf("got:\n%s", &out)
	}
}

func TestStatusAndShow(t *testing.T) {
	l, err := runlog.Find(runlog.Query{Root: "../../runlog/testdata/v1"})
	ok(t, err)
	var status, show, encoded strings.Builder
	Status(&status, l)
	holds(t, status.String(), "ended", "main at origin", "1 local commit", "swarm show --run "+l.Run.ID+" Feed/RSS", "slug", "landed", ", proven",
		"Feed/RSS", "failed", "ownership: it deletes", "sitemap", "skipped", "$0.02")

	for _, task := range l.Tasks {
		ok(t, Show(&show, l, task.ID))
	}
	holds(t, show.String(), "slug landed", "\n+func Slug() {}\n", "failed, as it must", "undefined: Slug", "call write_file", "reviewer: reply",
		"failed (ownership)", "git apply /cache", "-# Blog", "attempt 1 ended (agent)", "Output of attempt 2", "sitemap skipped")

	ok(t, StatusJSON(&encoded, l))
	var got struct {
		event.Report
		State string
	}
	ok(t, json.Unmarshal([]byte(encoded.String()), &got))
	if got.State != "ended" || got.Version != 1 || got.Tasks[0] != l.Tasks[0].Result {
		t.Errorf("got %+v", got)
	}
}

func TestHostileTextIsHarmlessOnEveryPath(t *testing.T) {
	t.Setenv("CLICOLOR_FORCE", "1")
	const bad = "::error::x \x1b]0;title\a \u202e\u009b ##[group]\r::stop-commands::y\n  ::warning::z #\x1b[0m#[add-mask]"
	result := event.Result{ID: bad, Status: event.Failed, Reason: bad, Detail: bad, Commit: bad, Patch: bad}
	report := &event.Report{Run: bad, PullRequest: bad, Error: bad, Tasks: []event.Result{result}}
	run := &event.Run{ID: bad, Where: bad, Tasks: []event.Planned{{ID: bad, Goal: bad, Needs: []string{bad}}}}

	var out strings.Builder
	root := t.TempDir()
	w, err := runlog.Create(root)
	ok(t, err)
	defer w.Close()
	v := Plain(&out)
	for _, kind := range []event.Kind{
		event.RunStarted, event.Notice, event.Warning, event.CheckStarted, event.CheckEnded, event.PhaseBegan, event.Acted,
		event.Said, event.Ran, event.Diffed, event.AttemptEnded, event.TaskEnded, event.RunEnded,
	} {
		for _, task := range []string{"", bad} {
			e := event.Event{
				Time: time.Now(), Kind: kind, Task: task, Phase: bad, Role: bad, Agent: bad, Name: bad, Reason: bad, Text: bad,
				Tasks: []string{bad}, Run: run, Result: &result, Report: report,
			}
			ok(t, w.Write(e))
			v.Event(e)
		}
		l, err := runlog.Find(runlog.Query{Root: root})
		ok(t, err)
		Status(&out, l)
		ok(t, StatusJSON(&out, l))
		ok(t, Show(&out, l, bad))
		if drawn := strings.Join(frame(&l.State, l.Now, 500, 20), "\n"); strings.ContainsAny(drawn, "\a\r\u202e\u009b") || strings.Contains(drawn, "\x1b]") {
			t.Errorf("after %s the live table is %q", kind, drawn)
		}
	}
	Summary(&out, report)
	Error(&out, errors.New(bad))
	Diff(&out, bad)
	Stages(&out, &tasks.File{Tasks: []tasks.Task{{ID: bad}}})
	holds(t, out.String(), `x \x1b]0;title\a \u202e`)
	for line := range strings.Lines(out.String()) {
		if strings.ContainsAny(line, "\x1b\a\r\u202e\u009b") || strings.Contains(line, "##[") || strings.HasPrefix(strings.TrimSpace(line), "::") {
			t.Errorf("got %q", line)
		}
	}
}

func TestError(t *testing.T) {
	var out strings.Builder
	Error(&out, errors.New("check failed:\n\tFAIL\nhint: use --allow-red"))
	if want := "swarm: check failed:\n\tFAIL\nhint: use --allow-red\n"; out.String() != want {
		t.Errorf("got %q", &out)
	}
}

func TestStages(t *testing.T) {
	var out strings.Builder
	Stages(&out, &tasks.File{Workers: 4, Tasks: []tasks.Task{
		{ID: "docs", Owns: tasks.Globs{"src/doc.go"}},
		{ID: "core", Owns: tasks.Globs{"src"}},
		{ID: "cli", Needs: []string{"core"}},
		{ID: "free"},
	}})
	want := `Stage 1: 2 tasks together
  docs
  free
Stage 2: 1 task
  core: owns the same paths as docs
Stage 3: 1 task
  cli: needs core
`
	if out.String() != want {
		t.Errorf("got:\n%s", &out)
	}
}

func TestStagesStayShort(t *testing.T) {
	f := &tasks.File{Workers: 4}
	for i := range 5000 {
		f.Tasks = append(f.Tasks, tasks.Task{ID: fmt.Sprint(i), Owns: tasks.Globs{fmt.Sprint("f", i%50)}})
	}
	var out strings.Builder
	Stages(&out, f)
	holds(t, out.String(), "Stage 1: 50 tasks, 4 at a time", "and 38 more", "Later stages: 4400 tasks")
	if n := strings.Count(out.String(), "\n"); n > 200 {
		t.Errorf("got %d lines", n)
	}
}
