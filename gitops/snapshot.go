package gitops

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// Modified lists the tracked files that differ from the commit of the last Reset.
func (w *Worktree) Modified(ctx context.Context) ([]string, error) {
	out, err := w.git.run(ctx, "ls-files", "-z", "--modified")
	return slices.DeleteFunc(fields(out), w.untouched), err
}

// Snapshot is [Worktree.Commit] for all files but those that skip names.
func (w *Worktree) Snapshot(ctx context.Context, message string, skip func(path string) bool) (Hash, error) {
	return w.Commit(ctx, message, func(edits []Edit) []Edit {
		return slices.DeleteFunc(edits, func(e Edit) bool { return skip(e.Path) })
	})
}

// Commit commits the worktree's files on top of the commit of the last Reset,
// which it returns if nothing differs. It leaves out new files that git ignores.
// Before any file is stored, choose picks from the rest; it is not told what has
// moved or has a twin. Commit may be called any number of times.
func (w *Worktree) Commit(ctx context.Context, message string, choose func([]Edit) []Edit) (Hash, error) {
	paths, err := w.differing(ctx)
	if err != nil {
		return "", err
	}
	paths, err = w.withoutNested(ctx, paths)
	if err != nil {
		return "", err
	}
	return w.commitPaths(ctx, paths, message, choose)
}

// differing lists the paths that differ from the commit of the last Reset, except new
// ones that git ignores. A nested repository is one path, which ends in a slash.
func (w *Worktree) differing(ctx context.Context) ([]string, error) {
	if !w.isFolder() {
		return nil, errors.New("the worktree is gone")
	}
	// git add would run git inside any repository nested in the worktree, with
	// that repository's configuration. git ls-files and git update-index never do.
	out, err := w.git.run(ctx, "ls-files", "-z", "--modified", "--others", "--exclude-standard")
	return slices.DeleteFunc(fields(out), w.untouched), err
}

// commitPaths is [Worktree.Commit] for the files at the given paths.
func (w *Worktree) commitPaths(ctx context.Context, paths []string, message string, choose chooser) (Hash, error) {
	edits, err := w.pending(paths)
	if err != nil {
		return "", err
	}
	edits = choose(edits)
	if len(edits) == 0 {
		return w.head, nil
	}
	tree, err := w.record(ctx, edits)
	if err != nil {
		return "", err
	}
	return w.store.commitIfChanged(w.head, tree, message)
}

// pending describes the files at paths as edits of the commit of the last Reset.
func (w *Worktree) pending(paths []string) ([]Edit, error) {
	attributes := w.store.attributesOf(w.head)
	edits := make([]Edit, len(paths))
	for i, name := range paths {
		old, errOld := w.store.file(w.head, name)
		size, errSize := w.store.objects.size(old)
		generated, errGenerated := attributes.generated(name)
		if err := errors.Join(errOld, errSize, errGenerated); err != nil {
			return nil, err
		}
		edits[i] = Edit{Path: name, Created: old == file{}, Deleted: !w.holdsFile(name), OldSize: size, Generated: generated}
		if info, err := os.Lstat(filepath.Join(w.Dir, name)); err == nil && !edits[i].Deleted {
			edits[i].NewSize = info.Size()
		}
	}
	return edits, nil
}

// LeftOut finds work that a commit made by [Worktree.Commit] lacks: those of the
// named files and folders that git ignores, and what differs inside submodules.
func (w *Worktree) LeftOut(ctx context.Context, commit Hash, named []string) (ignored, inModules []string, err error) {
	tree, err := w.store.root(commit)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range named {
		f, errFile := w.store.objects.lookup(tree, name)
		folder, errFolder := w.store.objects.folder(tree, name)
		if err := errors.Join(errFile, errFolder); err != nil {
			return nil, nil, err
		}
		if _, err := os.Lstat(filepath.Join(w.Dir, name)); err != nil || f != (file{}) || !folder.IsZero() {
			continue
		}
		if names, _ := w.git.ignored(ctx, name); len(names) > 0 {
			ignored = append(ignored, name)
		}
	}
	inModules, err = w.editsInModules(ctx, "", w.head)
	return ignored, inModules, err
}

// Ignored lists the files that git ignores.
func (w *Worktree) Ignored(ctx context.Context) []string {
	names, _ := w.git.ignored(ctx) // they are only for a note
	return names
}

// ignored lists the files that git ignores, at some paths or else anywhere.
func (r runner) ignored(ctx context.Context, paths ...string) ([]string, error) {
	out, err := r.run(ctx, append([]string{"ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--"}, paths...)...)
	return fields(out), err
}

// untouched reports whether a file is byte for byte as committed. Git calls it
// modified all the same if it was committed before a rule for its line endings.
func (w *Worktree) untouched(name string) bool {
	committed, err := w.store.file(w.head, name)
	if err != nil || !committed.plain() || !w.holdsFile(name) {
		return false
	}
	name = filepath.Join(w.Dir, name)
	info, err := os.Lstat(name)
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxBlob || (info.Mode()&0o100 != 0) != (committed.mode == filemode.Executable) {
		return false
	}
	content, err := os.ReadFile(name)
	return err == nil && plumbing.ComputeHash(plumbing.BlobObject, content) == committed.id
}

// holdsFile reports whether a file or a link stands at name, and not merely
// behind a link to a folder.
func (w *Worktree) holdsFile(name string) bool {
	if !w.isInside(filepath.Dir(name)) {
		return false
	}
	info, err := os.Lstat(filepath.Join(w.Dir, name))
	return err == nil && (info.Mode().IsRegular() || info.Mode()&os.ModeSymlink != 0)
}

// isInside reports whether dir is a folder of the worktree with no link on the way to it.
func (w *Worktree) isInside(dir string) bool {
	for ; dir != "."; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(filepath.Join(w.Dir, dir)); err != nil || !info.IsDir() {
			return false
		}
	}
	return true
}

// withoutNested replaces each repository that a worker made, as cargo new
// does, by its files. git would record a link to a commit that no one else has.
func (w *Worktree) withoutNested(ctx context.Context, paths []string) ([]string, error) {
	var files []string
	for _, name := range paths {
		if !strings.HasSuffix(name, "/") {
			files = append(files, name)
			continue
		}
		root, err := os.OpenRoot(w.Dir)
		if err != nil {
			return nil, err
		}
		if err := errors.Join(root.RemoveAll(name+".git"), root.Close()); err != nil {
			return nil, err
		}
		out, err := w.git.run(ctx, "ls-files", "-z", "--others", "--exclude-standard", "--", name)
		if err != nil {
			return nil, err
		}
		inner, err := w.withoutNested(ctx, slices.DeleteFunc(fields(out), func(inner string) bool { return inner == name }))
		if err != nil {
			return nil, err
		}
		files = append(files, inner...)
	}
	return files, nil
}
