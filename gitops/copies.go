package gitops

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
)

// pathsAndCopies lists the files that differ from the commit of the last Reset, and
// apart from them the new folders that hold a second copy of the repository.
func (w *Worktree) pathsAndCopies(ctx context.Context) (paths, copies []string, err error) {
	paths, err = w.differing(ctx)
	if err != nil {
		return nil, nil, err
	}
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return nil, nil, err
	}
	defer root.Close()

	inCopy := func(name string) bool {
		return slices.ContainsFunc(copies, func(dir string) bool { return strings.HasPrefix(name, dir+"/") })
	}
	seen := map[string]bool{}
	dropCopies := func() {
		for _, name := range paths {
			for i, c := range name {
				dir := name[:i]
				if c != '/' || seen[dir] || inCopy(dir) {
					continue
				}
				seen[dir] = true
				if w.isCopy(root, dir) {
					copies = append(copies, dir)
				}
			}
		}
		paths = slices.DeleteFunc(paths, inCopy)
	}

	// Copies go first, because withoutNested removes the .git by which they are known.
	dropCopies()
	paths, err = w.withoutNested(ctx, paths)
	if err != nil {
		return nil, nil, err
	}
	dropCopies()
	return paths, copies, nil
}

// isCopy reports whether dir is a new folder that holds the repository's history or its files.
func (w *Worktree) isCopy(root *os.Root, dir string) bool {
	tree, err := w.store.root(w.head)
	if err != nil {
		return false
	}
	tracked, err := w.store.objects.folder(tree, dir)
	if err != nil || !tracked.IsZero() {
		return false
	}
	return linkedGitFolder(root, dir) != "" ||
		w.sharesHistory(root, path.Join(dir, ".git")) ||
		w.sharesHistory(root, dir) ||
		w.repeatsFiles(root, dir, tree)
}

// linkedGitFolder returns the folder in which git keeps the state of dir, if
// git worktree add has made dir. Otherwise it returns "".
func linkedGitFolder(root *os.Root, dir string) string {
	_, name, found := strings.Cut(readText(root, path.Join(dir, ".git")), "/.git/worktrees/")
	if !found {
		return ""
	}
	return path.Join(".git/worktrees", path.Base(strings.TrimSpace(name)))
}

// sharesHistory reports whether gitDir is a git repository that names one of the store's commits.
func (w *Worktree) sharesHistory(root *os.Root, gitDir string) bool {
	if info, err := root.Lstat(path.Join(gitDir, "objects")); err != nil || !info.IsDir() {
		return false
	}
	for _, name := range []string{"HEAD", "packed-refs", "logs/HEAD"} {
		for _, hash := range hashesIn(readText(root, path.Join(gitDir, name))) {
			if _, err := w.store.Read(hash); err == nil {
				return true
			}
		}
	}
	return false
}

// repeatsFiles reports whether dir is a copy of tree that has no .git, as cp and git archive
// make. Such a folder has nine in ten of the tree's paths, and more than half of the tree's
// files are unchanged both there and in their own place. So files that were moved are no copy.
func (w *Worktree) repeatsFiles(root *os.Root, dir string, tree plumbing.Hash) bool {
	const fewestFiles = 3 // Fewer files may be alike by design.
	exists := func(name string) bool {
		_, err := root.Lstat(name)
		return err == nil
	}

	// Nearly all folders fail this cheap test, which spares reading the whole tree.
	top, err := w.store.objects.tree(tree)
	if err != nil {
		return false
	}
	absent := 0
	for _, entry := range top {
		if !exists(path.Join(dir, entry.Name)) {
			absent++
		}
	}
	if absent*2 > len(top) {
		return false
	}

	files, err := w.store.edits("", w.head)
	if err != nil {
		return false
	}
	var present, same int
	for _, f := range files {
		name := path.Join(dir, f.path)
		if !exists(name) {
			continue
		}
		present++
		if exists(f.path) && plumbing.ComputeHash(plumbing.BlobObject, []byte(readText(root, name))) == f.to.id {
			same++
		}
	}
	return same >= fewestFiles && present*10 >= len(files)*9 && same*2 > len(files)
}

// linkedWorktrees lists the folders inside the worktree that git worktree add has
// made, also those that git ignores.
func linkedWorktrees(root *os.Root) []string {
	var dirs []string
	for _, name := range filesBelow(root, ".git/worktrees") {
		if path.Base(name) != "gitdir" {
			continue
		}
		// The file has the path that the sandbox showed. Only its end is the same here.
		dir := path.Dir(strings.TrimSpace(readText(root, name)))
		for strings.Contains(dir, "/") {
			_, dir, _ = strings.Cut(dir, "/")
			if filepath.IsLocal(dir) && linkedGitFolder(root, dir) == path.Dir(name) {
				dirs = append(dirs, dir)
				break
			}
		}
	}
	return dirs
}
