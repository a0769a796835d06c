package main

import (
	"encoding/json"
	"errors"
	"regexp"

	"github.com/urfave/cli/v2"

	"example.com/swarm/tasks"
)

// placeInList matches what points into a text that the user never saw.
var placeInList = regexp.MustCompile(`(?m)^task:\d+: |\n +\d+ \| .*`)

// flagTask returns a file of one task, made of a goal and of --owns, --extends and
// --test, with the settings of the task file at path, if any. Written as a task,
// the flags meet the same checks.
func flagTask(c *cli.Context, goal, path string) (*tasks.File, error) {
	list, err := json.MarshalIndent([]struct {
		Goal    string   `json:"goal"`
		Owns    []string `json:"owns,omitempty"`
		Extends []string `json:"extends,omitempty"`
		Test    string   `json:"test,omitempty"`
	}{{goal, c.StringSlice("owns"), c.StringSlice("extends"), c.String("test")}}, "", " ")
	if err != nil {
		return nil, err
	}
	f, err := tasks.LoadWith(path, list)
	if err != nil {
		return nil, errors.New(placeInList.ReplaceAllString(err.Error(), ""))
	}
	return f, nil
}
