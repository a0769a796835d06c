package serve

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/view/web"
	"example.com/swarm/tasks"
)

// settings reads a task file for all but its tasks.
func settings(file string) (*tasks.File, error) {
	return tasks.LoadWith(file, []byte(`[{"goal": "Stand in for a request", "run": "true"}]`))
}

// taskFile joins the settings, as they are now, and the tasks of a request.
func taskFile(file string, body []byte) (*tasks.File, error) {
	if _, err := settings(file); err != nil {
		return nil, err // which is not the request's fault
	}
	var f *tasks.File
	list, err := requested(body)
	if err == nil {
		f, err = tasks.LoadWith(file, list)
	}
	if err != nil {
		return nil, web.Refusal{Status: http.StatusBadRequest, Err: err}
	}
	return f, nil
}

// checkGlobs refuses the paths of a retry if a task file could not have them.
func checkGlobs(asked web.Retry) error {
	type standIn struct {
		Goal    string   `json:"goal"`
		Owns    []string `json:"owns,omitempty"`
		Extends []string `json:"extends,omitempty"`
	}
	list, err := json.Marshal([]standIn{{Goal: "Retry", Owns: asked.Owns, Extends: asked.Extends}})
	if err == nil {
		_, err = tasks.LoadWith("", list)
	}
	if err != nil {
		return web.Refusal{Status: http.StatusBadRequest, Err: err}
	}
	return nil
}

const shape = `hint: send {"tasks": [{"goal": "Add a --quiet flag"}]}`

// requested returns the tasks of a request, if it holds only what a planner may write.
// Each has a line, so that the line of a mistake is the number of its task.
func requested(body []byte) ([]byte, error) {
	var request struct {
		Tasks []json.RawMessage `json:"tasks"`
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	switch err := decoder.Decode(&request); {
	case !json.Valid(body):
		return nil, errors.New("the request is not JSON\n" + shape)
	case err != nil:
		return nil, errors.New("a request may hold only a list of tasks; the settings are the server's\n" + shape)
	case len(request.Tasks) == 0:
		return nil, errors.New("the request has no tasks\n" + shape)
	}
	allowed, lines := agent.PlannerKeys(), make([][]byte, len(request.Tasks))
	for i, task := range request.Tasks {
		var fields map[string]json.RawMessage
		if task[0] != '"' && json.Unmarshal(task, &fields) != nil {
			return nil, fmt.Errorf("task %d is neither an object nor a goal\n%s", i+1, shape)
		}
		for _, key := range slices.Sorted(maps.Keys(fields)) {
			if !slices.Contains(allowed, strings.ToLower(key)) {
				return nil, fmt.Errorf("task %d has the key %.80q, which a request may not set\nhint: it may set %s", i+1, key, strings.Join(allowed, ", "))
			}
		}
		lines[i], _ = json.Marshal(task) // it has just been read as JSON
	}
	return fmt.Appendf(nil, "[%s]", bytes.Join(lines, []byte(",\n"))), nil
}
