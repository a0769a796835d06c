package answer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

// RefusedName returns the name of the ref that keeps git from collecting a task's refused change.
func RefusedName(t *prepare.Task) string {
	return t.SavedName + "refused"
}

// Keep stores the work of a task that did not succeed, so that a person can approve it later.
func Keep(plan *prepare.Plan, t *prepare.Task, work schedule.Unlanded) error {
	scope := plan.ScopeOf(t, work.Change.Seen)
	needsReview := plan.File.Review != "" && !work.Finished
	if t.Approval != nil {
		scope = t.Approval.Scope
		needsReview = t.Approval.NeedsReview
	}
	scope.Peers = relevantPeers(scope, work.Change.Paths)

	data, err := json.Marshal(storedChange{
		Version:     formatVersion,
		File:        withoutAgents(*plan.File, t.Spec),
		FilePath:    plan.File.Path,
		Place:       placeOf(plan),
		SavedName:   t.SavedName,
		Scope:       storeScope(scope),
		Commit:      string(work.Change.Commit),
		Since:       string(work.Change.Since),
		Refusal:     storeRefusal(work.Refusal),
		NeedsReview: needsReview,
	})
	if err != nil {
		return err
	}
	if err := t.Branch.Git.Hold(RefusedName(t), gitops.Hash(work.Change.Commit)); err != nil {
		return err
	}
	return plan.Record.Log().KeepRefused(t.Spec.ID, []byte(plan.Keys.Text(string(data))))
}

// withoutAgents returns a task file with one task and no agents, for an answer that asks no model.
func withoutAgents(file tasks.File, task tasks.Task) tasks.File {
	task.Needs = nil
	task.Agent = nil
	file.Tasks = []tasks.Task{task}
	file.Repo = ""
	file.Review = ""
	file.Agents = nil
	file.Tools = nil
	return file
}

// relevantPeers returns only what the rules need to know of other tasks in order to judge a
// change to these paths. A file may have thousands of tasks.
func relevantPeers(scope rules.Scope, paths []string) []rules.Peer {
	// A task without paths must also know whose lines it meets, so it keeps every id.
	hasPaths := len(scope.Owns)+len(scope.Extends) > 0
	var peers []rules.Peer
	for _, peer := range scope.Peers {
		if !slices.ContainsFunc(paths, peer.Owns.Match) {
			if hasPaths {
				continue
			}
			peer.Owns = nil
		}
		peers = append(peers, peer)
	}
	return peers
}

// readChange returns the refused change that a run has kept for a task.
func readChange(log *runlog.Log, taskID string) (*storedChange, error) {
	data, err := log.Refused(taskID)
	if errors.Is(err, fs.ErrNotExist) {
		t := log.Task(taskID)
		hint := "use swarm retry, or run the task again"
		if t.Status.OK() {
			hint = "it needs no approval"
		} else if t.Patch != "" {
			hint += ", or git apply " + t.Patch
		}
		return nil, fmt.Errorf("run %s kept no refused change of task %s, which is %s\nhint: %s",
			log.Run.ID, taskID, t.Status, hint)
	}
	if err != nil {
		return nil, unreadable(taskID, err)
	}
	return decode(taskID, data)
}

func decode(taskID string, data []byte) (*storedChange, error) {
	var stored storedChange
	err := json.Unmarshal(data, &stored)
	switch {
	case stored.Version > formatVersion:
		return nil, fmt.Errorf("the change of task %s was kept in version %d, and this swarm reads up to version %d\n"+
			"hint: upgrade swarm", taskID, stored.Version, formatVersion)
	case err != nil:
		return nil, unreadable(taskID, err)
	case len(stored.File.Tasks) != 1:
		return nil, unreadable(taskID, fs.ErrInvalid)
	}
	return &stored, nil
}

func unreadable(taskID string, cause error) error {
	return fmt.Errorf("cannot read the kept change of task %s: %w\nhint: run the task again", taskID, cause)
}
