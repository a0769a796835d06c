package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/terminal"
	"example.com/swarm/internal/view/words"
)

const (
	maxBody = 1 << 20
	// patience is how long a client may take to read an answer or an event.
	patience = time.Minute
)

func (s *server) list(w http.ResponseWriter, _ *http.Request) error {
	runs, err := s.config.Inbox.Runs()
	if err != nil {
		return err
	}
	summaries := make([]summary, len(runs))
	for i, run := range runs {
		summaries[i] = summarize(run)
	}
	answer(w, http.StatusOK, struct {
		Version int       `json:"version"`
		Runs    []summary `json:"runs"`
	}{event.Version, summaries})
	return nil
}

func (s *server) status(w http.ResponseWriter, r *http.Request) error {
	var body bytes.Buffer
	err := s.runs.view(r.PathValue("run"), func(l *runlog.Log) error { return terminal.StatusJSON(&body, l) })
	if err == nil {
		send(w, http.StatusOK, "application/json", body.Bytes())
	}
	return err
}

func (s *server) events(w http.ResponseWriter, r *http.Request) error {
	var dir string
	if err := s.runs.view(r.PathValue("run"), func(l *runlog.Log) error { dir = l.Dir; return nil }); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/event-stream")
	stream := http.NewResponseController(w)
	err := runlog.Follow(r.Context(), dir, func(e event.Event) error {
		data, err := json.Marshal(e)
		if err != nil {
			return err
		}
		_ = stream.SetWriteDeadline(time.Now().Add(patience))
		if _, err := fmt.Fprintf(w, "data: %s\n\n", words.JSON(string(data))); err != nil {
			return err
		}
		return stream.Flush()
	})
	if err != nil {
		panic(http.ErrAbortHandler) // so that a stream which was cut short does not look whole
	}
	return nil
}

func (s *server) start(w http.ResponseWriter, r *http.Request) error {
	body, err := readBody(r)
	if err != nil {
		return err
	}
	run, err := s.config.Runner.Start(body)
	return accepted(w, run, err)
}

func readBody(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBody+1))
	switch {
	case err != nil:
		return nil, Refusal{http.StatusBadRequest, fmt.Errorf("cannot read the request: %w", err)}
	case len(body) > maxBody:
		_, _ = io.CopyN(io.Discard, r.Body, 64*maxBody) // Many clients read no answer until they have sent all.
		return nil, refuse(http.StatusRequestEntityTooLarge,
			"the request is larger than the limit of 1 MiB\nhint: send less in one request")
	}
	return body, nil
}

func (s *server) cancel(w http.ResponseWriter, r *http.Request) error {
	run := r.PathValue("run")
	err := s.runs.view(run, func(l *runlog.Log) error {
		if l.Life != runlog.Live {
			return refuse(http.StatusConflict, "the run has stopped already")
		}
		return nil
	})
	if err == nil {
		err = s.config.Runner.Cancel(r.Context(), run)
	}
	if errors.Is(err, runlog.ErrDeaf) {
		err = Refusal{http.StatusConflict, fmt.Errorf("cannot cancel the run: %w", err)}
	}
	return accepted(w, run, err)
}

// accepted names the run to watch, unless there is an error.
func accepted(w http.ResponseWriter, run string, err error) error {
	if err == nil {
		w.Header().Set("Location", "/api/v1/runs/"+run)
		answer(w, http.StatusAccepted, struct {
			Run string `json:"run"`
		}{run})
	}
	return err
}

func answer[T any](w http.ResponseWriter, status int, value T) {
	var body bytes.Buffer
	_ = terminal.JSON(&body, value) // plain data, written to memory
	send(w, status, "application/json", body.Bytes())
}

func send(w http.ResponseWriter, status int, contentType string, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience))
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // if the client is gone, there is nobody to tell
}
