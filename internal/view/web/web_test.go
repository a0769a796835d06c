package web

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
)

const token = "a-token-for-tests"

// fixture is a handler with no Runner, so a request that got as far as one would panic.
type fixture struct {
	testing.TB
	Config
	Root    string
	handler http.Handler
}

func newFixture(tb testing.TB) *fixture {
	f := &fixture{TB: tb, Config: Config{Token: token}, Root: tb.TempDir()}
	f.restart()
	return f
}

// restart makes a handler that has seen no run yet.
func (f *fixture) restart() {
	f.Inbox = inbox.Open(f.Context(), runlog.Query{Root: f.Root, Dir: "/shop", InRepo: true})
	f.handler = New(f.Config)
}

// ask makes a request with the token. Headers are names and values.
func (f *fixture) ask(method, target, body string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "http://localhost:7"+target, strings.NewReader(body))
	r.Header.Set("Authorization", "Bearer "+token)
	for pair := range slices.Chunk(headers, 2) {
		if r.Header.Set(pair[0], pair[1]); pair[0] == "Host" {
			r.Host = pair[1]
		}
	}
	w := httptest.NewRecorder()
	f.handler.ServeHTTP(w, r)
	return w
}

// shows gets a page, which must hold these texts in this order and none that start with "!".
func (f *fixture) shows(target string, texts ...string) {
	f.Helper()
	w := f.ask(http.MethodGet, target, "")
	page := w.Body.String()
	page = page[max(0, strings.Index(page, "<body>")):]
	rest := page
	for _, text := range texts {
		var found bool
		if unwanted, ok := strings.CutPrefix(text, "!"); ok {
			found = !strings.Contains(page, unwanted)
		} else {
			_, rest, found = strings.Cut(rest, text)
		}
		if !found || w.Code != http.StatusOK {
			f.Fatalf("%s: status %d, wanted %q in:\n%.9000s", target, w.Code, text, page)
		}
	}
}

// recording is a run that a test writes.
type recording struct {
	*runlog.Writer
	tb     testing.TB
	now    time.Time
	report event.Report
}

func (f *fixture) record(dir string, ids ...string) *recording {
	return f.recordRun(&event.Run{Folders: []string{dir}, Branch: "main"}, ids...)
}

func (f *fixture) recordRun(run *event.Run, ids ...string) *recording {
	time.Sleep(time.Millisecond) // runs are ordered by the millisecond in which they began
	w, err := runlog.Create(f.Root)
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(func() { _ = w.Close() })
	r := &recording{Writer: w, tb: f.TB, now: time.Now().Add(-time.Hour)}
	for _, id := range ids {
		run.Tasks = append(run.Tasks, event.Planned{ID: id, Goal: "Do " + id, Owns: []string{"src/**"}, Test: "make unit"})
	}
	r.add(event.Event{Kind: event.RunStarted, Run: run})
	return r
}

func (r *recording) add(events ...event.Event) {
	for _, e := range events {
		r.now = r.now.Add(10 * time.Millisecond)
		e.Time = r.now
		if err := r.Write(e); err != nil {
			r.tb.Fatal(err)
		}
	}
}

// end gives a task its diff and its outcome. One that failed can be approved.
func (r *recording) end(id string, status event.Status) {
	result := event.Result{ID: id, Status: status, Detail: "Because of " + id, Approvable: status == event.Failed}
	r.add(event.Event{Kind: event.Diffed, Task: id, Text: "@@\n+line of " + id}, event.Event{Kind: event.TaskEnded, Task: id, Result: &result})
	r.report.Tasks = append(r.report.Tasks, result)
}

// finish ends the run, with an error if one is given.
func (r *recording) finish(problem string) {
	r.report.Error = problem
	r.add(event.Event{Kind: event.RunEnded, Report: &r.report})
}

func numbered(n int) (ids []string) {
	for i := range n {
		ids = append(ids, fmt.Sprintf("t%04d", i+1))
	}
	return ids
}

