package workspace

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// Work is what has been done in a workspace.
type Work struct {
	gitops.Work
	// LeftOut has one clause for each kind of file that the commit lacks, with the fix.
	LeftOut []string
}

// Draft is a cheaper [Workspace.Commit], for a look at work that goes on. It does not find out what is left out.
func (w *Workspace) Draft(
	ctx context.Context, t tasks.Task, choose func([]gitops.Edit) []gitops.Edit,
) (gitops.Hash, error) {
	work, err := w.Collect(ctx, "Draft", func(edits []gitops.Edit) []gitops.Edit {
		own, _ := w.ownEdits(t, edits)
		return choose(own)
	})
	return work.Commit, err
}

// ownEdits returns the edits that are a task's work, and the files of setup that it has edited without owning them.
func (w *Workspace) ownEdits(t tasks.Task, edits []gitops.Edit) (own []gitops.Edit, editedSetup []string) {
	for _, e := range edits {
		_, madeBySetup := w.made.Files[e.Path]
		switch {
		case madeBySetup && w.made.has(w.Dir, e.Path):
		case madeBySetup && !t.Owns.Match(e.Path):
			editedSetup = append(editedSetup, e.Path)
		case madeBySetup || !slices.Contains(w.copied, e.Path):
			own = append(own, e)
		}
	}
	return own, editedSetup
}

// Commit commits what differs from the workspace's commit, or returns that commit
// if nothing does. What was copied in stays out. So does what setup made, unless
// it has changed since and the task owns it. Choose picks from the rest before
// anything is stored, as in [gitops.Worktree.Collect].
func (w *Workspace) Commit(
	ctx context.Context, text string, t tasks.Task, choose func([]gitops.Edit) []gitops.Edit,
) (Work, error) {
	var deleted, editedSetup []string
	work, err := w.Collect(ctx, text, func(edits []gitops.Edit) []gitops.Edit {
		deleted = nil
		var own []gitops.Edit
		for _, e := range edits {
			if e.Deleted {
				deleted = append(deleted, e.Path)
			}
		}
		own, editedSetup = w.ownEdits(t, edits)
		return choose(own)
	})
	if err != nil {
		return Work{}, err
	}

	named, braced := w.namedPaths(t)
	ignored, inModules, err := w.LeftOut(ctx, work.Commit, named)
	if err != nil {
		return Work{}, err
	}
	if t.ID != "" {
		for _, name := range w.ignoredWork(ctx, deleted, braced) {
			if !slices.Contains(ignored, name) {
				ignored = append(ignored, name)
			}
		}
	}
	// A clone that setup made is there for every task, and is no work of this one.
	copies := slices.DeleteFunc(slices.Clone(work.Copies), func(dir string) bool {
		_, madeBySetup := w.made.Files[dir]
		return madeBySetup
	})
	return Work{Work: work, LeftOut: slices.Concat(
		leftOut("files that git ignores", ignored, "to land them, take them out of .gitignore"),
		leftOut("edits inside a submodule", inModules, "make them in its own repository"),
		leftOut("edits to what setup made", editedSetup, "to land them, add the files to the task's owns"),
		leftOut("copies of the repository", copies, "only edits outside them land"),
	)}, nil
}

// wasGiven reports whether a file is as setup made it, or was copied from the checkout.
func (w *Workspace) wasGiven(name string) bool {
	return w.made.has(w.Dir, name) || slices.Contains(w.copied, name)
}

// namedPaths returns the task's paths, and apart from them the globs that list names in braces.
func (w *Workspace) namedPaths(t tasks.Task) (named []string, braced tasks.Globs) {
	for _, glob := range slices.Concat(t.Owns, t.Extends) {
		name := strings.TrimSuffix(glob, "/**")
		if strings.Contains(name, "{") && !strings.Contains(name, "*") {
			braced = append(braced, name)
		} else if !w.wasGiven(name) {
			named = append(named, name)
		}
	}
	return named, braced
}

// ignoredWork lists the ignored files that match braced or have the name of a deleted
// file. A file that was moved to an ignored path would otherwise land as deleted, unseen.
func (w *Workspace) ignoredWork(ctx context.Context, deleted []string, braced tasks.Globs) []string {
	if len(deleted)+len(braced) == 0 {
		return nil
	}
	deletedNames := map[string]bool{}
	for _, name := range deleted {
		deletedNames[path.Base(name)] = true
	}
	return slices.DeleteFunc(w.Ignored(ctx), func(name string) bool {
		isWork := deletedNames[path.Base(name)] || braced.Match(name)
		return !isWork || w.wasGiven(name)
	})
}

func leftOut(what string, paths []string, fix string) []string {
	if len(paths) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s are left out (%s); %s", what, message.List(paths, 5), fix)}
}
