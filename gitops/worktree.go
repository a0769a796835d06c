package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gofrs/flock"

	"example.com/swarm/internal/wipe"
)

const worktreesFolder = "worktrees"

// Worktree is a folder of files that one user at a time checks commits out
// into. Worktrees are kept and used again, since a reset costs far less than a
// checkout and stable paths keep compiler caches warm.
//
// Its index is kept outside the folder and its repository is the store, so
// nothing written in the folder can steer swarm's git. The .git inside is a
// throwaway repository for the worker's own use, in which swarm never runs git.
type Worktree struct {
	Dir   string // the files
	Slot  int    // a small number, from 1, that no other worktree of the store has
	Notes string // a file outside Dir for the caller's own use, which goes when the files go

	store     *Store
	slot      string
	indexFile string
	lock      *flock.Flock
	git       runner
	head      Hash
	given     *given // It is set from Begin until the next Reset.
}

// Worktree takes a worktree that no one is using. Call Reset before use.
func (s *Store) Worktree() (*Worktree, error) {
	for n := 1; ; n++ {
		slot := filepath.Join(s.dir, worktreesFolder, strconv.Itoa(n))
		if err := os.MkdirAll(filepath.Dir(slot), 0o700); err != nil {
			return nil, err
		}
		lock := flock.New(slot + ".lock")
		free, err := lock.TryLock()
		if err != nil {
			return nil, err
		}
		if free {
			w := &Worktree{Dir: filepath.Join(slot, "work"), Notes: filepath.Join(slot, "notes"), Slot: n, store: s, slot: slot, lock: lock}
			w.indexFile = filepath.Join(slot, "index")
			w.git = s.inFolder(w.Dir, w.indexFile)
			return w, nil
		}
	}
}

// inFolder runs git on a folder of files with an index of its own.
func (s *Store) inFolder(dir, index string) runner {
	git := s.git.with("GIT_WORK_TREE="+dir, "GIT_INDEX_FILE="+index).set(s.largeFileSettings()...)
	git.dir = dir
	return git
}

// Reset makes the worktree hold exactly the files of commit, and those other
// files and folders that keep asks for.
func (w *Worktree) Reset(ctx context.Context, commit Hash, keep func(path string) bool) error {
	err := w.reset(ctx, commit, keep)
	if err != nil && ctx.Err() == nil {
		// Whatever a worker or a crash left here, a new folder has none of it.
		if err = wipe.Path(w.slot); err == nil {
			err = w.reset(ctx, commit, keep)
		}
	}
	return err
}

func (w *Worktree) reset(ctx context.Context, commit Hash, keep func(string) bool) error {
	tree, err := w.store.root(commit)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(w.Dir, 0o755); err != nil {
		return err
	}
	if !w.isFolder() {
		return fmt.Errorf("%s is not a folder", w.Dir)
	}
	// Sweeping comes first, so that no stray .gitattributes bends the checkout.
	if err := w.store.sweep(w.Dir, "", tree, keep); err != nil {
		return err
	}
	if _, err := w.git.run(ctx, "read-tree", "--reset", "-u", tree.String()); err != nil {
		return err
	}
	if err := w.checkOutModules(ctx, "", commit); err != nil {
		return err
	}
	w.head = commit
	w.given = nil
	w.store.needTags(ctx)
	return w.makeOwnRepository()
}

// makeOwnRepository gives the worktree a .git that borrows the store's objects.
// A worker can diff, stash and even commit in it.
func (w *Worktree) makeOwnRepository() error {
	dir := filepath.Join(w.Dir, ".git")
	head := cmp.Or(string(w.head), "ref: refs/heads/main")
	return errors.Join(
		w.store.borrowInto(dir, head, w.store.ownRefs(w.head)),
		os.WriteFile(filepath.Join(dir, "config"), []byte(w.store.ownConfig()), 0o644),
		copyFile(w.indexFile, filepath.Join(dir, "index")),
	)
}

// borrowInto makes dir a repository that borrows the store's objects. Head and refs
// are the text of its HEAD and packed-refs files.
func (s *Store) borrowInto(dir, head, refs string) error {
	info := filepath.Join(dir, "objects", "info")
	err := errors.Join(
		os.MkdirAll(info, 0o755),
		os.Mkdir(filepath.Join(dir, "refs"), 0o755),
		os.WriteFile(filepath.Join(info, "alternates"), []byte(filepath.Join(s.gitDir, "objects")+"\n"), 0o644),
		os.WriteFile(filepath.Join(dir, "HEAD"), []byte(head+"\n"), 0o644),
		os.WriteFile(filepath.Join(dir, "packed-refs"), []byte(refs), 0o644),
	)
	if err != nil {
		return err
	}
	err = copyFile(filepath.Join(s.gitDir, "shallow"), filepath.Join(dir, "shallow"))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}

func (s *Store) ownConfig() string {
	text := "[user]\n\tname = swarm\n\temail = swarm@localhost\n[gc]\n\tauto = 0\n[core]\n\ttrustctime = false\n"
	if s.lfs.Load() {
		text += "[filter \"lfs\"]\n\tprocess = git-lfs filter-process\n"
	}
	return text
}

// Rescue moves the files to a place where no later use can overwrite them, for
// when a snapshot has failed, and returns it.
func (w *Worktree) Rescue() (string, error) {
	// A rename needs no new folder, which a full disk would refuse.
	for n := 1; ; n++ {
		dir := filepath.Join(w.store.dir, fmt.Sprintf("rescued-%d", n))
		if _, err := os.Lstat(dir); err != nil {
			return dir, os.Rename(w.Dir, dir)
		}
	}
}

// Release gives the worktree back.
func (w *Worktree) Release() {
	if w.isFolder() {
		_ = wipe.Path(filepath.Join(w.Dir, ".git")) // the next Reset tries again
	}
	_ = w.lock.Close()
}

// isFolder is false if a worker has put a link in the worktree's place.
func (w *Worktree) isFolder() bool {
	info, err := os.Lstat(w.Dir)
	return err == nil && info.IsDir()
}