func TestEveryRouteIsGuarded(t *testing.T) {
	f := newFixture(t)
	run := "/runs/" + f.record("/shop", "a").ID()
	for _, route := range []string{
		"GET /", "GET " + run, "GET /nothing", "GET /api/v1/runs", "POST /api/v1/runs", "GET /api/v1" + run, "GET /api/v1" + run + "/events",
		"POST /api/v1" + run + "/cancel", "POST /api/v1" + run + "/tasks/a/approve", "GET /api/v1/runs?token=" + token, "GET /?token=wrong",
		"GET /api/v1/inbox", "POST /api/v1" + run + "/dismiss", "GET " + run + "/tasks/a",
		"POST /api/v1" + run + "/tasks/a/retry", "POST /api/v1" + run + "/tasks/a/dismiss", "POST /api/v1" + run + "/tasks/a/undo",
	} {
		for status, tries := range map[int][][]string{
			http.StatusUnauthorized: {
				{"Authorization", ""}, {"Authorization", "Bearer "}, {"Authorization", "Bearer " + token + "x"}, {"Authorization", "Basic " + token},
				{"Authorization", "", "Cookie", "swarm-7=wrong"},
			},
			http.StatusForbidden: {
				{"Origin", "https://elsewhere.example"}, {"Origin", "http://localhost:8"}, {"Origin", "null"}, {"Host", "192.0.2.7:7"},
				{"Host", "elsewhere.example:7", "Origin", "http://elsewhere.example:7"}, {"Host", "localhost.elsewhere.example"},
			},
		} {
			for _, headers := range tries {
				method, target, _ := strings.Cut(route, " ")
				w := f.ask(method, target, "", headers...)
				if w.Code != status || w.Header().Get("Set-Cookie") != "" || !strings.Contains(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
					t.Errorf("%s with %q: status %d, want %d; %v", route, headers, w.Code, status, w.Header())
				}
			}
		}
	}
}

func TestWhoIsLetIn(t *testing.T) {
	f := newFixture(t)
	f.Open, f.Names = true, []string{"builder"}
	f.restart()
	cookie, err := http.ParseSetCookie(f.ask(http.MethodGet, "/?token="+token, "", "Authorization", "").Header().Get("Set-Cookie"))
	if err != nil || !cookie.HttpOnly || strings.Contains(cookie.Value, token) {
		t.Fatalf("got the cookie %v, %v", cookie, err)
	}
	for _, headers := range [][]string{
		{"Authorization", "", "Cookie", cookie.Name + "=" + cookie.Value, "Origin", "http://localhost:7"},
		{"Authorization", "bearer " + token}, {"Host", "[::1]:9"}, {"Host", "192.0.2.7:7"}, {"Host", "Builder:7"},
	} {
		if w := f.ask(http.MethodGet, "/api/v1/runs", "", headers...); w.Code != http.StatusOK {
			t.Errorf("with %q: status %d", headers, w.Code)
		}
	}
	if w := f.ask(http.MethodPost, "/api/v1/runs", strings.Repeat(" ", maxBody+1)); w.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a large body: status %d", w.Code)
	}
}

func TestOnlyThisRepositorysRunsAreServed(t *testing.T) {
	f := newFixture(t)
	f.shows("/api/v1/runs", `"runs": []`)
	ours, theirs := f.record("/shop", "a"), f.record("/other", "a")
	theirs.end("a", event.Failed)
	f.shows("/api/v1/runs", ours.ID(), `"waiting": 1`, "!"+theirs.ID())
	for _, id := range []string{theirs.ID(), "..%2F" + filepath.Base(f.Root) + "%2F" + ours.ID(), "20000101-000000-000000"} {
		for _, route := range []string{"GET /runs/%s", "GET /api/v1/runs/%s", "GET /api/v1/runs/%s/events", "POST /api/v1/runs/%s/cancel", "POST /api/v1/runs/%s/tasks/a/approve"} {
			method, target, _ := strings.Cut(fmt.Sprintf(route, id), " ")
			if w := f.ask(method, target, ""); w.Code != http.StatusNotFound {
				t.Errorf("%s %s: status %d", method, target, w.Code)
			}
		}
	}
	_ = ours.Close() // as by a crash
	f.shows("/api/v1/runs", `"interrupted"`, `"cancelled": 1`)
	f.shows("/runs/"+ours.ID(), "killed", "!Cancel run")
	if err := os.RemoveAll(filepath.Join(f.Root, ours.ID())); err != nil {
		t.Fatal(err)
	}
	f.shows("/", "No runs yet")
}

