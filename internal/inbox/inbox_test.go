package inbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// logs writes run logs as a coordinator would, but with ids that the test can foresee.
type logs struct {
	t    testing.TB
	root string
	dir  string // The checkout.
	made int
}

func newLogs(t testing.TB) *logs {
	return &logs{t: t, root: t.TempDir(), dir: t.TempDir()}
}

const redTip = "the check fails on the untouched tip (1a2b3c4d), so no task is to blame"

// add writes a run from words such as "a:failed b:landed on=trial". The words red, killed,
// interrupted and not-started say how it ended, and patch gives each task one. It returns the run's id.
func (l *logs) add(story string) string {
	l.made++
	id := fmt.Sprintf("20260314-020000-%06x", l.made)
	dir := filepath.Join(l.root, id)
	l.check(os.MkdirAll(filepath.Join(dir, "patches"), 0o700))
	run := event.Run{ID: id, File: "tasks.yaml", Folders: []string{l.dir}, Branch: "main"}
	report := event.Report{Version: event.Version, Run: id}
	words := strings.Fields(story)
	for _, word := range words {
		key, value, _ := strings.Cut(strings.Replace(word, "=", ":", 1), ":")
		switch key {
		case "on":
			run.Branch = value
		case "for":
			run.Target = value
		case "file":
			run.File = value
		case "answer":
			run.Answer = event.Answer(value)
		case "red":
			report.Error = redTip
		case "interrupted":
			report.Error = event.Interrupted
		case "not-started":
			run.NotStarted = true
			report.Error = "there is no key"
		case "killed", "patch":
		default:
			result := event.Result{ID: key, Status: event.Status(value)}
			if slices.Contains(words, "patch") {
				result.Patch = filepath.Join(dir, "patches", key+".patch")
				l.check(os.WriteFile(result.Patch, nil, 0o600))
			}
			goal := "Do " + key + " as " + run.File + " says, and add a test that fails without the change."
			run.Tasks = append(run.Tasks, event.Planned{ID: key, Goal: goal})
			report.Tasks = append(report.Tasks, result)
		}
	}
	run.Where = run.Branch + " at git@example.com:blog.git"

	events := []event.Event{{Kind: event.RunStarted, Run: &run}}
	for _, result := range report.Tasks {
		events = append(events, event.Event{Kind: event.TaskEnded, Task: result.ID, Result: &result})
	}
	if !slices.Contains(words, "killed") {
		events = append(events, event.Event{Kind: event.RunEnded, Report: &report})
	}
	text := []byte("{\"version\":1}\n")
	for _, e := range events {
		e.Time = time.Now()
		line, err := json.Marshal(e)
		l.check(err)
		text = append(append(text, line...), '\n')
	}
	l.check(os.WriteFile(filepath.Join(dir, "events.jsonl"), text, 0o600))
	return id
}

func (l *logs) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *logs) open() *Inbox {
	return Open(l.t.Context(), runlog.Query{Root: l.root, Dir: l.dir, InRepo: true})
}

