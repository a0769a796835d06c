package gitops

import (
	"context"
	"errors"
	"path"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
)

// ConflictError says that a change and the branch cannot both be kept.
type ConflictError struct{ Paths []string }

func (e *ConflictError) Error() string { return "conflict in " + strings.Join(e.Paths, ", ") }

// Rebase applies the change of one commit to onto, and returns a commit with
// that message which is fit to push. The result is git's wherever git merges.
// Beyond that, whole units that both sides inserted at one place are all kept,
// those of onto first. If onto holds the whole change already, it returns onto.
func (s *Store) Rebase(ctx context.Context, change, onto Hash, message string) (Hash, error) {
	c, err := s.Read(change)
	if err != nil {
		return "", err
	}
	edits, errEdits := s.edits(c.Parent, change)
	tip, errTip := s.root(onto)
	if err := errors.Join(errEdits, errTip); err != nil {
		return "", err
	}
	var tree plumbing.Hash
	switch apart, err := s.apart(c, edits, onto); {
	case err != nil:
		return "", err
	case apart:
		files := map[string]file{}
		for _, e := range edits {
			files[e.path] = e.to
		}
		tree, err = s.objects.apply("", tip, files)
		if err != nil {
			return "", err
		}
	default:
		if tree, err = s.merge(ctx, c, onto); err != nil {
			return "", err
		}
	}
	if tree == tip {
		return onto, nil
	}
	return s.finalCommit(ctx, onto, tree, message)
}

// apart reports whether there is nothing for git to merge, which is usual and
// saves starting it: onto has changed none of the same files, and neither side
// has taken away a folder that the other has changed.
func (s *Store) apart(c Commit, edits []edit, onto Hash) (bool, error) {
	var failed error
	folder := func(commit Hash, name string) plumbing.Hash {
		tree, errRoot := s.root(commit)
		id, err := s.objects.folder(tree, name)
		failed = errors.Join(failed, errRoot, err)
		return id
	}
	for _, e := range edits {
		if theirs, err := s.file(onto, e.path); err != nil || theirs != e.from {
			return false, err
		}
		for dir := path.Dir(e.path); dir != "."; dir = path.Dir(dir) {
			base, theirs := folder(c.Parent, dir), folder(onto, dir)
			if base != theirs && (theirs.IsZero() || folder(c.Hash, dir).IsZero()) {
				return false, failed
			}
		}
	}
	return true, failed
}
