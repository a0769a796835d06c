package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

// served is a site on which swarm serve runs.
type served struct {
	*site
	cmd     *exec.Cmd
	address *url.URL // as it was printed
}

// shellAgent has an agent that runs what follows "RUN: " in its goal.
const shellAgent = `check: sh check.sh
limits: {attempts: 1}
agents: {default: {command: 'sh -c "$(sed -n "s/.*RUN: //p" | head -1)"'}}
`

// startServer serves a new site, with these settings in a task file if there are any.
func startServer(t *testing.T, files scratch.Files, settings string) *served {
	s := &served{site: newSite(t, files)}
	s.cmd = s.swarm("serve", "--listen", "127.0.0.1:0")
	if settings != "" {
		s.writeTasks(settings)
		s.cmd.Args = append(s.cmd.Args, filepath.Join(s.home, "tasks.yaml"))
	}
	s.cmd.Stderr = t.Output()
	out, err := s.cmd.StdoutPipe()
	s.must(err)
	s.must(s.cmd.Start())
	t.Cleanup(func() { s.stop() })
	line, err := bufio.NewReader(out).ReadString('\n')
	s.must(err)
	s.address, err = url.Parse(strings.TrimSpace(line))
	s.must(err)
	return s
}

// stop ends the server, and returns its exit status.
func (s *served) stop() int {
	_ = s.cmd.Process.Signal(syscall.SIGTERM) // it may have ended already
	_ = s.cmd.Wait()
	return s.cmd.ProcessState.ExitCode()
}

func (s *served) open(method, path, body string) *http.Response {
	s.Helper()
	request, err := http.NewRequestWithContext(s.Context(), method, "http://"+s.address.Host+"/api/v1/runs"+path, strings.NewReader(body))
	s.must(err)
	request.Header.Set("Authorization", "Bearer "+s.address.Query().Get("token"))
	response, err := http.DefaultClient.Do(request)
	s.must(err)
	return response
}

// call returns the body of an answer that must have this status.
func (s *served) call(status int, method, path, body string) string {
	s.Helper()
	response := s.open(method, path, body)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if s.must(err); response.StatusCode != status {
		s.Fatalf("%s %s %.200s: status %d, want %d: %s", method, path, body, response.StatusCode, status, text)
	}
	return string(text)
}

// post returns the run of a request that must be accepted.
func (s *served) post(path, body string) string {
	s.Helper()
	var answer struct{ Run string }
	s.must(json.Unmarshal([]byte(s.call(http.StatusAccepted, http.MethodPost, path, body)), &answer))
	return answer.Run
}

// events calls each with a run's events, and returns how its first task ended.
func (s *served) events(run string, each func(event.Event)) event.Result {
	s.Helper()
	response := s.open(http.MethodGet, "/"+run+"/events", "")
	defer response.Body.Close()
	var last event.Event
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			last = event.Event{}
			s.must(json.Unmarshal([]byte(data), &last))
			each(last)
		}
	}
	if s.must(lines.Err()); last.Kind != event.RunEnded {
		s.Fatalf("the last event is %+v", last)
	}
	return last.Report.Tasks[0]
}

func (s *served) outcome(run string) event.Result {
	s.Helper()
	return s.events(run, func(event.Event) {})
}

func TestServeRunsManyRequestsAtOnce(t *testing.T) {
	t.Parallel()
	s := startServer(t, sample, shellAgent)
	var runs []string
	for _, id := range []string{"a", "b", "c", "a"} {
		runs = append(runs, s.post("", fmt.Sprintf(`{"Tasks": [{"id": %q, "Goal": "RUN: touch %[1]s", "owns": %[1]q}]}`, id)))
	}
	list := s.call(http.StatusOK, http.MethodGet, "", "")
	for _, run := range runs {
		if got := s.outcome(run); !got.Status.OK() || !strings.Contains(list, run) {
			t.Errorf("run %s: %+v, in the list %s", run, got, list)
		}
	}
	if got, err := landedOn(s.remote); err != nil || !slices.Equal(got, []string{"a", "b", "c"}) {
		t.Errorf("landed %q, %v", got, err)
	}
	want, err := s.swarm("status", "--json", runs[0]).Output()
	if got := s.call(http.StatusOK, http.MethodGet, "/"+runs[0], ""); err != nil || got != string(want) {
		t.Errorf("the API says %s, and swarm status %s (%v)", got, want, err)
	}
	s.call(http.StatusConflict, http.MethodPost, "/"+runs[1]+"/cancel", "")
	s.call(http.StatusConflict, http.MethodPost, "/"+runs[1]+"/tasks/b/approve", "")
	if status := s.stop(); status != 0 {
		t.Errorf("an idle server exits with %d", status)
	}
}

