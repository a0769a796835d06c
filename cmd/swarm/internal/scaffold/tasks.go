package scaffold

import (
	"fmt"
	"path/filepath"
	"strings"

	"example.com/swarm/internal/known"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

func (s Site) tasks(nightly bool) ([]File, error) {
	data := struct {
		Check, Setup string
		Services     []tasks.Service
		OtherLinters []string
		Nightly      bool
	}{Nightly: nightly}
	var notes []string
	data.Check, notes = s.check()
	if data.Check != "" {
		var added []string
		data.Check, added, data.OtherLinters = s.withLinters(data.Check)
		if len(added) > 0 {
			notes = append(notes, "The check also runs the project's linters: "+strings.Join(added, ", "))
		}
	}
	data.Setup = s.Project.Setup(data.Check)
	for _, service := range s.Project.Services() {
		if missing := workspace.Missing(service.Ready, ""); len(missing) > 0 {
			notes = append(notes, fmt.Sprintf("The project's CI starts a server, but %s is not installed: see services in docs/projects.md.", missing[0]))
		} else {
			data.Services = append(data.Services, service)
		}
	}
	if missing := workspace.Missing(data.Setup+"\n"+data.Check, data.Setup); len(missing) > 0 {
		notes = append(notes, "Install what it needs and is not on PATH: "+strings.Join(missing, ", "))
	}
	if installed := known.Installed(); len(installed) > 0 {
		notes = append(notes, fmt.Sprintf("Coding agents that are installed here: %s. To use one: swarm run --agent %s",
			strings.Join(installed, ", "), installed[0]))
	}
	text, err := render(taskFile, data)
	next := strings.Join(append(notes, "Put your tasks in it, then: swarm validate && swarm run"), "\n")
	return []File{{filepath.Join(s.Dir, taskFile), text, next}}, err
}

// withLinters adds to a check the linters that the project enforces and that can
// run here. They come last, so that a finding keeps no test from running.
func (s Site) withLinters(tests string) (check string, added, others []string) {
	check = tests
	for _, linter := range s.Project.LintersOf(tests) {
		longer := check + " && " + linter.Command
		switch {
		case s.Project.Runs(tests, linter):
		case linter.Enforced && len(workspace.Missing(linter.Command+"\n"+linter.Plugin, s.Project.Setup(longer))) == 0:
			check = longer
			added = append(added, linter.Command)
		default:
			others = append(others, linter.Command)
		}
	}
	return check, added, others
}

// check returns the project's check. A folder that only holds projects gets the checks of those whose tools are installed.
func (s Site) check() (check string, notes []string) {
	if check := s.Project.Check(); check != "" {
		return check, nil
	}
	var checks []string
	if s.InRepo {
		for _, p := range s.Project.Below() {
			setup := p.Setup(p.Check())
			if missing := workspace.Missing(setup+"\n"+p.Check(), setup); len(missing) > 0 {
				notes = append(notes, fmt.Sprintf("The check leaves out %s, since %s is not installed.", p.Dir(), missing[0]))
			} else {
				checks = append(checks, p.Check())
			}
		}
	}
	if len(checks) == 0 {
		notes = append(notes, "No test command was found in what is committed: name yours as its check.")
	}
	return strings.Join(checks, " && "), notes
}
