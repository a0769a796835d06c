package gitops

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// record stores the edited files, and returns the tree of the last Reset with them in it.
func (w *Worktree) record(ctx context.Context, edits []Edit) (plumbing.Hash, error) {
	if tree, ok := w.recordVerbatim(edits); ok {
		return tree, nil
	}
	// The index stays that of the commit, so a later snapshot starts afresh.
	draft := w.indexFile + ".draft"
	_, _ = os.Remove(draft), os.Remove(draft+".lock")
	if err := os.Link(w.indexFile, draft); err != nil {
		if err := copyFile(w.indexFile, draft); err != nil {
			return plumbing.ZeroHash, err
		}
	}
	git := w.git.with("GIT_INDEX_FILE=" + draft)
	var gone, present strings.Builder
	for _, e := range edits {
		if e.Deleted {
			gone.WriteString(e.Path + "\x00")
		} else {
			present.WriteString(e.Path + "\x00")
		}
	}
	for flag, input := range map[string]string{"--force-remove": gone.String(), "--add": present.String()} {
		if input == "" {
			continue
		}
		if _, err := git.feed(ctx, input, "update-index", flag, "--replace", "-z", "--stdin"); err != nil {
			return plumbing.ZeroHash, err
		}
	}
	tree, err := git.run(ctx, "write-tree", "--missing-ok") // none is; looking for each one is half the cost
	return plumbing.NewHash(tree), err
}

// oddPath matches all that git might refuse, or take for one of its own files.
var oddPath = regexp.MustCompile(`(?i)\.git|git~|[^ -~]|[\\:]`)

// recordVerbatim is record for the usual change: a few small files that no attribute
// can convert. It spares git two passes over the index, which grows with the tree.
// For anything else, a fault too, it reports false and leaves the matter to git.
func (w *Worktree) recordVerbatim(edits []Edit) (plumbing.Hash, bool) {
	const fewFiles, smallFile = 50, 1 << 20
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return plumbing.ZeroHash, false
	}
	defer root.Close()
	files := map[string]file{}
	for _, e := range edits {
		if len(edits) > fewFiles || e.Deleted || e.NewSize > smallFile || oddPath.MatchString(e.Path) || w.underAttributes(e.Path) {
			return plumbing.ZeroHash, false
		}
		if files[e.Path], err = w.store.storeFile(root, e.Path, smallFile); err != nil {
			return plumbing.ZeroHash, false
		}
	}
	tree, err := w.store.root(w.head)
	if err == nil {
		tree, err = w.store.objects.apply("", tree, files)
	}
	return tree, err == nil
}

// underAttributes reports whether the user has attributes of their own, or a folder
// above name has a .gitattributes, now or as committed.
func (w *Worktree) underAttributes(name string) bool {
	settings := cmp.Or(os.Getenv("XDG_CONFIG_HOME"), filepath.Join(os.Getenv("HOME"), ".config"))
	if _, err := os.Stat(filepath.Join(settings, "git", "attributes")); err == nil {
		return true
	}
	for dir := name; dir != "."; {
		dir = path.Dir(dir)
		_, now := os.Lstat(filepath.Join(w.Dir, dir, attributesFile))
		if committed, err := w.store.file(w.head, path.Join(dir, attributesFile)); !os.IsNotExist(now) || err != nil || committed != (file{}) {
			return true
		}
	}
	return false
}

var errNotPlain = errors.New("not a small plain file")

func (s *Store) storeFile(root *os.Root, name string, limit int64) (file, error) {
	info, err := root.Lstat(name)
	if err != nil || !info.Mode().IsRegular() {
		return file{}, errNotPlain
	}
	f, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may be a pipe by now
	if err != nil {
		return file{}, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil || int64(len(content)) != info.Size() {
		return file{}, errNotPlain
	}
	stored := file{mode: filemode.Regular}
	if info.Mode()&0o100 != 0 {
		stored.mode = filemode.Executable
	}
	stored.id, err = s.objects.write(&blob{text: string(content)})
	return stored, err
}
