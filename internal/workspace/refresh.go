package workspace

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/tasks"
)

// Refresher runs setup again when a worker has changed one of its inputs.
//
// Setup has the network and the worker may not, so it never runs on files that
// the worker could still touch, or that the rules have not seen. It runs on a
// commit in a second worktree, and its result is copied over.
type Refresher struct {
	Space *Workspace
	Task  tasks.Task
	// Choose picks the edits that count as the worker's change.
	Choose func([]gitops.Edit) []gitops.Edit
	// Refuse says why the rules refuse a commit, or returns "".
	Refuse func(context.Context, gitops.Hash) (string, error)

	seen gitops.Hash // the tree of the inputs at the last call; empty while they are unchanged
}

// Refresh returns what the worker is to be told, or "" if no input has changed
// since the last call. If setup fails, the error is a [*SetupError], and the
// workspace keeps what it had.
func (r *Refresher) Refresh(ctx context.Context) (note string, err error) {
	w := r.Space
	if w.file.Setup != nil && w.file.Setup.Run == "" {
		return "", nil
	}
	inputs, changed, err := r.changedInputs(ctx)
	if err != nil || changed == "" {
		return "", err
	}
	// A manifest may name new files, so setup gets the whole change if the rules allow that.
	var own []string
	whole, err := w.Commit(ctx, "", r.Task, func(edits []gitops.Edit) []gitops.Edit {
		edits = r.Choose(edits)
		own = pathsOf(edits)
		return edits
	})
	if err != nil {
		return "", err
	}
	if w.key == "" && w.pool.Setup(whole.Commit, w.file).Run == "" {
		return "", nil
	}
	var refusal string
	for _, commit := range []gitops.Hash{whole.Commit, inputs} {
		refusal, err = r.Refuse(ctx, commit)
		if err != nil {
			return "", err
		}
		if refusal == "" {
			return r.setUp(ctx, commit, changed, own)
		}
	}
	return fmt.Sprintf("Setup has not run again for %s, so the old dependencies are still installed. %s", changed, refusal), nil
}

// changedInputs commits the worker's edits to setup's inputs. It names them only
// if they differ from those at the last call.
func (r *Refresher) changedInputs(ctx context.Context) (commit gitops.Hash, changed string, err error) {
	w := r.Space
	setup := w.pool.Setup(w.commit, w.file)
	var paths []string
	work, err := w.Commit(ctx, "", tasks.Task{Owns: r.Task.Owns}, func(edits []gitops.Edit) []gitops.Edit {
		edits = r.Choose(slices.DeleteFunc(edits, func(e gitops.Edit) bool { return !isInput(setup, e.Path) }))
		paths = pathsOf(edits)
		return edits
	})
	if err != nil {
		return "", "", err
	}
	var tree gitops.Hash
	changed = "the inputs that you have put back"
	if work.Commit != w.commit {
		changed = "your change to " + message.List(paths, 5)
		tree, err = w.pool.Store.Tree(work.Commit)
	}
	if err != nil || tree == r.seen {
		return "", "", err
	}
	r.seen = tree
	return work.Commit, changed, nil
}

func pathsOf(edits []gitops.Edit) (paths []string) {
	for _, e := range edits {
		paths = append(paths, e.Path)
	}
	return paths
}

// setUp gives the workspace the result of a commit's setup. It leaves the worker's own files alone.
func (r *Refresher) setUp(ctx context.Context, commit gitops.Hash, changed string, own []string) (note string, err error) {
	w := r.Space
	fresh, err := w.pool.open(ctx, commit, w.file, w.sandbox, w.slot)
	if err != nil {
		return "", err
	}
	defer fresh.Release()
	if fresh.made.Key == w.made.Key && fresh.made.Sources.Sum == w.made.Sources.Sum {
		return "", nil
	}
	if err := errors.Join(fresh.seed(ctx), w.adopt(ctx, fresh, own)); err != nil {
		return "", fmt.Errorf("bring in the result of setup: %w", err)
	}
	return fmt.Sprintf("Setup has run again for %s, so the dependencies are installed as that asks.", changed), nil
}

// adopt replaces what setup made here with what it made in another workspace.
func (w *Workspace) adopt(ctx context.Context, other *Workspace, own []string) error {
	// The worker's processes are alive, so no check may ever take this for setup's result.
	if err := os.Remove(w.Notes); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	old := w.made
	w.made = other.made
	w.made.Files = maps.Clone(other.made.Files)
	for _, name := range own {
		delete(w.made.Files, name)
	}
	removeIntact(w.Dir, old.Files)
	removeIntact(homeOf(w.Notes), old.Home)
	err := errors.Join(
		copyAll(ctx, other.Dir, w.Dir, w.made.Files),
		copyAll(ctx, homeOf(other.Notes), homeOf(w.Notes), w.made.Home))
	if err == nil && w.shown == "" {
		from, to := placeOf(other), placeOf(w)
		err = errors.Join(relocate(w.Dir, w.made.Files, from, to), relocate(homeOf(w.Notes), w.made.Home, from, to))
	}
	// What is left of the old result is still no part of the worker's change.
	for name := range old.Files {
		if !slices.Contains(own, name) {
			w.made.Files[name] = stamp{}
		}
	}
	for name := range w.made.Files {
		w.made.Files[name] = stampOf(w.Dir, name)
	}
	maps.DeleteFunc(w.made.Files, func(_ string, s stamp) bool { return s == stamp{} })
	return err
}

// placeOf returns the part of a worktree's real path that tells it from the others.
func placeOf(w *Workspace) []byte {
	slot := filepath.Dir(w.Notes)
	return []byte(slot[len(filepath.Dir(filepath.Dir(filepath.Dir(slot)))):] + "/")
}

// relocate rewrites a path in the links and small text files of a copied install,
// such as the scripts of a venv. Without namespaces, each worktree has another path.
func relocate(dir string, names map[string]stamp, from, to []byte) error {
	const largest = 1 << 20
	if len(names) == 0 {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for name := range names {
		info, err := root.Lstat(name)
		switch {
		case err != nil: // It was not copied, as a socket is not.
			continue
		case info.Mode()&fs.ModeSymlink != 0:
			if link, _ := root.Readlink(name); bytes.Contains([]byte(link), from) {
				err = errors.Join(root.Remove(name), root.Symlink(string(bytes.ReplaceAll([]byte(link), from, to)), name))
			}
		case info.Mode().IsRegular() && info.Size() <= largest:
			if text, _ := root.ReadFile(name); bytes.Contains(text, from) && !bytes.Contains(text, []byte{0}) {
				err = errors.Join(root.Remove(name), root.WriteFile(name, bytes.ReplaceAll(text, from, to), info.Mode().Perm()))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
