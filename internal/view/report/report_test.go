package report

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

const hostile = "\"'></pre></title></svg><script>document.title='owned'</script><img src=x> <!-- x --> @octocat `|` [a](b)\n::error::\x1b\u202e ##[group]"

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sampleRun(t *testing.T) *runlog.Log {
	t.Helper()
	l, err := runlog.Find(runlog.Query{Root: "../../runlog/testdata/v1"})
	ok(t, err)
	return l
}

// hostileRun has hostile text wherever there can be text.
func hostileRun(t *testing.T) *runlog.Log {
	t.Helper()
	root := t.TempDir()
	w, err := runlog.Create(root)
	ok(t, err)
	run := &event.Run{Where: hostile, Check: hostile, Tasks: []event.Planned{{ID: hostile, Goal: hostile, Needs: []string{hostile}}}}
	report := &event.Report{
		Run: hostile, Branch: hostile, Error: hostile, PullRequest: "javascript:alert(1)",
		Tasks: []event.Result{{ID: hostile, Status: event.Failed, Detail: hostile, Commit: hostile, Patch: hostile}},
	}
	for i, kind := range []event.Kind{
		event.RunStarted, event.Warning, event.PhaseBegan, event.Said, event.Ran, event.Diffed, event.CheckStarted, event.CheckEnded, event.RunEnded,
	} {
		ok(t, w.Write(event.Event{
			Time: time.Unix(int64(i), 0), Kind: kind, Task: hostile, Tasks: []string{hostile}, Phase: hostile, Role: hostile,
			Agent: hostile, Name: hostile, Text: hostile, Run: run, Report: report,
		}))
	}
	ok(t, w.Close())
	l, err := runlog.Find(runlog.Query{Root: root})
	ok(t, err)
	return l
}

func lacks(t *testing.T, got string, unwanted ...string) {
	t.Helper()
	for _, s := range unwanted {
		if strings.Contains(got, s) {
			t.Errorf("found %q in:\n%s", s, got)
		}
	}
}

func holds(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, s := range wanted {
		if !strings.Contains(got, s) {
			t.Errorf("missed %q in:\n%s", s, got)
		}
	}
}

func TestMarkdown(t *testing.T) {
	holds(t, Markdown(sampleRun(t).Report()), "1 landed, 1 failed, 1 skipped", "20.0s · 2 checks · 1.5k tokens · $0.02",
		"| `slug` | landed | proven | `22222222` | 1.5k | $0.02 |", "| `Feed/RSS` | failed (ownership) |")
}

func TestMarkdownKeepsTextInCodeSpans(t *testing.T) {
	got := Markdown(hostileRun(t).Report())
	lacks(t, got, "<", "-->", "@", "\x1b", "\u202e", "##[", "\n::")
	outside := regexp.MustCompile("`[^`|\n]+`").ReplaceAllString(got, "")
	lacks(t, outside, "`", "script", "octocat", "[a]")
	holds(t, outside, "|  | failed |  |  |  |  |  |\n")
}

func TestMarkdownOfAHugeRunKeepsItsFailures(t *testing.T) {
	r := &event.Report{Error: strings.Repeat("é\u0301", 50_000)}
	for i := range 5000 {
		r.Tasks = append(r.Tasks, event.Result{ID: fmt.Sprint(i), Status: event.Landed})
	}
	r.Tasks[4999] = event.Result{ID: "last", Status: event.Failed, Detail: r.Error}
	got := Markdown(r)
	if len(got) > 40_000 {
		t.Errorf("got %d bytes", len(got))
	}
	holds(t, got, "4999 landed, 1 failed", "`last`", fmt.Sprintf("And %d more.", 5000-strings.Count(got, "\n| `")))
}

func TestSave(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.html")
	ok(t, Save(path, sampleRun(t)))
	page, err := os.ReadFile(path)
	ok(t, err)
	holds(t, string(page), "1 landed, 1 failed, 1 skipped", "$0.02", "worker 2", `class="removed">-# Blog`,
		"undefined: Slug", "ok  blog", "Looks right.", `href="#task-2"`, `id="task-2"`)
	lacks(t, string(page), "worker 3", "ZgotmplZ")
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("the page is %v", info.Mode())
	}
	if err := Save(filepath.Join(path, "below"), sampleRun(t)); err == nil {
		t.Error("saved a page below a file")
	}
}

func TestHTMLEscapesAllText(t *testing.T) {
	var page strings.Builder
	ok(t, HTML(&page, hostileRun(t)))
	holds(t, page.String(), "&lt;script&gt;", "default-src 'none'")
	lacks(t, page.String(), "<script", "<img", "<!--", `href="javascript`, "\x1b", "\u202e", "##[", "\n::")
}

func TestAFullPageTellsNoMoreStories(t *testing.T) {
	p := NewPage(sampleRun(t), nil)
	p.spent = storyBudget
	first, err := p.Needy[0].Tell()
	ok(t, err)
	if second, _ := p.Others[0].Tell(); first == nil || second != nil {
		t.Errorf("got %v, then %v", first, second)
	}
}

func TestACrowdedLaneKeepsItsFailures(t *testing.T) {
	s := &runlog.State{Began: time.Unix(0, 0), Now: time.Unix(5000, 0)}
	for i := range int64(5000) {
		s.Checks = append(s.Checks, runlog.Check{From: time.Unix(i, 0), To: time.Unix(i+1, 0), OK: i != 2510})
	}
	bars := newTimeline(s, nil).Lanes[0].Bars
	if len(bars) > 2*manyBars || !slices.ContainsFunc(bars, func(b bar) bool { return b.Class == "failed" }) {
		t.Errorf("got %d bars: %v", len(bars), bars)
	}
}
