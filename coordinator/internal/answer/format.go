package answer

import (
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// The versions of the stored forms of a refused change, and of a run's plan.
const (
	formatVersion = 1
	planVersion   = 1
)

// The types of this file are those stored forms. Users keep such files from one release to the
// next, so a JSON name here may never change, whatever the Go names are. The golden files in
// testdata hold that.

// storedChange is all that it takes to land a refused change on another day. It is kept with
// the run's log, so that an edit of the task file does not change what a person approves.
type storedChange struct {
	Version int `json:"version"`
	// File has the run's settings and the one task, but no agents. Its JSON form is a task file.
	File        tasks.File     `json:"file"`
	FilePath    string         `json:"path"`
	Place       storedPlace    `json:"place"`
	SavedName   string         `json:"name"`
	Scope       storedScope    `json:"scope"`
	Commit      string         `json:"commit"`
	Since       string         `json:"since"`
	Refusal     *storedRefusal `json:"refusal"` // Nil if the change was only not confirmed.
	NeedsReview bool           `json:"review"`
}

// storedPlan is all that it takes to retry or undo the tasks of a run, besides its log.
type storedPlan struct {
	Version int `json:"version"`
	// File has the run's settings, with what its flags have set. It has no tasks and no tools.
	File     tasks.File  `json:"file"`
	FilePath string      `json:"path"`
	Source   string      `json:"source"` // The pull request's branch is named after this.
	Place    storedPlace `json:"place"`
	// Withheld names the agents that File lacks, because their settings may hold a credential.
	Withheld []string     `json:"withheld,omitempty"`
	Peers    []storedPeer `json:"peers"`
	Tasks    []storedTask `json:"tasks"`
}

type storedTask struct {
	Spec    tasks.Task `json:"task"` // Its JSON form is that of a task file.
	Again   bool       `json:"again,omitempty"`
	Flags   bool       `json:"flags,omitempty"`
	Written []string   `json:"written,omitempty"`
	Flaw    string     `json:"flaw,omitempty"`
	Kept    storedWork `json:"kept,omitzero"` // What a retry of the task has started from.
}

// storedWork is a change that has not landed. The commit may have left the store, or be unknown.
type storedWork struct {
	Commit string `json:"commit,omitempty"`
	Patch  string `json:"patch,omitempty"` // The path of a file.
}

// storedPlace is where the change was meant to land.
type storedPlace struct {
	Repo   string `json:"repo"`
	Branch string `json:"branch"`
	Where  string `json:"where"` // The same in words.
}

type storedScope struct {
	Owns     []string     `json:"Owns"`
	Extends  []string     `json:"Extends"`
	Protect  []string     `json:"Protect"`
	Tests    []string     `json:"Tests"`
	TaskFile string       `json:"TaskFile"`
	Check    string       `json:"Check"`
	Lines    int          `json:"Lines"`
	Bytes    int          `json:"Bytes"`
	Flags    bool         `json:"Flags,omitempty"`
	Written  []string     `json:"Written,omitempty"`
	Peers    []storedPeer `json:"Peers"`
	Trust    []string     `json:"Trust"`
	Seen     []string     `json:"Seen,omitempty"`
}

type storedPeer struct {
	ID   string   `json:"ID"`
	Owns []string `json:"Owns,omitempty"`
	Goal string   `json:"Goal,omitempty"`
}

type storedRefusal struct {
	Reason string `json:"Reason"`
	Detail string `json:"Detail"`
	Output string `json:"Output"`
	Final  bool   `json:"Final,omitempty"`
	GaveUp bool   `json:"GaveUp,omitempty"`
}

func storeScope(s rules.Scope) storedScope {
	stored := storedScope{
		Owns:     s.Owns,
		Extends:  s.Extends,
		Protect:  s.Protect,
		Tests:    s.Tests,
		TaskFile: s.TaskFile,
		Check:    s.Check,
		Lines:    s.Lines,
		Bytes:    s.Bytes,
		Flags:    s.Flags,
		Written:  s.Written,
		Peers:    []storedPeer{},
		Trust:    s.Trust,
		Seen:     s.Seen,
	}
	for _, peer := range s.Peers {
		stored.Peers = append(stored.Peers, storedPeer{ID: peer.ID, Owns: peer.Owns, Goal: peer.Goal})
	}
	return stored
}

func (s storedScope) scope() rules.Scope {
	scope := rules.Scope{
		Owns:     s.Owns,
		Extends:  s.Extends,
		Protect:  s.Protect,
		Tests:    s.Tests,
		TaskFile: s.TaskFile,
		Check:    s.Check,
		Lines:    s.Lines,
		Bytes:    s.Bytes,
		Flags:    s.Flags,
		Written:  s.Written,
		Trust:    s.Trust,
		Seen:     s.Seen,
	}
	for _, peer := range s.Peers {
		scope.Peers = append(scope.Peers, rules.Peer{ID: peer.ID, Owns: peer.Owns, Goal: peer.Goal})
	}
	return scope
}

func storeRefusal(r *rules.Refusal) *storedRefusal {
	if r == nil {
		return nil
	}
	return &storedRefusal{
		Reason: string(r.Reason),
		Detail: r.Detail,
		Output: r.Output,
		Final:  r.Final,
		GaveUp: r.GaveUp,
	}
}

func (r *storedRefusal) refusal() *rules.Refusal {
	if r == nil {
		return nil
	}
	return &rules.Refusal{
		Reason: event.Reason(r.Reason),
		Detail: r.Detail,
		Output: r.Output,
		Final:  r.Final,
		GaveUp: r.GaveUp,
	}
}
