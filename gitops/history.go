package gitops

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"example.com/swarm/internal/wipe"
)

// history is what a worker's repositories record of its use of git.
//
// Git never runs in those repositories, because their settings could make it run a
// program or read outside the sandbox. Their refs are read as plain text, and their
// objects and index are linked into a scratch repository that has swarm's settings.
type history struct {
	tree   *Worktree
	root   *os.Root // The worktree's files. No link leads out of it.
	dir    string   // The scratch repository.
	git    runner   // It runs in the scratch repository.
	copies []string // The folders that hold a copy of the repository.
	repos  []string // The worktree's .git, and that of each clone inside it.
}

const scratchFolder = "history"

var objectFile = regexp.MustCompile(`/objects/([0-9a-f]{2}/[0-9a-f]{38}|pack/pack-[0-9a-f]{40}\.(pack|idx))$`)

// readHistory opens the history of the worktree and of the copies in it. The caller must close it.
func (w *Worktree) readHistory(copies []string) (*history, error) {
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return nil, err
	}
	h := &history{tree: w, root: root, dir: filepath.Join(w.slot, scratchFolder), repos: []string{".git"}}
	h.git = sealed(h.dir).with("GIT_DIR=" + h.dir)
	h.copies = slices.Concat(copies, linkedWorktrees(root))
	slices.Sort(h.copies)
	h.copies = slices.Compact(h.copies)
	for _, dir := range copies {
		if gitDir := path.Join(dir, ".git"); w.sharesHistory(root, gitDir) {
			h.repos = append(h.repos, gitDir)
		}
	}
	if err := h.makeScratch(); err != nil {
		h.close()
		return nil, err
	}
	return h, nil
}

func (h *history) close() {
	_ = h.root.Close()
	_ = wipe.Path(h.dir) // The next history removes what is left.
}

func (h *history) makeScratch() error {
	if err := wipe.Path(h.dir); err != nil {
		return err
	}
	if err := h.tree.store.borrowInto(h.dir, "ref: refs/heads/main", ""); err != nil {
		return err
	}
	sources := map[string]string{} // The worker's file for each file of the scratch repository.
	for _, name := range filesBelow(h.root, ".git") {
		base := path.Base(name)
		isNeeded := base == "index" || base == "shallow" || strings.HasPrefix(base, "sharedindex.")
		if isNeeded && path.Dir(name) == ".git" {
			sources[base] = name
		}
	}
	for _, repo := range h.repos {
		for _, name := range filesBelow(h.root, path.Join(repo, "objects")) {
			if object := objectFile.FindString(name); object != "" {
				sources[object] = name
			}
		}
	}

	slot, err := os.OpenRoot(h.tree.slot)
	if err != nil {
		return err
	}
	defer slot.Close()
	for target, source := range sources {
		from := path.Join(filepath.Base(h.tree.Dir), source)
		if err := linkPlainFile(slot, from, path.Join(scratchFolder, target)); err != nil {
			return err
		}
	}
	return nil
}

// linkPlainFile gives a regular file a second name, or copies it where the file system has no hard links.
func linkPlainFile(root *os.Root, from, to string) error {
	if err := root.MkdirAll(path.Dir(to), 0o700); err != nil {
		return err
	}
	if err := root.Link(from, to); err != nil {
		source, err := openPlainFile(root, from)
		if err != nil {
			return err
		}
		defer source.Close()
		target, err := root.Create(to)
		if err != nil {
			return err
		}
		_, err = io.Copy(target, source)
		return errors.Join(err, target.Close())
	}
	// A process of the worker may have replaced the file since it was listed.
	if info, err := root.Lstat(to); err != nil || !info.Mode().IsRegular() {
		return errNotPlain
	}
	return nil
}

// openPlainFile opens a file of the worker's, and does not wait if that is a pipe.
func openPlainFile(root *os.Root, name string) (*os.File, error) {
	f, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errors.Join(errNotPlain, f.Close())
	}
	return f, nil
}

// readText returns the start of a file of the worker's, or "" if it cannot be read.
func readText(root *os.Root, name string) string {
	f, err := openPlainFile(root, name)
	if err != nil {
		return ""
	}
	defer f.Close()
	text, _ := io.ReadAll(io.LimitReader(f, maxBlob))
	return string(text)
}

// filesBelow lists the regular files below dir that can be reached.
func filesBelow(root *os.Root, dir string) []string {
	if info, err := root.Lstat(dir); err != nil || !info.IsDir() {
		return nil
	}
	var names []string
	_ = fs.WalkDir(root.FS(), dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			names = append(names, name)
		}
		return nil
	})
	return names
}

