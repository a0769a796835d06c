package answer

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"example.com/swarm/gitops"
)

// revertOnto returns a commit above onto that takes back a change. A merge does that, so later
// work on the same lines is a [gitops.ConflictError] and is never lost.
func revertOnto(
	ctx context.Context, store *gitops.Store, change gitops.Commit, onto gitops.Hash, taskFile string,
) (gitops.Hash, error) {
	paths, err := store.Changed(change.Parent, change.Hash)
	if err != nil {
		return "", err
	}
	// A task's only edit to its task file is a tick, which would conflict with those next to it.
	hasTicked := slices.Contains(paths, taskFile)
	paths = slices.DeleteFunc(paths, func(name string) bool { return name == taskFile })
	if len(paths) > 0 {
		inverse, err := store.Graft(change.Hash, change.Parent, paths)
		if err != nil {
			return "", err
		}
		onto, err = store.Rebase(ctx, inverse, onto, "Revert\n")
		if err != nil {
			return "", err
		}
	}
	if !hasTicked {
		return onto, nil
	}

	before, errBefore := store.ReadFile(change.Parent, taskFile)
	after, errAfter := store.ReadFile(change.Hash, taskFile)
	now, errNow := store.ReadFile(onto, taskFile)
	if errors.Is(errNow, fs.ErrNotExist) {
		return onto, nil
	}
	if err := errors.Join(errBefore, errAfter, errNow); err != nil {
		return "", err
	}
	return store.Rewrite(onto, taskFile, untick(before, after, now))
}

// untick returns a checklist as it is now, with the box emptied that was ticked between two earlier
// versions. If the item has been reworded or removed since, it is another task, and nothing changes.
func untick(before, after, now string) string {
	linesBefore := strings.Split(before, "\n")
	linesAfter := strings.Split(after, "\n")
	lines := strings.Split(now, "\n")
	if len(linesBefore) != len(linesAfter) {
		return now
	}
	for i, ticked := range linesAfter {
		empty := linesBefore[i]
		if empty == ticked {
			continue
		}
		// Several items may read the same, so the item is known by its place among those.
		rank := slices.Index(linesLike(linesAfter, empty, ticked), i)
		if alike := linesLike(lines, empty, ticked); rank < len(alike) {
			lines[alike[rank]] = empty
		}
	}
	return strings.Join(lines, "\n")
}

// linesLike returns the numbers of the lines that are one of two texts.
func linesLike(lines []string, a, b string) []int {
	var numbers []int
	for i, line := range lines {
		if line == a || line == b {
			numbers = append(numbers, i)
		}
	}
	return numbers
}
