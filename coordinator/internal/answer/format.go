package answer

import (
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// formatVersion is the version of the stored form of a refused change.
const formatVersion = 1

// The types of this file are that stored form. Users keep such files from one release to the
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
	return &storedRefusal{Reason: string(r.Reason), Detail: r.Detail, Output: r.Output, Final: r.Final, GaveUp: r.GaveUp}
}

func (r *storedRefusal) refusal() *rules.Refusal {
	if r == nil {
		return nil
	}
	return &rules.Refusal{Reason: event.Reason(r.Reason), Detail: r.Detail, Output: r.Output, Final: r.Final, GaveUp: r.GaveUp}
}