func TestWhatNeedsAPersonComesFirstUntilItIsSettled(t *testing.T) {
	f := newFixture(t)
	r := f.record("/shop", "good", "bad/one")
	page := "/runs/" + r.ID()
	r.end("good", event.Landed)
	r.add(event.Event{Kind: event.Diffed, Task: "bad/one", Text: "@@\n+an earlier attempt"})
	f.shows(page+"?open=task-2", "Cancel run", "an earlier attempt", "!Approve", "!Needs you", "!line of good")
	r.end("bad/one", event.Failed)
	f.shows(page+"?open=task-1", "Needs you", "Because of bad/one", "line of bad/one", "/tasks/bad%2Fone/approve", "Timeline", "line of good", "!an earlier attempt")
	f.shows(page, "src/**", "make unit")
	f.shows(page+"?open=task-1", "/tasks/good/undo")
	f.shows("/", "Inbox", page+"/tasks/bad%2Fone", "on main", "Because of bad/one", "bad%2Fone/approve", "bad%2Fone/retry",
		"bad%2Fone/dismiss", "Start a task")
	if to := f.ask(http.MethodGet, page+"/tasks/bad%2Fone", "").Header().Get("Location"); to != page+"?open=task-2#task-2" {
		t.Errorf("the entry's link leads to %q", to)
	}

	trial := f.recordRun(&event.Run{Folders: []string{"/shop"}, Branch: "trial"}, "bad/one")
	trial.end("bad/one", event.Landed)
	f.shows("/", "bad%2Fone/approve", "on trial")

	approval := f.recordRun(&event.Run{Folders: []string{"/shop"}, Branch: "main", Answer: event.Approve}, "bad/one")
	f.shows("/", "being answered", approval.ID(), ">approval<", "!bad%2Fone/approve")
	approval.end("bad/one", event.Failed)
	approval.finish("")
	f.shows("/", approval.ID()+"/tasks/bad%2Fone/retry", "!"+r.ID()+"/tasks")
	f.shows(page+"?open=task-2", "failed again", approval.ID(), "!Approve")

	later := f.record("/shop", "bad/one")
	later.end("bad/one", event.Landed)
	f.shows(page+"?open=task-2", "1 landed, 1 succeeded later", later.ID(), "!Approve", "!Needs you")
	f.shows("/", "Nothing needs you", later.ID(), r.ID(), "1 landed, 1 succeeded later", "!1 failed")

	undo := f.recordRun(&event.Run{Folders: []string{"/shop"}, Branch: "main", Answer: event.Undo}, "undo-good")
	undo.end("undo-good", event.Landed)
	f.shows(page+"?open=task-1", "1 undone", undo.ID(), "!/tasks/good/undo")
}

func TestTheInboxIsWholeAndCanBeSearchedAndDismissed(t *testing.T) {
	f := newFixture(t)
	r := f.record("/shop", numbered(50)...)
	for _, id := range numbered(50) {
		r.end(id, event.Failed)
	}
	r.finish("")
	cancelled := f.record("/shop", "c")
	cancelled.finish(event.Interrupted)
	red := f.record("/shop", "a")
	red.finish("the check fails on the untouched tip")
	f.shows("/", "red tip", "Because of t0001", "Because of t0050", red.ID(), "red tip", cancelled.ID(), ">cancelled<")
	f.shows("/?find=BECAUSE+t0007", "1 of 51", "Because of t0007", "run-"+r.ID(), "!Because of t0008", "!"+red.ID())
	f.shows("/runs/"+r.ID()+"?find=because+t0007", "Do t0007", "!Do t0008")

	task := "/api/v1/runs/" + r.ID() + "/tasks/"
	for _, c := range []struct {
		route, body string
		status      int
		text        string
	}{
		{"POST " + task + "t0007/dismiss", "", http.StatusNoContent, ""},
		{"POST " + task + "t0007/dismiss", "", http.StatusConflict, "not in the inbox"},
		{"POST " + task + "absent/dismiss", "", http.StatusNotFound, "no task"},
		{"POST /api/v1/runs/" + red.ID() + "/dismiss", "", http.StatusNoContent, ""},
		{"POST " + task + "t0008/retry", `{"agent": "other"}`, http.StatusBadRequest, "only say, owns and extends"},
		{"POST " + task + "t0008/retry", `{"say": "a"} {}`, http.StatusBadRequest, "only say, owns and extends"},
		{"GET " + task + "t0008/dismiss", "", http.StatusMethodNotAllowed, "only POST"},
		{"GET /api/v2", "", http.StatusNotFound, `"error"`},
		{"GET /nothing", "", http.StatusNotFound, "← Inbox"},
	} {
		method, target, _ := strings.Cut(c.route, " ")
		if w := f.ask(method, target, c.body); w.Code != c.status || !strings.Contains(w.Body.String(), c.text) {
			t.Errorf("%s: got %d %.300s, want %d and %q", c.route, w.Code, w.Body, c.status, c.text)
		}
	}
	f.shows("/api/v1/inbox", "t0006", "t0008", "!t0007", "!"+red.ID())
	f.shows("/", "49 failed, 1 dismissed")
}

