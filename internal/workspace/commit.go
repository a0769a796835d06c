package workspace

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/tasks"
)

// Commit commits what differs from the workspace's commit, or returns that commit
// if nothing does. What was copied in stays out. So does what setup made, unless
// it has changed since and the task owns it. Choose picks from the rest, before
// anything is stored.
//
// The note says which of the task's work is not in the commit, if any.
func (w *Workspace) Commit(ctx context.Context, message string, t tasks.Task, choose func([]gitops.Edit) []gitops.Edit) (commit gitops.Hash, note string, err error) {
	var dropped []string
	deleted := map[string]bool{} // by base name
	commit, err = w.Worktree.Commit(ctx, message, func(edits []gitops.Edit) []gitops.Edit {
		return choose(slices.DeleteFunc(edits, func(e gitops.Edit) bool {
			if e.Deleted {
				deleted[path.Base(e.Path)] = true
			}
			switch _, made := w.made.Files[e.Path]; {
			case !made:
				return slices.Contains(w.copied, e.Path)
			case w.made.has(w.Dir, e.Path):
				return true
			case t.Owns.Match(e.Path):
				return false
			}
			dropped = append(dropped, e.Path)
			return true
		}))
	})
	if err != nil {
		return "", "", err
	}
	given := func(name string) bool { return w.made.has(w.Dir, name) || slices.Contains(w.copied, name) }
	var named []string
	var braced tasks.Globs
	for _, glob := range slices.Concat(t.Owns, t.Extends) {
		if name := strings.TrimSuffix(glob, "/**"); strings.Contains(name, "{") && !strings.Contains(name, "*") {
			braced = append(braced, name)
		} else if !given(name) {
			named = append(named, name)
		}
	}
	ignored, inModules, err := w.LeftOut(ctx, commit, named)
	if t.ID != "" && len(deleted)+len(braced) > 0 { // or else a file that was moved there would land as deleted
		for _, name := range w.Ignored(ctx) {
			if (deleted[path.Base(name)] || braced.Match(name)) && !given(name) && !slices.Contains(ignored, name) {
				ignored = append(ignored, name)
			}
		}
	}
	notes := slices.Concat(
		leftOut("files that git ignores", ignored, "to land them, take them out of .gitignore"),
		leftOut("edits inside a submodule", inModules, "make them in its own repository"),
		leftOut("edits to what setup made", dropped, "to land them, add the files to the task's owns"))
	return commit, strings.Join(notes, "; and "), err
}

func leftOut(what string, paths []string, mend string) []string {
	if len(paths) == 0 {
		return nil
	}
	names := strings.Join(paths[:min(len(paths), 5)], ", ")
	if len(paths) > 5 {
		names += fmt.Sprintf(" and %d more", len(paths)-5)
	}
	return []string{fmt.Sprintf("%s are left out (%s); %s", what, names, mend)}
}