func TestServeTakesOnlyWhatAPlannerMayWrite(t *testing.T) {
	t.Parallel()
	s := startServer(t, sample, "") // with no file, and no check to detect
	for body, want := range map[string]string{
		`{"tasks": ["Do"], "check": "true"}`: "only a list of tasks",
		`["Do"]`:                             "only a list of tasks",
		`{"tasks": ["Do"]} {}`:               "not JSON",
		``:                                   "not JSON",
		`{"tasks": []}`:                      "no tasks",
		`{"tasks": [[{"goal": "Do", "run": "true"}]]}`:            "neither",
		`{"tasks": ["Do", {"goal": "Go", "RUN": "true"}]}`:        "task 2 has the key",
		`{"tasks": [{"goal": "Do", "sandbox": {"write": "/"}}]}`:  "may not set",
		`{"tasks": [{"goal": "Do", "limits": {"lines": 9999}}]}`:  "may not set",
		`{"tasks": [{"goal": "Do", "<<": {"run": "true"}}]}`:      "may not set",
		`{"tasks": ["Do", {"goal": "Go", "needs": "nothing"}]}`:   "task:2:",
		`{"tasks": [{"goal": "Do", "agent": {"command": "sh"}}]}`: "task:1:",
		`{"tasks": [{"id": "a"}]}`:                                "no goal",
	} {
		if got := s.call(http.StatusBadRequest, http.MethodPost, "", body); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %q", body, got, want)
		}
	}
	// A run that cannot start has no log, so the answer is all there is.
	if got := s.call(http.StatusConflict, http.MethodPost, "", `{"tasks": ["Do"]}`); !strings.Contains(got, "no check was given") {
		t.Errorf("got %s", got)
	}
}

func TestServeApprovesTheChangeOfTheRunThatIsNamed(t *testing.T) {
	t.Parallel()
	s := startServer(t, sample, shellAgent)
	var runs []string
	for _, word := range []string{"first", "second"} {
		runs = append(runs, s.post("", `{"tasks": [{"id": "docs/a?", "owns": "other", "goal": "RUN: echo `+word+` > README.md"}]}`))
		var diff string
		got := s.events(runs[len(runs)-1], func(e event.Event) {
			if e.Kind == event.Diffed {
				diff = e.Text
			}
		})
		if !got.Approvable || !strings.Contains(diff, "+"+word) {
			t.Fatalf("got %+v with the diff %s", got, diff)
		}
	}
	s.call(http.StatusNotFound, http.MethodPost, "/"+runs[0]+"/tasks/other/approve", "")
	got := s.outcome(s.post("/"+runs[0]+"/tasks/"+url.PathEscape("docs/a?")+"/approve", ""))
	if text := s.git(s.remote, "show", "main:README.md"); got.Status != event.Landed || text != "first\n" {
		t.Errorf("got %+v, and the file holds %q", got, text)
	}
}

func TestServeRetriesAndUndoes(t *testing.T) {
	t.Parallel()
	s := startServer(t, sample, shellAgent)
	run := s.post("", `{"tasks": [{"id": "a", "owns": "other", "goal": "RUN: touch note"}]}`)
	s.outcome(run)
	task := "/" + run + "/tasks/a/"
	s.call(http.StatusBadRequest, http.MethodPost, task+"retry", `{"owns": ["../note"]}`)
	s.call(http.StatusConflict, http.MethodPost, task+"undo", "")

	retry := s.post(task+"retry", `{"say": "You may", "owns": "note"}`)
	if got := s.outcome(retry); got.Status != event.Landed {
		t.Fatalf("the retry has ended as %+v", got)
	}
	s.call(http.StatusConflict, http.MethodPost, task+"dismiss", "")
	got := s.outcome(s.post("/"+retry+"/tasks/a/undo", ""))
	if files := s.git(s.remote, "ls-tree", "--name-only", "main"); strings.Contains(files, "note") {
		t.Errorf("the undo has ended as %+v, and the tip holds %s", got, files)
	}
}

func TestServeStopsRunsAndKeepsTheirWork(t *testing.T) {
	t.Parallel()
	models, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(models.Close)
	models.Handle("m", func(r scripted.Request) scripted.Reply {
		if r.Turn > 0 {
			<-t.Context().Done()
		}
		return scripted.Call("write_file", "path", "a", "content", "half done\n")(r)
	})
	s := startServer(t, sample, fmt.Sprintf("check: sh check.sh\nagents: {default: {model: m, base_url: %q}}\ntasks: [Do a]\n", models.URL()))
	// halfway calls stop once the run has written its file.
	halfway := func(run string, stop func()) {
		t.Helper()
		stop = sync.OnceFunc(stop)
		got := s.events(run, func(e event.Event) {
			if e.Kind == event.Said && e.Role == event.Response {
				stop()
			}
		})
		if patch, err := os.ReadFile(got.Patch); got.Status != event.Cancelled || !strings.Contains(string(patch), "half done") {
			t.Errorf("got %+v with the patch %q, %v", got, patch, err)
		}
	}

	own := s.post("", `{"tasks": ["Do a"]}`)
	halfway(own, func() {
		s.call(http.StatusConflict, http.MethodPost, "/"+own+"/tasks/do-a/approve", "")
		s.post("/"+own+"/cancel", "")
	})

	inTerminal := s.swarm("run", filepath.Join(s.home, "tasks.yaml"))
	s.follow(inTerminal, func(_ *os.Process, line string) {
		if _, run, ok := strings.Cut(line, " · run "); ok {
			halfway(run, func() { s.post("/"+run+"/cancel", "") })
		}
	})
	if status := inTerminal.ProcessState.ExitCode(); status != exitInterrupted {
		t.Errorf("the cancelled run exits with %d", status)
	}

	halfway(s.post("", `{"tasks": ["Do a"]}`), func() {
		if status := s.stop(); status != exitInterrupted {
			t.Errorf("a busy server exits with %d", status)
		}
	})
}