func TestTextStaysText(t *testing.T) {
	const hostile = "\"'></pre></title><script>alert(1)</script><img src=x>\x1b\u202e"
	f := newFixture(t)
	r := f.record("/shop", hostile)
	r.add(event.Event{Kind: event.PhaseBegan, Task: hostile, Phase: hostile}, event.Event{Kind: event.Said, Task: hostile, Text: hostile})
	r.end(hostile, event.Failed)
	for _, target := range []string{"/", "/runs/" + r.ID(), "/runs/" + r.ID() + "?find=%22%3E%3Cimg+src%3Dy%3E"} {
		f.shows(target, "&lt;img", "!<script", "!<img")
	}
	f.shows("/", "!\x1b", "!\u202e")
}

func TestALongRunHasPages(t *testing.T) {
	f := newFixture(t)
	r := f.record("/shop", numbered(250)...)
	r.end("t0250", event.Failed)
	page := "/runs/" + r.ID()
	f.shows(page, "Do t0250", "Do t0099", "1–100 of 250", "?page=2", "!Do t0100")
	f.shows(page+"?page=9&open=task-7", "Do t0007", "Do t0249", "201–250 of 250", "!Next", "!Do t0008")
	f.shows(page+"?find=FAILED", "Do t0250", "!Do t0001")
	f.shows(page+"?find=absent", "No task matches")
}

// stalled is a client that reads nothing.
type stalled struct {
	*httptest.ResponseRecorder
	reached, release chan struct{}
}

func (s stalled) Write([]byte) (int, error) {
	close(s.reached)
	<-s.release
	return 0, os.ErrDeadlineExceeded
}

func TestAStalledReaderHoldsUpNobody(t *testing.T) {
	f := newFixture(t)
	r := f.record("/shop", "a")
	for _, target := range []string{"/runs/" + r.ID(), "/api/v1/runs/" + r.ID(), "/api/v1/runs/" + r.ID() + "/events"} {
		client := stalled{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}
		defer close(client.release)
		request := httptest.NewRequest(http.MethodGet, "http://localhost"+target, nil)
		request.Header.Set("Authorization", "Bearer "+token)
		go func() {
			defer func() { _ = recover() }() // as a server does for a stream that is cut short
			f.handler.ServeHTTP(client, request)
		}()
		<-client.reached
	}
	r.end("a", event.Landed)
	f.shows("/runs/"+r.ID(), "1 landed")
}

// BenchmarkPage draws a run of 5,000 tasks, each with five model replies and a check.
// First is on a server that has not seen the run, and Again is a refresh.
func BenchmarkPage(b *testing.B) {
	f, ids := newFixture(b), numbered(5000)
	r := f.record("/shop", ids...)
	for i, id := range ids {
		r.add(event.Event{Kind: event.PhaseBegan, Task: id, Phase: event.SettingUp}, event.Event{Kind: event.PhaseBegan, Task: id, Phase: event.Working})
		for range 5 {
			r.add(event.Event{Kind: event.Spent, Task: id, Usage: event.Usage{InputTokens: 4000, OutputTokens: 200}},
				event.Event{Kind: event.Acted, Task: id, Text: "run_command go test ./..."})
		}
		r.add(event.Event{Kind: event.PhaseBegan, Task: id, Phase: event.Verifying}, event.Event{Kind: event.PhaseBegan, Task: id, Phase: event.Queued},
			event.Event{Kind: event.CheckStarted, Tasks: []string{id}}, event.Event{Kind: event.CheckEnded, Tasks: []string{id}, OK: true})
		if i%100 == 0 {
			r.end(id, event.Failed)
		} else {
			r.end(id, event.Landed)
		}
	}
	for _, name := range []string{"First", "Again"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if name == "First" {
					f.restart()
				}
				w := f.ask(http.MethodGet, "/runs/"+r.ID(), "")
				if w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
				b.ReportMetric(float64(w.Body.Len())/1000, "kB/page")
			}
		})
	}
}
