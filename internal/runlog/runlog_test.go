package runlog

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

// start begins a run of one task, "a", that sorts after those before it.
func start(t *testing.T, root, folder string, events ...event.Event) *Writer {
	t.Helper()
	for began := time.Now().UnixMilli(); time.Now().UnixMilli() == began; {
		runtime.Gosched()
	}
	w, err := Create(root)
	ok(t, err)
	t.Cleanup(func() { _ = w.Close() })
	run := &event.Run{ID: w.ID(), Folders: []string{folder}, Tasks: []event.Planned{{ID: "a"}}}
	for _, e := range append([]event.Event{{Kind: event.RunStarted, Run: run}}, events...) {
		e.Time = time.Now()
		ok(t, w.Write(e))
	}
	return w
}

var working = event.Event{Kind: event.PhaseBegan, Task: "a", Attempt: 1, Phase: event.Working}

func ended(status event.Status) event.Event {
	return event.Event{Kind: event.RunEnded, Report: &event.Report{Tasks: []event.Result{{ID: "a", Status: status}}}}
}

// The files in testdata/v1 stand for the logs on users' disks: never change them.
func TestVersion1StaysReadable(t *testing.T) {
	l, err := Find(Query{Root: "testdata/v1", Dir: "/src/blog", InRepo: true})
	ok(t, err)
	slug := l.Task("slug")
	want := event.Result{
		ID: "slug", Status: event.Landed, Commit: strings.Repeat("2", 40), Attempts: 1, Starts: 1, Proven: true,
		Usage: event.Usage{InputTokens: 1200, CachedTokens: 200, OutputTokens: 300, Cost: 0.02},
	}
	if l.Life != Ended || slug.Result != want || slug.Took(l.Now) != 16*time.Second || len(l.Checks) != 2 || !l.Checks[1].OK {
		t.Errorf("got %+v with %+v", l, slug)
	}
	story, err := l.Story("slug")
	ok(t, err)
	if len(story.Transcript) != 4 || len(story.Steps) != 2 || story.Steps[0].Name != event.Red {
		t.Errorf("got %+v", story)
	}
	story, err = l.Story("Feed/RSS")
	if err != nil || !strings.Contains(story.Diff, "+# Feed") || l.Task("Feed/RSS").Reason != event.ReasonOwnership {
		t.Errorf("got %+v, %v", story, err)
	}
}

func TestALogCutAnywhereIsReadable(t *testing.T) {
	const id = "20260314-020000-000abc"
	data, err := os.ReadFile(filepath.Join("testdata/v1", id, logFile))
	ok(t, err)
	dir := t.TempDir()
	lines := strings.SplitAfter(string(data), "\n")
	for n := len(lines[0] + lines[1]); n < len(data)-1; n += 13 {
		ok(t, os.WriteFile(filepath.Join(dir, logFile), data[:n], 0o600))
		l, err := open(dir)
		if err != nil || l.Life != Interrupted || len(l.Tasks) != 3 || !l.Tasks[2].Ended() {
			t.Fatalf("cut at %d: got %+v, %v", n, l, err)
		}
	}
}

func TestARunIsLiveUntilItsLockGoes(t *testing.T) {
	root := t.TempDir()
	spent := event.Event{Kind: event.Spent, Task: "a", Usage: event.Usage{InputTokens: 5}}
	w := start(t, root, "/repo", working, spent, spent, event.Event{Kind: event.Acted, Task: "a", Text: "reads"})
	patch, err := w.Keep("a", []byte("work"))
	ok(t, err)
	l, err := Find(Query{Root: root})
	ok(t, err)
	if a := l.Task("a"); l.Life != Live || a.Phase() != event.Working || a.Action != "reads" || a.Tokens() != 10 {
		t.Errorf("got %s, %+v", l.Life, a)
	}
	ok(t, w.Close())
	l, err = Find(Query{Root: root})
	ok(t, err)
	if a := l.Report().Tasks[0]; l.Life != Interrupted || a.Status != event.Cancelled || a.Patch != patch || a.Tokens() != 10 {
		t.Errorf("got %s, %+v", l.Life, a)
	}
}

func TestWritingGoesOnAfterATornLine(t *testing.T) {
	root := t.TempDir()
	w := start(t, root, "/repo")
	ok(t, os.WriteFile(filepath.Join(w.dir, tasksFolder), nil, 0o600))
	refused(t, w.Write(working), "cannot write the run log")
	_, err := w.log.WriteString(`{"kind":"act`)
	ok(t, err)
	ok(t, w.Write(ended(event.Landed)))
	if l, err := Find(Query{Root: root}); err != nil || l.Life != Ended {
		t.Errorf("got %+v, %v", l, err)
	}
}

func TestALaterVersionIsRefused(t *testing.T) {
	root := t.TempDir()
	start(t, root, "/repo", ended(event.Landed))
	dir := filepath.Join(root, "99990101-000000-000000")
	ok(t, os.Mkdir(dir, 0o700))
	ok(t, os.WriteFile(filepath.Join(dir, logFile), []byte("{\"version\":2}\nanything\n"), 0o600))
	_, err := Find(Query{Root: root, Dir: "/repo"})
	refused(t, err, "run 99990101-000000-000000 has a version 2 log")
}

