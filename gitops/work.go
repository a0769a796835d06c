package gitops

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Work is what a worker has left in a worktree.
type Work struct {
	// Commit holds the worker's change as a child of the worktree's commit. It is
	// the worktree's commit itself if nothing has changed.
	Commit Hash
	// MovedTo names the commit that the files came from, if the worker checked out
	// another one. Only the edits that it made there are in Commit.
	MovedTo string
	// Conflicts are the paths at which those edits do not fit the worktree's commit.
	// Commit lacks them.
	Conflicts []string
	// Restored are the files that the worker took from an older commit.
	Restored []string
	// Undone are those of Restored that lose work which arrived while the store was open.
	Undone []string
	// Copies are the folders that hold a second copy of the repository. Commit lacks them.
	Copies []string
	// Strays is the work that Commit does not hold.
	Strays []Stray
}

// Stray is work that a worker made but did not leave in the worktree's files.
type Stray struct {
	Where string // such as "in the stash" or "on the branch fix"
	// Commit is a child of [Work.Commit] if the two merge. Otherwise it is a child
	// of the commit on which the work was made.
	Commit Hash
}

// Begin prepares the worktree for a worker, after a Reset. In the worker's own
// repository, the branch on which work lands then points at the worktree's commit,
// even if that commit has not landed yet. So the usual first steps of an agent, such
// as git checkout main and git pull, succeed and change no file.
func (w *Worktree) Begin() error {
	var all, published strings.Builder
	for line := range strings.Lines(w.store.ownRefs(w.head)) {
		hash, ref, _ := strings.Cut(strings.TrimSpace(line), " ")
		if w.head != "" && w.store.isLandingRef(ref) {
			hash = string(w.head)
		}
		fmt.Fprintf(&all, "%s %s\n", hash, ref)
		if !strings.HasPrefix(ref, "refs/remotes/") {
			fmt.Fprintf(&published, "%s %s\n", hash, ref)
		}
	}

	// The remote is a second repository inside the first. It has the same refs and takes no push.
	branch := w.store.target.Branch
	config := w.store.ownConfig() + originConfig + fmt.Sprintf(upstreamConfig, branch, "refs/heads/"+branch)
	dir := filepath.Join(w.Dir, ".git")
	err := errors.Join(
		os.WriteFile(filepath.Join(dir, "packed-refs"), []byte(all.String()), 0o644),
		os.WriteFile(filepath.Join(dir, "config"), []byte(config), 0o644),
		w.store.borrowInto(filepath.Join(w.Dir, originFolder), "ref: refs/heads/"+branch, published.String()),
	)
	if err != nil {
		return err
	}
	index, err := os.Lstat(filepath.Join(dir, "index"))
	if err != nil {
		return err
	}
	w.given = &given{commits: append(hashesIn(all.String()), w.head), index: index}
	return nil
}

const (
	originFolder = ".git/swarm-origin"
	originConfig = "[remote \"origin\"]\n\turl = " + originFolder + "\n" +
		"\tpushurl = do-not-push-because-swarm-lands-the-change\n" +
		"\tfetch = +refs/heads/*:refs/remotes/origin/*\n"
	upstreamConfig = "[branch %q]\n\tremote = origin\n\tmerge = %q\n"
)

// given describes a worker's repository as [Worktree.Begin] left it.
type given struct {
	commits []Hash // The worker did not make these commits or their ancestors.
	index   os.FileInfo
}

// isLandingRef reports whether a ref of a worker's repository stands for a branch on
// which the run's work lands. A trunk that is there only for comparison does not.
func (s *Store) isLandingRef(ref string) bool {
	name, isLocal := strings.CutPrefix(ref, "refs/heads/")
	if !isLocal {
		rest, isRemote := strings.CutPrefix(ref, "refs/remotes/")
		if !isRemote {
			return false
		}
		_, name, _ = strings.Cut(rest, "/")
	}
	return name == s.target.Branch || !slices.Contains(trunks, name)
}