var hashPattern = regexp.MustCompile(`\b[0-9a-f]{40}\b`)

func hashesIn(text string) []Hash {
	var hashes []Hash
	for _, hash := range hashPattern.FindAllString(text, -1) {
		hashes = append(hashes, Hash(hash))
	}
	return hashes
}

// firstHash returns the first hash in text, or the zero Hash if it has none or git's hash of zeros.
func firstHash(text string) Hash {
	hash := hashPattern.FindString(text)
	if strings.Trim(hash, "0") == "" {
		return ""
	}
	return Hash(hash)
}

// branches returns the commit of each branch of a repository.
func (h *history) branches(repo string) map[string]Hash {
	branches := map[string]Hash{}
	for line := range strings.Lines(readText(h.root, path.Join(repo, "packed-refs"))) {
		if hash, name, ok := strings.Cut(strings.TrimSpace(line), " refs/heads/"); ok {
			branches[name] = firstHash(hash)
		}
	}
	folder := path.Join(repo, "refs/heads")
	for _, name := range filesBelow(h.root, folder) {
		branches[strings.TrimPrefix(name, folder+"/")] = firstHash(readText(h.root, name))
	}
	return branches
}

// head returns the commit that is checked out, or the zero Hash if there is none.
// For a linked worktree, gitDir is its folder inside the repository.
func (h *history) head(gitDir string) Hash {
	text := strings.TrimSpace(readText(h.root, path.Join(gitDir, "HEAD")))
	branch, onBranch := strings.CutPrefix(text, "ref: refs/heads/")
	if !onBranch {
		return firstHash(text)
	}
	if strings.HasPrefix(gitDir, ".git/worktrees/") {
		gitDir = ".git"
	}
	return h.branches(gitDir)[branch]
}

// move is one entry of a reflog.
type move struct {
	from, to Hash
	action   string // Git's name for it, such as "commit", "reset" or "rebase (start)".
}

// reflog returns the entries of a reflog file, oldest first.
func (h *history) reflog(name string) []move {
	var moves []move
	for line := range strings.Lines(readText(h.root, name)) {
		from, rest, _ := strings.Cut(line, " ")
		to, rest, _ := strings.Cut(rest, " ")
		_, message, _ := strings.Cut(rest, "\t")
		action, _, _ := strings.Cut(message, ":")
		moves = append(moves, move{from: firstHash(from), to: firstHash(to), action: action})
	}
	return moves
}

// forkPoint returns the commit on which the worker's own commits up to tip were
// made. That is tip itself if the worker did not make it, and the zero Hash if
// the worker began a new history.
func (h *history) forkPoint(ctx context.Context, tip Hash) (Hash, error) {
	if tip == "" || slices.Contains(h.tree.given.commits, tip) {
		return tip, nil
	}
	var input strings.Builder
	fmt.Fprintf(&input, "%s\n", tip)
	for _, commit := range h.tree.given.commits {
		if commit != "" {
			fmt.Fprintf(&input, "^%s\n", commit)
		}
	}
	out, err := h.git.feed(ctx, input.String(), "rev-list", "--first-parent", "--parents", "--reverse", "--stdin")
	if err != nil || out == "" {
		return tip, err
	}
	oldest, _, _ := strings.Cut(out, "\n")
	_, parents, _ := strings.Cut(oldest, " ")
	return firstHash(parents), nil
}

// has reports whether a commit can be read. A worker's ref may name one that is gone.
func (h *history) has(ctx context.Context, commit Hash) bool {
	_, err := h.git.run(ctx, "cat-file", "commit", string(commit))
	return err == nil
}

// contains reports whether commit is tip or one of its ancestors.
func (h *history) contains(ctx context.Context, tip, commit Hash) bool {
	if tip == commit {
		return true
	}
	_, err := h.git.run(ctx, "merge-base", "--is-ancestor", string(commit), string(tip))
	return err == nil
}

// hiddenPaths returns the files that a sparse checkout keeps out of the worktree.
func (h *history) hiddenPaths(ctx context.Context) map[string]bool {
	hidden := map[string]bool{}
	// An index that git cannot read hides nothing.
	for _, entry := range fields(h.git.value(ctx, "ls-files", "-z", "-t")) {
		if name, ok := strings.CutPrefix(entry, "S "); ok {
			hidden[name] = true
		}
	}
	return hidden
}
