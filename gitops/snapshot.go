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

// Snapshot commits the worktree's files on top of the commit of the last Reset,
// which it returns if nothing differs. It leaves out new files that git
// ignores or that skip names, and may be called any number of times.
func (w *Worktree) Snapshot(ctx context.Context, message string, skip func(path string) bool) (Hash, error) {
	if !w.isFolder() {
		return "", errors.New("the worktree is gone")
	}
	// git add would run git inside any repository nested in the worktree, with
	// that repository's configuration. These two commands never do.
	out, err := w.git.run(ctx, "ls-files", "-z", "--modified", "--others", "--exclude-standard")
	if err != nil {
		return "", err
	}
	paths, err := w.withoutNested(ctx, slices.DeleteFunc(fields(out), func(name string) bool { return skip(name) || w.untouched(name) }))
	if err != nil || len(paths) == 0 {
		return w.head, err
	}
	// The index stays that of the commit, so a later snapshot starts afresh.
	draft := w.index() + ".draft"
	_, _ = os.Remove(draft), os.Remove(draft+".lock")
	if err := os.Link(w.index(), draft); err != nil {
		if err := copyFile(w.index(), draft); err != nil {
			return "", err
		}
	}
	git := w.git.with("GIT_INDEX_FILE=" + draft)
	var gone, present strings.Builder
	for _, name := range paths {
		if w.holdsFile(name) {
			present.WriteString(name + "\x00")
		} else {
			gone.WriteString(name + "\x00")
		}
	}
	for flag, input := range map[string]string{"--force-remove": gone.String(), "--add": present.String()} {
		if input == "" {
			continue
		}
		if _, err := git.feed(ctx, input, "update-index", flag, "--replace", "-z", "--stdin"); err != nil {
			return "", err
		}
	}
	tree, err := git.run(ctx, "write-tree", "--missing-ok") // none is; looking for each one is half the cost
	if err != nil {
		return "", err
	}
	if base, err := w.store.root(w.head); err != nil || base.String() == tree {
		return w.head, err
	}
	return w.store.commit(w.head, Hash(tree).id(), message)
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
	for dir := filepath.Dir(name); dir != "."; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(filepath.Join(w.Dir, dir)); err != nil || !info.IsDir() {
			return false
		}
	}
	info, err := os.Lstat(filepath.Join(w.Dir, name))
	return err == nil && (info.Mode().IsRegular() || info.Mode()&os.ModeSymlink != 0)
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
