package answer

import (
	"cmp"
	"slices"
	"strings"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// reconstructPlan stands in for the plan that a run of an earlier release did not store. It has
// three sources, each better than the one before: the task file as it is today, the run's log,
// and the task's refused change. The result lacks the task if only the log knows of it.
func reconstructPlan(log *runlog.Log, taskID string) (*storedPlan, error) {
	run := &log.Run
	file, err := tasks.Load(run.File)
	if err != nil {
		file, err = tasks.LoadWith("", []byte(`[{"goal": "Stand in for a task", "run": "true"}]`))
		if err != nil {
			return nil, err
		}
		file.Tasks = nil
	}
	stored := &storedPlan{Version: planVersion, FilePath: run.File}
	if run.File == "" {
		stored.Source = log.Tasks[0].ID
	}
	for _, t := range file.Tasks {
		stored.Peers = append(stored.Peers, storedPeer{ID: t.ID, Owns: t.Owns})
		// A task with another goal is another task, and a list is none.
		if was := log.Task(t.ID); was != nil && was.Goal == t.Goal && t.Each == nil {
			stored.Tasks = append(stored.Tasks, storedTask{Spec: t, Again: t.Repeat})
		}
	}

	file.Check = cmp.Or(run.Check, file.Check)
	stored.Place = storedPlace{
		Repo:   cmp.Or(file.Repo, run.Folders[len(run.Folders)-1]),
		Branch: run.Branch,
		Where:  run.Where,
	}
	if landedByPullRequest(log, file) {
		// The log names the pull request's branch, and not its target.
		file.Land = "pr"
		stored.Place.Branch = file.Branch
		stored.Place.Where = ""
	} else {
		file.Land = "push"
	}

	if change, err := readChange(log, taskID); err == nil {
		settings := change.File
		settings.Agents = file.Agents
		settings.Review = file.Review
		file = &settings
		stored.takeChange(change)
	}
	stored.setFile(*file, agent.Keys(file.Agents))
	return stored, nil
}

func landedByPullRequest(log *runlog.Log, file *tasks.File) bool {
	prefix := cmp.Or(file.PRPrefix, "swarm/")
	return log.Report().PullRequest != "" ||
		(strings.HasPrefix(log.Run.Branch, prefix) && log.Run.Branch != file.Branch)
}

// takeChange puts in the task and the place as a refused change has them. It names no agent.
func (s *storedPlan) takeChange(change *storedChange) {
	spec := change.File.Tasks[0]
	if today := s.task(spec.ID); today != nil {
		spec.Agent = today.Spec.Agent
		spec.Needs = today.Spec.Needs
	}
	s.Tasks = slices.DeleteFunc(s.Tasks, func(t storedTask) bool { return t.Spec.ID == spec.ID })
	scope := change.Scope
	s.Tasks = append(s.Tasks, storedTask{
		Spec:    spec,
		Again:   spec.Repeat || scope.Flags,
		Flags:   scope.Flags,
		Written: scope.Written,
	})
	s.Place = change.Place
	if len(s.Peers) == 0 {
		s.Peers = scope.Peers
	}
}
