package answer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// KeepPlan stores a run's settings and tasks beside its log. For the run of an answer it stores
// those of the run that was answered, so what a person has allowed once is not handed on.
func KeepPlan(plan *prepare.Plan, a *Answer) error {
	var stored *storedPlan
	if a == nil {
		stored = storePlan(plan)
	} else {
		stored = a.origin
	}
	if stored == nil {
		return nil
	}
	data, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return plan.Record.Log().KeepPlan([]byte(plan.Keys.Text(string(data))))
}

func storePlan(plan *prepare.Plan) *storedPlan {
	stored := &storedPlan{Version: planVersion, FilePath: plan.File.Path, Source: plan.Source(), Place: placeOf(plan)}
	stored.setFile(*plan.File, plan.Keys)
	for _, t := range plan.Tasks {
		stored.Tasks = append(stored.Tasks, storedTask{
			Spec:    t.Spec,
			Again:   t.Again,
			Flags:   t.Scope.Flags,
			Written: t.Scope.Written,
			Flaw:    t.Scope.Flaw,
		})
	}
	if len(plan.Tasks) > 0 {
		// All tasks have the same peers.
		stored.Peers = storeScope(plan.Tasks[0].Scope).Peers
	}
	return stored
}

func placeOf(plan *prepare.Plan) storedPlace {
	return storedPlace{
		Repo:   cmp.Or(plan.Target.Checkout, plan.Target.URL),
		Branch: plan.Target.Branch,
		Where:  plan.Target.String(),
	}
}

// setFile takes over a file's settings, but no tool and no agent that may hold a credential.
func (s *storedPlan) setFile(file tasks.File, keys *redact.Redactor) {
	agents := map[string]tasks.Agent{}
	for _, name := range slices.Sorted(maps.Keys(file.Agents)) {
		if isFitToStore(file.Agents[name], keys) {
			agents[name] = file.Agents[name]
		} else {
			s.Withheld = append(s.Withheld, name)
		}
	}
	file.Agents = agents
	file.Repo = ""
	file.Tasks = nil
	file.Tools = nil
	s.File = file
}

func isFitToStore(a tasks.Agent, keys *redact.Redactor) bool {
	if len(a.Headers) > 0 || len(a.ExtraBody) > 0 || len(a.Tools) > 0 || strings.ContainsAny(a.BaseURL, "@?") {
		return false
	}
	data, err := json.Marshal(a)
	return err == nil && keys.Text(string(data)) == string(data)
}

// task returns the task with that id, or nil.
func (s *storedPlan) task(id string) *storedTask {
	for i := range s.Tasks {
		if s.Tasks[i].Spec.ID == id {
			return &s.Tasks[i]
		}
	}
	return nil
}

// checkNoNeedReverted makes sure that nobody has taken back a task that the answered one needs.
func (s *storedPlan) checkNoNeedReverted(t *prepare.Task) error {
	stored := s.task(t.Spec.ID)
	if stored == nil {
		return nil
	}
	for _, id := range stored.Spec.Needs {
		need := s.task(id)
		if need == nil {
			continue
		}
		landing, _ := t.Branch.Find(message.MarkOf(need.Spec), false)
		if landing.RevertedBy != "" {
			return fmt.Errorf("task %s needs %s, which commit %.8s has reverted\n"+
				"hint: to make both anew, use swarm run --again %[2]s", t.Spec.ID, id, landing.RevertedBy)
		}
	}
	return nil
}

// readPlan returns the settings and tasks of a run. For a run of a release that did not store
// them, it returns what can be found out today about one task.
func readPlan(log *runlog.Log, taskID string) (*storedPlan, error) {
	data, err := log.Plan()
	if errors.Is(err, fs.ErrNotExist) {
		return reconstructPlan(log, taskID)
	}
	var stored storedPlan
	if err == nil {
		err = json.Unmarshal(data, &stored)
	}
	switch {
	case stored.Version > planVersion:
		return nil, fmt.Errorf("the plan of run %s was kept in version %d, and this swarm reads up to version %d\n"+
			"hint: upgrade swarm", log.Run.ID, stored.Version, planVersion)
	case err != nil:
		return nil, fmt.Errorf("cannot read the plan of run %s: %w\nhint: run the task again", log.Run.ID, err)
	}
	return &stored, nil
}