// expect compares the list with words such as "a@2 killed@1", which number the runs from 1.
func (l *logs) expect(want string) {
	l.t.Helper()
	list, err := l.open().List(l.t.Context())
	l.check(err)
	var got []string
	for _, e := range list.Items {
		name := e.Task
		if name == "" {
			name = string(e.Kind)
		}
		got = append(got, name+"@"+e.Run[len(e.Run)-1:])
	}
	if strings.Join(got, " ") != want {
		l.t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatIsListed(t *testing.T) {
	for _, c := range []struct{ runs, want string }{
		{"a:failed b:landed c:skipped; d:failed; e:landed", "d@2 a@1"},
		{"a:failed; a:failed", "a@2"},
		{"a:failed; a:cancelled patch answer=approve", "a@1"},
		{"a:failed; a:done", ""},
		{"a:failed; a:landed on=trial", "a@1"},
		{"a:failed; a:failed on=trial", "a@2 a@1"},
		{"a:failed; file=other.yaml a:landed", "a@1"},
		{"a:failed on=swarm/t for=main; a:proposed on=swarm/t-2 for=main", ""},
		{"a:failed on=swarm/t; a:proposed on=swarm/t for=main", ""},
		{"undo-a:failed answer=undo", ""},
		{"a:failed b:landed killed", "killed@1 a@1"},
		{"red; red", "red-tip@2"},
		{"killed; red; not-started", "not-started@3 red-tip@2 killed@1"},
		{"not-started; red; killed; a:landed", ""},
		{"not-started; red; a:cancelled interrupted", "red-tip@2"},
		{"killed; a:landed answer=approve", "killed@1"},
		{"red; a:landed on=trial; file=other.yaml a:landed", "red-tip@1"},
		{"file= a:landed killed; file= b:landed", "killed@1"},
	} {
		t.Run(c.runs, func(t *testing.T) {
			l := newLogs(t)
			for run := range strings.SplitSeq(c.runs, ";") {
				l.add(run)
			}
			l.expect(c.want)
		})
	}
}

func TestALogOfTheFirstReleaseCounts(t *testing.T) {
	box := Open(t.Context(), runlog.Query{Root: "../runlog/testdata/v1", Dir: "/src/blog", InRepo: true})
	list, err := box.List(t.Context())
	if err != nil || len(list.Items) != 1 || list.Items[0].Task != "Feed/RSS" || list.Items[0].Goal != "Add a feed." {
		t.Errorf("got %+v, %v", list, err)
	}
}

func TestDismiss(t *testing.T) {
	l := newLogs(t)
	run := l.add("add:failed add-more:failed adjust:failed bump:failed killed")
	dismiss := func(start string) error {
		_, err := l.open().DismissNamed(t.Context(), start, "")
		return err
	}
	if err := dismiss("ad"); err == nil || !strings.Contains(err.Error(), "add, add-more, adjust") {
		t.Errorf("got %v for a start that fits three", err)
	}
	l.check(dismiss("add"))
	if err := dismiss("add"); !errors.Is(err, ErrNotListed) {
		t.Errorf("got %v for a whole id with nothing to answer", err)
	}
	l.check(dismiss("b"))
	l.expect("killed@1 add-more@1 adjust@1")
	l.check(dismiss(run[:10]))
	l.expect("add-more@1 adjust@1")
	l.check(dismiss(run))
	l.expect("")
	l.check(l.open().Dismiss(t.Context(), l.add("add:failed bump:failed"), "bump"))
	l.expect("add@2")
}

func TestPruningChangesNoEntry(t *testing.T) {
	l := newLogs(t)
	first := l.add("a:failed b:failed patch")
	l.add("a:landed")
	last := l.add("b:failed")
	cancelled := l.add("c:cancelled patch interrupted")
	prune := func(want ...string) {
		t.Helper()
		_, _, err := Prune(t.Context(), l.root, time.Now().Add(time.Hour), false)
		l.check(err)
		if left, _ := runlog.List(l.root); !slices.Equal(left, want) {
			t.Errorf("left %q, want %q", left, want)
		}
	}
	prune(cancelled, last, first)
	l.expect("b@3")
	l.check(l.open().Dismiss(t.Context(), last, "b"))
	prune(cancelled)
	_, err := l.open().DismissNamed(t.Context(), cancelled, "")
	l.check(err)
	prune()
}

func TestPruningKeepsTheWorkOfAKilledRunWhoseEntryHasGone(t *testing.T) {
	l := newLogs(t)
	killed := l.add("a:cancelled patch killed")
	l.add("b:landed")
	for range 2 {
		_, _, err := Prune(t.Context(), l.root, time.Now().Add(time.Hour), false)
		l.check(err)
	}
	if left, _ := runlog.List(l.root); !slices.Equal(left, []string{killed}) {
		t.Errorf("left %q", left)
	}
	l.expect("")
}

// BenchmarkList reads ten runs a day for a year, each time with nothing remembered.
func BenchmarkList(b *testing.B) {
	for _, size := range []int{1, 10, 50} {
		b.Run(fmt.Sprintf("3650 runs of %d tasks", size), func(b *testing.B) {
			l := newLogs(b)
			for run := range 3650 {
				var story strings.Builder
				for task := range size {
					status := event.Landed
					if (run+task)%10 == 0 {
						status = event.Failed
					}
					fmt.Fprintf(&story, "task-%d-%d:%s ", run/2, task, status)
				}
				l.add(story.String())
			}
			for b.Loop() {
				list, err := l.open().List(b.Context())
				if err != nil || (size > 1 && len(list.Items) == 0) {
					b.Fatalf("got %d entries, %v", len(list.Items), err)
				}
			}
		})
	}
}
