package rules

import (
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/checkfiles"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/script"
)

func (s *Scope) check() checkfiles.Check {
	return checkfiles.Check{Command: s.Check, IsTest: s.Tests.Match}
}

// CheckFiles returns the files that define the check for a change from base to commit.
func CheckFiles(store *gitops.Store, s *Scope, base, commit gitops.Hash) (checkfiles.Set, error) {
	return checkfiles.Find(store, s.check(), base, commit)
}

// DefinesCheck reports whether the file at name decides, wholly or in part, what the
// check does. It reads no file, so it misses a script that only another file names.
func (s *Scope) DefinesCheck(name string) bool {
	return checkfiles.FindIn(script.Only(name), s.check()).Has(name)
}

// guards are the parts that a task with no paths may only add to, in a file that is otherwise its own.
var guards = []struct {
	find     func(name, text string) parts.File
	why      string // It is said of lines.
	whyWhole string // It is said of a file that is deleted or cannot be compared.
	isTest   bool
}{
	{checkfiles.Settings, "those settings define the check", "it holds settings that define the check", false},
	{parts.Tests, "that is an existing test", "it holds existing tests", true},
}

// judgeParts returns what is wrong with a change to the guarded parts of a file, or nil.
func judgeParts(d gitops.FileDiff) *violation {
	for _, guard := range guards {
		before, origins := guard.find(d.Path, d.Old).Joined()
		if before == "" {
			continue
		}
		after, _ := guard.find(d.Path, d.New).Joined()
		lines := lost(gitops.FileDiff{Path: d.Path, Old: before, New: after}, nil)
		for i, line := range lines {
			lines[i] = origins[line]
		}
		why := guard.why
		if destroys(d) {
			why = guard.whyWhole
		}
		if len(lines) > 0 || destroys(d) {
			return describe(d, slices.Compact(lines), bar{claimable: true, test: guard.isTest}, onlyAdding+why)
		}
	}
	return nil
}