func TestEveryTaskHasPrivateFilesOfItsOwn(t *testing.T) {
	root := filepath.Join(t.TempDir(), "runs")
	w := start(t, root, "/repo")
	ids := []string{"a", "A", "..", "../../x", "a/b", "a_b", "a b", "-rf", "日本", "中国", strings.Repeat("x", 300), strings.Repeat("x", 301)}
	names := map[string]bool{}
	for _, id := range ids {
		ok(t, w.Write(event.Event{Kind: event.Said, Task: id, Text: "secret " + id}))
		_, err := w.Keep(id, []byte("a longer first try"))
		ok(t, err)
		path, err := w.Keep(id, []byte(id))
		ok(t, err)
		if got, _ := os.ReadFile(path); string(got) != id || filepath.Dir(path) != filepath.Join(w.dir, patchFolder) || names[strings.ToLower(path)] {
			t.Errorf("%q: got %q in %s", id, got, path)
		}
		names[strings.ToLower(path)] = true
	}
	l, err := Find(Query{Root: root})
	ok(t, err)
	for _, id := range ids {
		if story, err := l.Story(id); err != nil || len(story.Transcript) != 1 || story.Transcript[0].Text != "secret "+id {
			t.Errorf("%q: got %+v, %v", id, story, err)
		}
	}
	if log, _ := os.ReadFile(filepath.Join(w.dir, logFile)); strings.Contains(string(log), "secret") {
		t.Error("the transcript is in the main log")
	}
	ok(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is %v", path, info.Mode())
		}
		return err
	}))
}

func TestARunThatNeverStartedLeavesNothing(t *testing.T) {
	root := t.TempDir()
	w, err := Create(root)
	ok(t, err)
	_, err = Find(Query{Root: root})
	refused(t, err, "found no run")
	ok(t, w.Close())
	if ids, err := List(root); err != nil || ids != nil {
		t.Errorf("got %v, %v", ids, err)
	}
}

func TestFind(t *testing.T) {
	root, repo, link := t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "link")
	ok(t, os.Symlink(repo, link))
	worked := start(t, root, repo, working, ended(event.Landed)).ID()
	done := start(t, root, repo, ended(event.Done)).ID()
	other := start(t, root, "/other", ended(event.Done)).ID()
	for _, c := range []struct {
		query         Query
		run, withTask string
	}{
		{Query{Dir: repo, InRepo: true}, done, worked},
		{Query{Dir: link}, done, worked},
		{Query{Dir: "/other", InRepo: true}, other, other},
		{Query{Dir: "/home"}, other, worked},
		{Query{Dir: "/other", InRepo: true, ID: done[:len(done)-1]}, done, done},
	} {
		c.query.Root = root
		l, err := Find(c.query)
		ok(t, err)
		withTask, err := FindTask(c.query, "a")
		ok(t, err)
		if l.Run.ID != c.run || withTask.Run.ID != c.withTask {
			t.Errorf("%+v: got %s and %s, want %s and %s", c.query, l.Run.ID, withTask.Run.ID, c.run, c.withTask)
		}
	}
	for want, query := range map[string]Query{
		"found no run for /new": {Root: root, Dir: "/new", InRepo: true},
		"found no run for":      {Root: filepath.Join(root, "missing")},
		`found no run "../x"`:   {Root: root, ID: "../x"},
		"3 ids start with":      {Root: root, ID: "2"},
		`with a task "b"`:       {Root: root},
	} {
		_, err := FindTask(query, "b")
		refused(t, err, want)
	}
}

func TestPrune(t *testing.T) {
	root := t.TempDir()
	live, landed, failed := start(t, root, "/r"), start(t, root, "/r"), start(t, root, "/r")
	for _, w := range []*Writer{landed, failed} {
		_, err := w.Keep("a", []byte("work"))
		ok(t, err)
	}
	for range 2 {
		ok(t, landed.Drop("a"))
	}
	ok(t, landed.Close())
	ok(t, failed.Close())
	ok(t, os.Mkdir(filepath.Join(root, "notes"), 0o700))
	for _, c := range []struct {
		before   time.Duration
		unlanded bool
		counts   string
		left     []string
	}{
		{-time.Hour, true, "0 0 <nil>", []string{failed.ID(), landed.ID(), live.ID()}},
		{time.Hour, false, "1 1 <nil>", []string{failed.ID(), live.ID()}},
		{time.Hour, true, "1 0 <nil>", []string{live.ID()}},
	} {
		needed := func(id string) bool { return !c.unlanded && HasPatches(filepath.Join(root, id)) }
		counts := fmt.Sprint(Prune(root, time.Now().Add(c.before), needed))
		if left, _ := List(root); counts != c.counts || !slices.Equal(left, c.left) {
			t.Errorf("%+v: got %s, leaving %v", c, counts, left)
		}
	}
	_, err := os.Stat(filepath.Join(root, "notes"))
	ok(t, err)
	_, _, err = Prune(filepath.Join(root, "missing"), time.Now(), nil)
	ok(t, err)
}
