package workspace

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// shownAt returns the path at which commands are to see every worktree, or "".
// Beside the checkout, ../sibling means what it means to the user, and no
// folder on the way is hidden, as the cache folder is.
func shownAt(target *gitops.Target, host *sandbox.Host) string {
	shown := target.Checkout + "-swarm"
	if target.Checkout == "" {
		shown = "/swarm/" + cmp.Or(strings.Trim(strings.TrimSuffix(path.Base(target.URL), ".git"), "./"), "repo")
	}
	if !host.CanShow(shown, nil) {
		return ""
	}
	for _, err := os.Lstat(shown); err == nil; _, err = os.Lstat(shown) {
		shown += "_" // a real folder of that name may be one that commands need
	}
	return shown
}

// linkSiblings lets ../NAME reach the allowed folders beside the checkout, from
// a worktree that commands see where it really is.
func (w *Workspace) linkSiblings(s tasks.Sandbox) {
	for _, allowed := range slices.Concat(s.Read, s.Write) {
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(allowed, "~/") {
			allowed = home + allowed[1:]
		}
		rest, err := filepath.Rel(filepath.Dir(w.pool.checkout), allowed)
		name, _, _ := strings.Cut(rest, "/")
		link := filepath.Join(w.Dir, "..", name)
		if err == nil && name != "." && name != ".." && link != w.Notes && link != homeOf(w.Notes) {
			// It fails if the link is there from before.
			_ = os.Symlink(filepath.Join(w.pool.checkout, "..", name), link)
		}
	}
}

// homeOf returns the home folder of the worktree that has these notes. What
// setup puts there is kept and guarded like what it puts in the worktree.
func homeOf(notes string) string { return notes + ".home" }
