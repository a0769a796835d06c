package coordinator

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/tasks"
)

const keptVersion = 1

// kept is all that it takes to land a refused change on another day. It is stored
// with the run's log, so that an edit of the task file does not change what a
// person approves.
type kept struct {
	Version int            `json:"version"`
	File    tasks.File     `json:"file"` // with the one task, and no agents
	Path    string         `json:"path"`
	Place   place          `json:"place"`
	Name    string         `json:"name"` // see [heldName]
	Scope   rules.Scope    `json:"scope"`
	Commit  gitops.Hash    `json:"commit"`
	Since   gitops.Hash    `json:"since"`
	Refusal *rules.Refusal `json:"refusal"` // none if it was only not confirmed
	Review  bool           `json:"review"`  // the file has a reviewer
}

// place is where a run lands.
type place struct {
	Repo   string `json:"repo"`
	Branch string `json:"branch"`
	Where  string `json:"where"`
}

func placeOf(t *gitops.Target) place {
	return place{cmp.Or(t.Checkout, t.URL), t.Branch, t.String()}
}

// refusedName is the ref that keeps a refused change from being collected.
func (t *task) refusedName() string { return t.heldName + "refused" }

// keepForApproval stores a task's change, and why it was refused.
func (s *scheduler) keepForApproval(t *task) error {
	k := kept{
		Version: keptVersion, File: *s.file, Path: s.file.Path, Place: s.place, Name: t.heldName,
		Scope: t.scope, Commit: t.change, Since: t.since, Refusal: t.judged, Review: s.file.Review != "" && !t.reviewed,
	}
	if t.approval != nil {
		k.Scope, k.Review = t.approval.Scope, t.approval.Review
	}
	spec := t.Task
	spec.Needs, spec.Agent = nil, nil
	k.File.Tasks, k.File.Repo, k.File.Review, k.File.Agents, k.File.Tools = []tasks.Task{spec}, "", "", nil, nil
	paths := s.pathsOf(t.change)
	k.Scope.Peers = slices.Clone(k.Scope.Peers)
	for i, peer := range k.Scope.Peers {
		if !slices.ContainsFunc(paths, peer.Owns.Match) {
			k.Scope.Peers[i].Owns = nil
		}
	}
	if len(t.Owns)+len(t.Extends) > 0 { // it matters only who owns these very paths
		k.Scope.Peers = slices.DeleteFunc(k.Scope.Peers, func(p rules.Peer) bool { return p.Owns == nil })
	}
	data, err := json.Marshal(k)
	if err != nil {
		return err
	}
	return errors.Join(s.branch.Git.Hold(t.refusedName(), t.change), s.record.log.KeepRefused(t.ID, []byte(s.keys.Text(string(data)))))
}

func readKept(run, task string) (*kept, error) {
	dir, err := cachedir.Find()
	if err != nil {
		return nil, err
	}
	log, err := runlog.FindTask(runlog.Query{Root: dir.Runs(), ID: run}, task)
	if err != nil {
		return nil, err
	}
	data, err := log.Refused(task)
	if t := log.Task(task); errors.Is(err, fs.ErrNotExist) {
		hint := "run the task again"
		if t.Status.OK() {
			hint = "it needs no approval"
		} else if t.Patch != "" {
			hint += ", or git apply " + t.Patch
		}
		return nil, fmt.Errorf("run %s kept no refused change of task %s, which is %s\nhint: %s", log.Run.ID, task, t.Status, hint)
	}
	k := new(kept)
	if err == nil {
		err = json.Unmarshal(data, k)
	}
	switch {
	case k.Version > keptVersion:
		return nil, fmt.Errorf("the change of task %s was kept in version %d, and this swarm reads up to version %d\nhint: upgrade swarm", task, k.Version, keptVersion)
	case err != nil || len(k.File.Tasks) != 1:
		return nil, fmt.Errorf("cannot read the kept change of task %s: %w\nhint: run the task again", task, cmp.Or(err, fs.ErrInvalid))
	}
	k.File.Path = k.Path
	return k, nil
}