// Collect is [Worktree.Commit] for a worktree in which a worker may have used git. It
// commits only what the worker did since [Worktree.Begin], and finds the work that the
// files do not hold. Choose is called for each piece of work, and last for the files.
func (w *Worktree) Collect(ctx context.Context, message string, choose func([]Edit) []Edit) (Work, error) {
	if w.given == nil {
		commit, err := w.Commit(ctx, message, choose)
		return Work{Commit: commit}, err
	}
	paths, copies, err := w.pathsAndCopies(ctx)
	if err != nil {
		return Work{}, err
	}
	if len(copies) == 0 && !w.gitWasUsed() {
		commit, err := w.commitPaths(ctx, paths, message, choose)
		return Work{Commit: commit}, err
	}

	h, err := w.readHistory(copies)
	if err != nil {
		return Work{}, fmt.Errorf("read the worker's git repository: %w", err)
	}
	defer h.close()
	strays, err := h.strays(ctx, message, choose)
	if err != nil {
		return Work{}, err
	}
	hidden := h.hiddenPaths(ctx)
	paths = slices.DeleteFunc(paths, func(name string) bool { return hidden[name] && !w.holdsFile(name) })
	files, err := w.commitPaths(ctx, paths, message, choose)
	if err != nil {
		return Work{}, err
	}
	source, err := h.sourceOf(ctx, files)
	if err != nil {
		return Work{}, err
	}

	work := Work{Commit: files}
	if source == w.head {
		work.Restored, work.Undone, err = h.restored(ctx, files)
	} else {
		work, err = w.bringBack(ctx, files, source, message)
	}
	if err != nil {
		return Work{}, err
	}
	work.Copies = copies
	work.Strays, err = w.store.missingFrom(ctx, work.Commit, append(work.Strays, strays...))
	return work, err
}

// gitWasUsed reports whether the worker may have changed its repository. Git starts
// a reflog when any branch moves, and writes the index anew when files are switched.
func (w *Worktree) gitWasUsed() bool {
	for _, name := range []string{"logs", "worktrees"} {
		if _, err := os.Lstat(filepath.Join(w.Dir, ".git", name)); err == nil {
			return true
		}
	}
	index, err := os.Lstat(filepath.Join(w.Dir, ".git", "index"))
	if err != nil {
		return true
	}
	return !os.SameFile(index, w.given.index) || !index.ModTime().Equal(w.given.index.ModTime())
}

// bringBack is for files that the worker took from the commit source and then edited.
// It makes the same edits on the worktree's commit.
func (w *Worktree) bringBack(ctx context.Context, files, source Hash, message string) (Work, error) {
	s := w.store
	work := Work{Commit: w.head, MovedTo: "an empty branch"}
	if source != "" {
		work.MovedTo = fmt.Sprintf("commit %.8s", source)
	}
	edited, err := s.reparent(files, source, message)
	if err != nil {
		return Work{}, err
	}
	work.Commit, err = s.pick(ctx, edited, w.head)
	conflict, ok := errors.AsType[*ConflictError](err)
	if !ok {
		return work, err
	}

	// The change keeps the files that merge, and the whole of the work becomes a stray.
	work.Conflicts = conflict.Paths
	work.Strays = []Stray{{Where: "on " + work.MovedTo, Commit: edited}}
	rest, err := s.graft(edited, source, conflict.Paths)
	if err != nil {
		return Work{}, err
	}
	rest, err = s.reparent(rest, source, message)
	if err != nil {
		return Work{}, err
	}
	work.Commit, err = s.pick(ctx, rest, w.head)
	if _, ok := errors.AsType[*ConflictError](err); ok {
		work.Commit = w.head
		return work, nil
	}
	return work, err
}

// missingFrom returns the strays that commit does not hold, each of them once.
func (s *Store) missingFrom(ctx context.Context, commit Hash, strays []Stray) ([]Stray, error) {
	var missing []Stray
	seen := map[Hash]bool{}
	for _, stray := range strays {
		picked, err := s.pick(ctx, stray.Commit, commit)
		if err == nil {
			stray.Commit = picked
		} else if _, ok := errors.AsType[*ConflictError](err); !ok {
			return nil, err
		}
		tree, err := s.Tree(stray.Commit)
		if err != nil {
			return nil, err
		}
		if stray.Commit != commit && !seen[tree] {
			seen[tree] = true
			missing = append(missing, stray)
		}
	}
	return missing, nil
}

// reparent returns a child of parent that has the files of commit.
func (s *Store) reparent(commit, parent Hash, message string) (Hash, error) {
	tree, err := s.root(commit)
	if err != nil {
		return "", err
	}
	return s.commit(parent, tree, message)
}

// pick is [Store.Rebase] for a commit that will not be pushed, and so is never signed.
func (s *Store) pick(ctx context.Context, change, onto Hash) (Hash, error) {
	c, err := s.Read(change)
	if err != nil {
		return "", err
	}
	tree, err := s.root(change)
	if err == nil && c.Parent != onto {
		tree, err = s.merge(ctx, c, onto)
	}
	if err != nil {
		return "", err
	}
	return s.commitIfChanged(onto, tree, c.Message)
}
