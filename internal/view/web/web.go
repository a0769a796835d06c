// Package web serves one repository's runs: a live page, and an HTTP API.
//
// Start with [New]. Like every view it draws only from run logs, so it shows the
// runs of any process and can hold up none. What acts is the [Runner] it is given.
// guard.go decides who is let in, api.go and answers.go serve programs, and
// home.go and run.go draw the two pages.
package web

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
)

// Runner starts and stops runs. A run outlives the request that started it.
type Runner interface {
	// Start runs the tasks of a request's body, and returns once the run has a log.
	Start(body []byte) (run string, err error)
	// Approve lands the change that a run has kept for a task, in a new run.
	Approve(run, task string) (newRun string, err error)
	// Retry makes a new attempt at a task from the change that a run has kept, in a new run.
	Retry(run, task string, asked Retry) (newRun string, err error)
	// Undo reverts a landed task and those that need it, in a new run.
	Undo(run, task string) (newRun string, err error)
	// Cancel stops a live run.
	Cancel(ctx context.Context, run string) error
}

// Config says what is served, and to whom.
type Config struct {
	Inbox  *inbox.Inbox // Its runs are the ones that are shown.
	Runner Runner

	Token string
	Names []string // by which the server is known, besides localhost
	Open  bool     // it listens beyond loopback
}

// Refusal is an error with the HTTP status that tells of it. Any other is a 500.
type Refusal struct {
	Status int
	Err    error
}

func (r Refusal) Error() string { return r.Err.Error() }

func refuse(status int, text string) error { return Refusal{status, errors.New(text)} }

type server struct {
	config  Config
	runs    *catalog
	patches patchCache
}

// New returns the handler of all routes.
func New(c Config) http.Handler {
	s := &server{config: c, runs: &catalog{query: c.Inbox.Query}}
	mux := http.NewServeMux()
	for pattern, h := range map[string]handler{
		"GET /{$}":                     s.homePage,
		"GET /runs/{run}":              s.runPage,
		"GET /runs/{run}/tasks/{task}": s.taskPage,

		"GET /api/v1/runs":                             s.list,
		"POST /api/v1/runs":                            s.start,
		"GET /api/v1/runs/{run}":                       s.status,
		"GET /api/v1/runs/{run}/events":                s.events,
		"POST /api/v1/runs/{run}/cancel":               s.cancel,
		"POST /api/v1/runs/{run}/tasks/{task}/approve": s.approve,
		"POST /api/v1/runs/{run}/tasks/{task}/retry":   s.retry,
		"POST /api/v1/runs/{run}/tasks/{task}/dismiss": s.dismiss,
		"POST /api/v1/runs/{run}/tasks/{task}/undo":    s.undo,
		"POST /api/v1/runs/{run}/dismiss":              s.dismiss,
		"GET /api/v1/inbox":                            s.inbox,
	} {
		mux.Handle(pattern, h)
	}
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		if err := s.admit(w, r); err != nil {
			return err
		}
		if _, pattern := mux.Handler(r); pattern == "" {
			return unrouted(mux, w, r)
		}
		mux.ServeHTTP(w, r)
		return nil
	})
}

// unrouted returns why no route takes a request.
func unrouted(mux *http.ServeMux, w http.ResponseWriter, r *http.Request) error {
	other := r.Clone(r.Context())
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		other.Method = method
		if _, pattern := mux.Handler(other); pattern != "" {
			w.Header().Add("Allow", method)
		}
	}
	if allowed := w.Header().Values("Allow"); len(allowed) > 0 {
		return refuse(http.StatusMethodNotAllowed, "this address takes only "+strings.Join(allowed, " and "))
	}
	return refuse(http.StatusNotFound, "there is nothing at this address\n"+
		"hint: the inbox and the runs are at /, and the API is below /api/v1")
}

// handler answers a request, or returns why it has not.
type handler func(http.ResponseWriter, *http.Request) error

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if err == nil {
		return
	}
	status := http.StatusInternalServerError
	if refusal, ok := errors.AsType[Refusal](err); ok {
		status = refusal.Status
	} else if errors.Is(err, runlog.ErrNoRun) || errors.Is(err, runlog.ErrElsewhere) {
		status = http.StatusNotFound
	}
	if isAPI(r) {
		answer(w, status, struct {
			Error string `json:"error"`
		}{err.Error()})
	} else if page, err := draw("problem", problem{http.StatusText(status), err.Error()}); err == nil {
		show(w, status, page)
	}
}

func isAPI(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/api/") }
