package rules

import "example.com/swarm/gitops"

// Tests sorts the files of a change by their part in the proof.
type Tests struct {
	All []string // every test file that it touches
	// Restore is what to put back to get the tests as they were. It is empty
	// unless the change touches an existing test that the task does not own.
	Restore []string
}

// TestsOf finds the test files in a change.
func TestsOf(store *gitops.Store, s *Scope, c Change) (Tests, error) {
	paths, err := store.Changed(c.Base, c.Commit)
	if err != nil {
		return Tests{}, err
	}
	var t Tests
	var created []string
	ownChanged := false
	for _, name := range paths {
		isTest := s.Tests.Match(name)
		if isTest {
			t.All = append(t.All, name)
		} else if !s.guards(name) {
			continue
		}
		switch d, err := store.Diff(c.Base, c.Commit, name); {
		case err != nil:
			return Tests{}, err
		case d.Created && isTest:
			created = append(created, name)
		case d.Created:
		case s.guards(name):
			t.Restore = append(t.Restore, name)
		default:
			ownChanged = true
		}
	}
	// New tests may lean on what is put back, so they go too; but a test that
	// the task owns stays as it is now, and may lean on them.
	if len(t.Restore) > 0 && !ownChanged {
		t.Restore = append(t.Restore, created...)
	}
	return t, nil
}
