package answer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"example.com/swarm/tasks"
)

// widen adds the amendment's paths to a task's.
func (a Amendment) widen(spec *tasks.Task) error {
	if len(a.Owns)+len(a.Extends) == 0 {
		return nil
	}
	given, err := loadWith("", standIn{Owns: a.Owns, Extends: a.Extends})
	if err != nil {
		return err
	}
	spec.Owns = slices.Concat(spec.Owns, given.Tasks[0].Owns)
	spec.Extends = slices.Concat(spec.Extends, given.Tasks[0].Extends)
	return nil
}

// chooseAgents gives a file the agents that a retry needs. What a task file says of an agent today
// goes before what the run has stored, which holds no header, key or tool.
func (a Amendment) chooseAgents(origin *storedPlan, file *tasks.File, spec *tasks.Task) error {
	path := cmp.Or(a.File, origin.FilePath)
	today, err := loadWith(path, standIn{})
	if err != nil && a.File != "" {
		return err
	}
	if err != nil {
		path = ""
		today = &tasks.File{}
	}
	file.Agents = map[string]tasks.Agent{}
	maps.Copy(file.Agents, origin.File.Agents)
	maps.Copy(file.Agents, today.Agents)
	file.Tools = today.Tools

	if a.Agent != "" {
		if spec.Run != "" {
			return fmt.Errorf("task %s is a command, so no agent works on it\nhint: leave out --agent", spec.ID)
		}
		spec.Agent = []string{a.Agent}
		if _, defined := file.Agents[a.Agent]; !defined {
			// Some names need no definition, and the reader of task files knows which.
			named, err := loadWith(path, standIn{Agent: a.Agent})
			if err != nil {
				return err
			}
			maps.Copy(file.Agents, named.Agents)
		}
	}

	const hint = "hint: name one with --agent, and the task file that defines it with --file"
	isMissing := func(name string) bool {
		_, defined := file.Agents[name]
		return !defined && slices.Contains(origin.Withheld, name)
	}
	switch {
	case isMissing(file.Review):
		return fmt.Errorf("the settings of the reviewer %s were not stored, since they may hold a key\n"+
			"hint: name the task file that defines it with --file", file.Review)
	case a.Agent != "" || spec.Run != "":
		return nil
	case len(spec.Agent) == 0:
		return fmt.Errorf("it is not known which agent task %s had\n%s", spec.ID, hint)
	case slices.ContainsFunc(spec.Agent, isMissing):
		return fmt.Errorf("the settings of the agent of task %s were not stored, since they may hold a key\n%s",
			spec.ID, hint)
	default:
		return nil
	}
}

// standIn is a task that is only loaded, so that a person's flags meet the checks of a task file.
type standIn struct {
	Goal    string   `json:"goal"`
	Owns    []string `json:"owns,omitempty"`
	Extends []string `json:"extends,omitempty"`
	Agent   string   `json:"agent,omitempty"`
}

// placeInList matches what points into a text that the person never saw.
var placeInList = regexp.MustCompile(`(?m)^task:\d+: |\n +\d+ \| .*`)

// loadWith loads one task with the settings of the task file at path, if there is one.
func loadWith(path string, task standIn) (*tasks.File, error) {
	task.Goal = "Retry"
	list, err := json.Marshal([]standIn{task})
	if err != nil {
		return nil, err
	}
	file, err := tasks.LoadWith(path, list)
	if err != nil {
		return nil, errors.New(placeInList.ReplaceAllString(err.Error(), ""))
	}
	return file, nil
}
