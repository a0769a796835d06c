package gitops

import (
	"context"
	"errors"
	"strings"

	"example.com/swarm/gitops/internal/lines"
)

// ConflictError says that a change and the branch changed the same lines.
type ConflictError struct{ Paths []string }

func (e *ConflictError) Error() string { return "conflict in " + strings.Join(e.Paths, ", ") }

// Rebase applies the change of one commit to onto, with no worktree, and
// returns a commit with that message which is fit to push. Lines that both
// sides inserted at one place are all kept, those of onto first. If onto holds
// the whole change already, it returns onto.
func (s *Store) Rebase(ctx context.Context, change, onto Hash, message string) (Hash, error) {
	c, err := s.Read(change)
	if err != nil {
		return "", err
	}
	edits, errEdits := s.edits(c.Parent, change)
	tree, errTree := s.root(onto)
	if err := errors.Join(errEdits, errTree); err != nil {
		return "", err
	}
	files := map[string]file{}
	var conflict ConflictError
	for _, e := range edits {
		theirs, err := s.objects.lookup(tree, e.path)
		if err != nil {
			return "", err
		}
		switch merged, ok, err := s.merge(e.from, theirs, e.to); {
		case err != nil:
			return "", err
		case !ok:
			conflict.Paths = append(conflict.Paths, e.path)
		case merged != theirs:
			files[e.path] = merged
		}
	}
	if len(conflict.Paths) > 0 {
		return "", &conflict
	}
	if len(files) == 0 {
		return onto, nil
	}
	if tree, err = s.objects.apply("", tree, files); err != nil {
		return "", err
	}
	return s.finalCommit(ctx, onto, tree, message)
}

// merge joins two versions of one file.
func (s *Store) merge(base, theirs, ours file) (merged file, ok bool, err error) {
	if merged, ok = pick(base, theirs, ours); ok {
		return merged, true, nil
	}
	if merged.mode, ok = pick(base.mode, theirs.mode, ours.mode); !ok || !theirs.plain() || !ours.plain() {
		return file{}, false, nil
	}
	if merged.id, ok = pick(base.id, theirs.id, ours.id); ok {
		return merged, true, nil
	}
	var texts [3]string
	for i, f := range []file{base, theirs, ours} {
		if texts[i], ok, err = s.text(f); err != nil || !ok {
			return file{}, false, err
		}
	}
	text, ok := lines.Merge(texts[0], texts[1], texts[2])
	if !ok {
		return file{}, false, nil
	}
	merged.id, err = s.objects.write(&blob{text: text})
	return merged, true, err
}

// pick merges a value that only one side changed, or both in the same way.
func pick[T comparable](base, theirs, ours T) (T, bool) {
	if ours == base {
		return theirs, true
	}
	return ours, theirs == base || theirs == ours
}
