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
	"example.com/swarm/internal/script"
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

// grant is a right, and unless that is own, why it is not more.
type grant struct {
	right     right
	why       string
	claimable bool // naming the path in the task would give more
}

// grant returns what the task may do to a file.
func (s *Scope) grant(d gitops.FileDiff) grant {
	switch {
	case d.Path == s.TaskFile:
		return grant{nothing, "it is the task file, which no task may change", false}
	case s.Protect.Match(d.Path):
		return grant{nothing, fmt.Sprintf("it is protected; to allow this, add %q to protect", "!"+d.Path), false}
	case s.Owns.Match(d.Path):
		return grant{right: own}
	}
	owner := s.owner(d.Path)
	switch {
	case s.Extends.Match(d.Path) && owner == "":
		return grant{add, "the task only extends it", true}
	case owner != "" && (s.implicit() || s.Extends.Match(d.Path)):
		return grant{add, "task " + owner + " owns it", true}
	case owner != "":
		return grant{nothing, "task " + owner + " owns it", true}
	case !s.implicit():
		return grant{nothing, "it is outside the task's paths", true}
	case s.Tests.Match(d.Path) && !d.Created:
		return grant{add, "it is an existing test", true}
	case script.Runs(s.Check, d.Path) || slices.Contains(buildFiles, path.Base(d.Path)):
		return grant{add, "it defines the check", true}
	}
	return grant{right: own}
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
	return (s.Tests.Match(name) || script.Runs(s.Check, name)) && !s.Owns.Match(name)
}
