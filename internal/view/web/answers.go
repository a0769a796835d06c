package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
)

// This file holds the routes of the inbox and of a person's answers. Each answer names its change
// by a run and a task. A task ends once in a run, and its last diff is logged before that, so
// this is the diff that was shown with the button.

// Retry is what a person asks of a new attempt.
type Retry struct {
	Say     string `json:"say"`
	Owns    Globs  `json:"owns"`
	Extends Globs  `json:"extends"`
}

// Globs is a list of globs. As in a task file, one glob may stand for the list.
type Globs []string

// UnmarshalJSON reads a string or a list of strings.
func (g *Globs) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) != nil {
		return json.Unmarshal(data, (*[]string)(g))
	}
	if one != "" {
		*g = Globs{one}
	}
	return nil
}

func (s *server) inbox(w http.ResponseWriter, r *http.Request) error {
	list, err := s.config.Inbox.List(r.Context())
	if err == nil {
		answer(w, http.StatusOK, list)
	}
	return err
}

func (s *server) approve(w http.ResponseWriter, r *http.Request) error {
	return s.answerInNewRun(w, r, Runner.Approve)
}

func (s *server) undo(w http.ResponseWriter, r *http.Request) error {
	return s.answerInNewRun(w, r, Runner.Undo)
}

func (s *server) retry(w http.ResponseWriter, r *http.Request) error {
	body, err := readBody(r)
	if err != nil {
		return err
	}
	var asked Retry
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	isEmpty := len(bytes.TrimSpace(body)) == 0
	if !isEmpty && (!json.Valid(body) || decoder.Decode(&asked) != nil) {
		return refuse(http.StatusBadRequest, "a retry takes a JSON object with only say, owns and extends\n"+
			`hint: send {"say": "Keep the old name", "owns": ["cmd/**"]}`)
	}
	return s.answerInNewRun(w, r, func(runner Runner, run, task string) (string, error) {
		return runner.Retry(run, task, asked)
	})
}

// answerInNewRun starts the run that carries out an answer to the task that the route names.
func (s *server) answerInNewRun(
	w http.ResponseWriter, r *http.Request, start func(runner Runner, run, task string) (string, error),
) error {
	if err := s.checkAnswerable(r); err != nil {
		return err
	}
	run, err := start(s.config.Runner, r.PathValue("run"), r.PathValue("task"))
	return accepted(w, run, err)
}

// dismiss takes a task off the inbox, or the run's own entry if the route names no task.
func (s *server) dismiss(w http.ResponseWriter, r *http.Request) error {
	if err := s.checkAnswerable(r); err != nil {
		return err
	}
	err := s.config.Inbox.Dismiss(r.Context(), r.PathValue("run"), r.PathValue("task"))
	if errors.Is(err, inbox.ErrNotListed) {
		return Refusal{http.StatusConflict, err}
	}
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// checkAnswerable returns an error unless the route's run exists, and its task, if it names one, has ended.
func (s *server) checkAnswerable(r *http.Request) error {
	task := r.PathValue("task")
	return s.runs.view(r.PathValue("run"), func(l *runlog.Log) error {
		switch t := l.Task(task); {
		case task == "":
			return nil
		case t == nil:
			return refuse(http.StatusNotFound, fmt.Sprintf("the run has no task %q", task))
		case !t.Ended():
			return refuse(http.StatusConflict, "the task has not ended yet")
		default:
			return nil
		}
	})
}
