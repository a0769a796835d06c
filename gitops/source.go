package gitops

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
)

// sourceOf returns the commit from which the worker took the files that it then
// edited. The commit files holds them as they are now.
//
// The last checkout names that commit, unless a reset came after it. The reflog does
// not say whether a reset replaced the files, so the commit that is most like them wins.
func (h *history) sourceOf(ctx context.Context, files Hash) (Hash, error) {
	base := h.tree.head
	if _, err := h.root.Lstat(originFolder); err != nil {
		return base, nil // The worker has deleted or replaced its repository, which changes no file.
	}
	var candidates []Hash
	for _, v := range slices.Backward(h.visits()) {
		candidate, err := h.forkPoint(ctx, v.first)
		if err != nil {
			return "", err
		}
		// A pull or a merge may have brought in newer commits of the branch during the visit.
		if candidate != base && candidate != "" {
			shared := Hash(h.git.value(ctx, "merge-base", string(v.last), string(base)))
			if shared != "" && h.contains(ctx, shared, candidate) {
				candidate = shared
			}
		}
		if !slices.Contains(candidates, candidate) {
			candidates = append(candidates, candidate)
		}
	}
	return h.tree.store.nearest(ctx, files, candidates)
}

// visit is a stretch of the reflog in which HEAD jumped to first, and then only grew until it was last.
type visit struct{ first, last Hash }

// visits returns the visit that the last checkout began, and those after it.
func (h *history) visits() []visit {
	visits := []visit{{h.tree.head, h.tree.head}}
	for _, m := range h.reflog(".git/logs/HEAD") {
		switch {
		case m.from == m.to:
		case m.action == "checkout", strings.HasSuffix(m.action, "(start)"), strings.HasSuffix(m.action, "(abort)"):
			visits = []visit{{m.to, m.to}}
		case m.action == "reset":
			visits = append(visits, visit{m.to, m.to})
		case m.from == "": // An orphan branch keeps the files or drops them all, by how it was made.
			visits = append(visits, visit{})
		default:
			visits[len(visits)-1].last = m.to
		}
	}
	if h.head(".git") == "" {
		visits = append(visits, visit{})
	}
	return visits
}

// nearest returns the first of the candidates that differs from commit in the fewest lines.
func (s *Store) nearest(ctx context.Context, commit Hash, candidates []Hash) (Hash, error) {
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	var best Hash
	least := math.MaxInt
	for _, candidate := range candidates {
		out, err := s.git.run(ctx, "diff-tree", "-r", "--numstat", treeish(candidate), treeish(commit))
		if err != nil {
			return "", err
		}
		distance := 0
		for line := range strings.Lines(out) {
			distance++ // This counts binary and empty files too.
			for _, column := range strings.SplitN(line, "\t", 3)[:2] {
				lines, _ := strconv.Atoi(column)
				distance += lines
			}
		}
		if distance < least {
			best = candidate
			least = distance
		}
	}
	return best, nil
}

// treeish returns a name for the files of commit that git takes, also for the zero Hash.
func treeish(commit Hash) string {
	if commit == "" {
		return emptyTree.String()
	}
	return string(commit)
}

// restored lists the changed files that the worker took from an older commit, as
// git checkout COMMIT -- FILE does. Either the file has an older version now, or the worker's
// index has, since that version stays there when the file is edited further.
//
// Undone are the files whose staged version is from a tip that this store has seen, so
// that they lose work which arrived since. A version that is not staged may be an edit by hand.
func (h *history) restored(ctx context.Context, files Hash) (restored, undone []string, err error) {
	s := h.tree.store
	changed, err := s.edits(h.tree.head, files)
	if err != nil {
		return nil, nil, err
	}
	// An index that git cannot read has nothing staged.
	staged := map[string]file{}
	for _, e := range parseRawDiff(h.git.value(ctx, "diff-index", "--cached", "-z", string(h.head(".git")))) {
		staged[e.path] = e.to
	}

	ancestors := s.recentAncestors(h.tree.head)
	for _, e := range changed {
		var isOld, losesWork bool
		for _, commit := range ancestors {
			old, err := s.file(commit, e.path)
			if err != nil {
				return nil, nil, err
			}
			if old == (file{}) || old == e.from {
				continue
			}
			isStaged := old == staged[e.path]
			isOld = isOld || isStaged || old == e.to
			losesWork = losesWork || (isStaged && s.wasTip(commit))
		}
		if isOld {
			restored = append(restored, e.path)
		}
		if losesWork {
			undone = append(undone, e.path)
		}
	}
	return restored, undone, nil
}

// recentAncestors returns up to 100 first parents of commit, newest first.
func (s *Store) recentAncestors(commit Hash) []Hash {
	var ancestors []Hash
	for len(ancestors) < 100 && commit != "" {
		c, err := s.Read(commit)
		if err != nil || c.Parent == "" {
			break
		}
		commit = c.Parent
		ancestors = append(ancestors, commit)
	}
	return ancestors
}

// wasTip reports whether this store has seen the target's branch at commit.
func (s *Store) wasTip(commit Hash) bool {
	s.trailsMu.RLock()
	defer s.trailsMu.RUnlock()
	for name, trail := range s.trails {
		if trail.all[commit] && s.isLandingRef("refs/heads/"+name) {
			return true
		}
	}
	return false
}
