package gitops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

// maxPatch bounds the bytes of the files in one patch, which is held in memory.
const maxPatch = 40 << 20

// Patches returns the change of each commit in a form that git apply takes. If
// a change holds tens of megabytes, its largest files are left out, and the
// patch starts by saying so.
func (s *Store) Patches(ctx context.Context, commits ...Hash) ([]string, error) {
	commits, patches := slices.Clone(commits), make([]string, len(commits))
	var input strings.Builder
	for i := range commits {
		var err error
		if commits[i], patches[i], err = s.lighten(commits[i]); err != nil {
			return nil, err
		}
		input.WriteString(string(commits[i]) + "\n")
	}
	out, err := s.git.feed(ctx, input.String(), "diff-tree", "--stdin", "--always", "--root", "--patch", "--binary")
	if err != nil {
		return nil, err
	}
	// Each patch follows its commit's hash, which no line of a patch can equal.
	for i := len(commits) - 1; i >= 0; i-- {
		header := string(commits[i]) + "\n"
		at := strings.LastIndex(out, "\n"+header) + 1
		if !strings.HasPrefix(out[at:], header) {
			return nil, fmt.Errorf("git diff-tree: no patch for %s", commits[i])
		}
		out, patches[i] = out[:at], patches[i]+out[at+len(header):]
	}
	return patches, nil
}

// lighten returns a change whose patch fits in memory, and a note on what it lacks.
func (s *Store) lighten(change Hash) (light Hash, note string, err error) {
	c, err := s.Read(change)
	if err != nil {
		return "", "", err
	}
	edits, err := s.Edits(c.Parent, change)
	if err != nil {
		return "", "", err
	}
	slices.SortStableFunc(edits, func(a, b Edit) int { return cmp.Compare(a.OldSize+a.NewSize, b.OldSize+b.NewSize) })
	var paths []string
	var total int64
	for _, e := range edits {
		if total += e.OldSize + e.NewSize; total > maxPatch {
			break
		}
		paths = append(paths, e.Path)
	}
	if len(paths) == len(edits) {
		return change, "", nil
	}
	note = fmt.Sprintf("# For their size, %d file(s) are left out of this patch, such as %q.\n# The whole change is commit %s in %s.\n",
		len(edits)-len(paths), edits[len(edits)-1].Path, change, s.gitDir)
	light, err = s.graft(c.Parent, change, paths)
	return light, note, err
}
