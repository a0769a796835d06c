// Package rules decides whether a task may make a change. It looks at the diff
// alone, so it holds for every kind of agent and every way of editing.
//
// [Scope.judge] is the rule for one file, and is a pure function. [Inspect]
// feeds it from a store.
package rules

import (
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// Scope is all that decides what one task may touch.
type Scope struct {
	Owns, Extends  tasks.Globs
	Protect, Tests tasks.Globs
	TaskFile       string // its path in the repository, if it has one
	Check          string // the check's command
	Lines, Bytes   int    // the size limits; zero for none
	Flags          bool   `json:",omitempty"` // the task was given as flags, so advice names those
	// Approved is set for a change that a person has seen. It owns all that can
	// be owned, and only fresh work is not its to change.
	Approved bool `json:",omitempty"`
	// Written is Owns with the placeholders of a list, for advice.
	Written tasks.Globs `json:",omitempty"`
	// Flaw says why the task could not be made from its item, if so.
	Flaw string `json:"-"`

	Peers []Peer   // every task of the file, this one too
	Trust []string // this task and those it needs, whose paths and lines it may change
	Seen  []string `json:",omitempty"` // the tasks whose changes it started from before they had landed, and which so are not fresh
}

// Peer is a task of the same file.
type Peer struct {
	ID   string
	Owns tasks.Globs `json:",omitempty"`
	Goal string      `json:",omitempty"` // its hash, where other files have the same ids, as checklists do
}

func (p Peer) is(m message.Mark) bool { return p.ID == m.ID && (p.Goal == "" || p.Goal == m.Goal) }

// right is what a task may do at a path.
type right int

const (
	nothing right = iota
	add
	own
)

// implicit reports whether the task names no paths, and so owns what nobody
// else does.
func (s *Scope) implicit() bool { return len(s.Owns)+len(s.Extends) == 0 && !s.Approved }

// OwnsByName reports whether the task's owns lets it do anything to a path, fresh work aside.
func (s *Scope) OwnsByName(name string) bool {
	return s.Owns.Match(name) && name != s.TaskFile && !s.Protect.Match(name)
}

// file is the change to one path.
type file struct {
	gitops.FileDiff
	generated, moved bool
	definesCheck     bool // All of the file does.
}

// bar is why a task may not do more to a file, or to a line of it.
type bar struct {
	why       string
	claimable bool // owning the path would lift it
	protected bool // by protect
	fresh     bool
	taskFile  bool
	test      bool // it guards an existing test
}

// final reports whether not even a person can lift the bar.
func (b bar) final() bool { return b.protected || b.fresh || b.taskFile }

// grant returns what the task may do to a file, and unless it owns it, why not more.
func (s *Scope) grant(f file) (right, bar) {
	switch owned := s.Approved || s.Owns.Match(f.Path); {
	case f.Path == s.TaskFile:
		return nothing, bar{why: "it is the task file, which no task may change", taskFile: true}
	case s.Protect.Match(f.Path):
		return nothing, bar{why: "it is protected", protected: true, claimable: !owned && !s.implicit()}
	case owned:
		return own, bar{}
	}
	r, why := s.unowned(f)
	if r == add && f.generated && !f.Deleted { // its lines are nobody's
		return own, bar{}
	}
	return r, bar{why: why, claimable: true, test: !f.Created && s.Tests.Match(f.Path)}
}

// unowned is grant for a path that is not in the task's owns.
func (s *Scope) unowned(f file) (r right, why string) {
	switch owner := s.owner(f.Path); {
	case s.Extends.Match(f.Path) && owner == "":
		return add, "the task only extends it"
	case !s.implicit() && owner == "":
		return nothing, "it is outside the task's paths"
	case !s.implicit() && !s.Extends.Match(f.Path):
		return nothing, "task " + owner + " owns it"
	case s.implicit() && f.Created && !f.moved && compiled(f.New):
		return nothing, "it is a compiled program, most likely left by a build"
	case owner != "":
		return add, "task " + owner + " owns it"
	case s.Tests.Match(f.Path) && !f.Created:
		return add, "it is an existing test"
	case f.definesCheck:
		return add, "it defines the check"
	}
	return own, ""
}

// owner returns another task that owns a path, but for those that this one needs.
func (s *Scope) owner(name string) string {
	for _, peer := range s.Peers {
		if peer.Owns.Match(name) && !slices.Contains(s.Trust, peer.ID) {
			return peer.ID
		}
	}
	return ""
}

// compiled reports whether content starts as ELF, Mach-O, a Java class, PE or a
// static library does.
func compiled(content string) bool {
	magic := []string{"\x7fELF", "\xcf\xfa\xed\xfe", "\xce\xfa\xed\xfe", "\xca\xfe\xba\xbe", "MZ", "!<arch>\n"}
	return slices.ContainsFunc(magic, func(m string) bool { return strings.HasPrefix(content, m) }) && strings.Contains(content, "\x00")
}
