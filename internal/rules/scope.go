// Package rules decides whether a task may make a change. It looks at the diff
// alone, so it holds for every kind of agent and every way of editing.
//
// [Scope.judge] is the rule for one file, and is a pure function. [Inspect]
// feeds it from a store.
package rules

import (
	"fmt"
	"path"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/tasks"
)

// Scope is all that decides what one task may touch.
type Scope struct {
	Owns, Extends  tasks.Globs
	Protect, Tests tasks.Globs
	TaskFile       string // its path in the repository, if it has one
	Check          string // with the commands behind it, such as make's
	Lines          int    // the size limit; zero for none

	Peers []Peer   // every task of the file, this one too
	Trust []string // this task and those it needs, whose lines it may change
}

// Peer is a task of the same file.
type Peer struct {
	ID   string
	Owns tasks.Globs `json:",omitempty"`
}

// right is what a task may do at a path.
type right int

const (
	nothing right = iota
	add
	own
)

// implicit reports whether the task names no paths, and so owns what nobody
// else does.
func (s *Scope) implicit() bool { return len(s.Owns)+len(s.Extends) == 0 }

// right returns what the task may do to a file, and unless it owns it, why not more.
func (s *Scope) right(d gitops.FileDiff) (r right, why string) {
	switch {
	case d.Path == s.TaskFile:
		return nothing, "it is the task file, which no task may change"
	case s.Protect.Match(d.Path):
		return nothing, fmt.Sprintf("it is protected; to allow this, add %q to protect", "!"+d.Path)
	case s.Owns.Match(d.Path):
		return own, ""
	}
	owner := s.owner(d.Path)
	mend := "; to allow this, add " + d.Path + " to the task's owns"
	switch {
	case s.Extends.Match(d.Path) && owner == "":
		return add, "the task only extends it" + mend
	case owner != "" && (s.implicit() || s.Extends.Match(d.Path)):
		return add, "task " + owner + " owns it" + mend
	case owner != "":
		return nothing, "task " + owner + " owns it" + mend
	case !s.implicit():
		return nothing, "it is outside the task's paths" + mend
	case s.Tests.Match(d.Path) && !d.Created:
		return add, "it is an existing test" + mend
	case runs(s.Check, d.Path) || slices.Contains(buildFiles, path.Base(d.Path)):
		return add, "it defines the check" + mend
	}
	return own, ""
}

func (s *Scope) owner(name string) string {
	for _, peer := range s.Peers {
		if peer.Owns.Match(name) {
			return peer.ID
		}
	}
	return ""
}

var buildFiles = []string{"Makefile", "makefile", "GNUmakefile", "package.json"}

// guards reports whether the file is part of what tests the repository, and
// not the task's to redefine.
func (s *Scope) guards(name string) bool {
	return (s.Tests.Match(name) || runs(s.Check, name)) && !s.Owns.Match(name)
}
