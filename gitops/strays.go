package gitops

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// chooser picks the edits that are stored, as for [Worktree.Commit].
type chooser = func([]Edit) []Edit

// tip is a commit of the worker's that may hold work which the files lack.
type tip struct {
	where   string
	commit  Hash
	isStash bool
}

// strays brings into the store the work that is in a copy of the repository, and
// the work that is in commits which no checked-out folder descends from. Each is a
// child of the commit on which it was made.
func (h *history) strays(ctx context.Context, message string, choose chooser) ([]Stray, error) {
	var strays []Stray
	add := func(where string, commit Hash) {
		if commit != "" {
			strays = append(strays, Stray{Where: where, Commit: commit})
		}
	}

	covered := []Hash{h.head(".git")}
	for _, dir := range h.copies {
		if !h.tree.isInside(dir) || h.tree.sharesHistory(h.root, dir) { // A bare repository has no files.
			continue
		}
		head := h.head(cmp.Or(linkedGitFolder(h.root, dir), path.Join(dir, ".git")))
		if h.has(ctx, head) {
			covered = append(covered, head)
		} else {
			head = h.tree.head // The folder is a plain copy, or has a history of its own.
		}
		commit, err := h.commitCopy(ctx, dir, head, message, choose)
		if err != nil {
			return nil, fmt.Errorf("save the work in %s: %w", dir, err)
		}
		add("in "+dir, commit)
	}

	tips := slices.DeleteFunc(h.tips(), func(t tip) bool { return !h.has(ctx, t.commit) })
	for i, t := range tips {
		holds := func(other Hash) bool { return other != "" && h.contains(ctx, other, t.commit) }
		grewFrom := func(later tip) bool { return later.commit != t.commit && holds(later.commit) }
		if slices.ContainsFunc(covered, holds) || slices.ContainsFunc(tips[i+1:], grewFrom) {
			continue
		}
		covered = append(covered, t.commit)
		commit, err := h.commitTip(ctx, t, message, choose)
		if err != nil {
			return nil, fmt.Errorf("save the work %s: %w", t.where, err)
		}
		add(t.where, commit)
	}
	return strays, nil
}

// tips lists the commits that the worker has put aside or left behind. Those that have a name come first.
func (h *history) tips() []tip {
	var tips []tip
	add := func(t tip) {
		if t.commit != "" && !slices.Contains(h.tree.given.commits, t.commit) {
			tips = append(tips, t)
		}
	}
	for _, repo := range h.repos {
		branches := h.branches(repo)
		for _, name := range slices.Sorted(maps.Keys(branches)) {
			add(tip{where: "on the branch " + name, commit: branches[name]})
		}
		for _, m := range h.reflog(path.Join(repo, "logs/refs/stash")) {
			add(tip{where: "in the stash", commit: m.to, isStash: true})
		}
		for _, name := range []string{"rebase-merge/autostash", "rebase-apply/autostash", "MERGE_AUTOSTASH"} {
			add(tip{where: "in the stash", commit: firstHash(readText(h.root, path.Join(repo, name))), isStash: true})
		}
		for _, name := range []string{"rebase-merge/orig-head", "rebase-apply/orig-head"} {
			add(tip{where: "in an unfinished rebase", commit: firstHash(readText(h.root, path.Join(repo, name)))})
		}
	}
	for _, name := range filesBelow(h.root, ".git/worktrees") {
		if gitDir := path.Dir(name); path.Base(name) == "HEAD" && path.Dir(gitDir) == ".git/worktrees" {
			add(tip{where: "in the worktree " + path.Base(gitDir), commit: h.head(gitDir)})
		}
	}
	for _, m := range h.reflog(".git/logs/HEAD") {
		if m.action == "checkout" || m.action == "reset" {
			add(tip{where: fmt.Sprintf("in commit %.8s", m.from), commit: m.from})
		}
	}
	return tips
}

// commitCopy commits the files of a copy that has head checked out. It returns the zero Hash if they hold no work.
func (h *history) commitCopy(ctx context.Context, dir string, head Hash, message string, choose chooser) (Hash, error) {
	base, err := h.forkPoint(ctx, head)
	if err != nil {
		return "", err
	}
	s := h.tree.store
	inner := &Worktree{Dir: filepath.Join(h.tree.Dir, dir), store: s, slot: h.dir, head: base}
	inner.indexFile = filepath.Join(h.dir, "index-"+digest(dir))
	inner.git = s.inFolder(inner.Dir, inner.indexFile)
	if _, err := inner.git.run(ctx, "read-tree", treeish(base)); err != nil {
		return "", err
	}
	paths, _, err := inner.pathsAndCopies(ctx)
	if err != nil {
		return "", err
	}
	commit, err := inner.commitPaths(ctx, paths, message, choose)
	if commit == base {
		return "", err
	}
	return commit, err
}

// commitTip makes one commit in the store of the worker's commits up to a tip. It
// returns the zero Hash if they hold no work.
func (h *history) commitTip(ctx context.Context, t tip, message string, choose chooser) (Hash, error) {
	base, err := h.forkPoint(ctx, t.commit)
	if err != nil || base == t.commit {
		return "", err
	}
	out, err := h.git.run(ctx, "diff-tree", "-r", "-z", treeish(base), string(t.commit))
	if err != nil {
		return "", err
	}
	if t.isStash { // The third parent of a stash, if it has one, holds the untracked files.
		out += h.git.value(ctx, "diff-tree", "-r", "-z", treeish(""), string(t.commit)+"^3")
	}
	files, err := h.importFiles(ctx, parseRawDiff(out), choose)
	if err != nil {
		return "", err
	}

	s := h.tree.store
	tree, err := s.root(base)
	if err != nil {
		return "", err
	}
	tree, err = s.objects.apply("", tree, files)
	if err != nil {
		return "", err
	}
	commit, err := s.commitIfChanged(base, tree, message)
	if commit == base {
		return "", err
	}
	return commit, err
}

// importFiles copies the new content of the edits that choose picks into the store,
// and returns those files by path.
func (h *history) importFiles(ctx context.Context, edits []edit, choose chooser) (map[string]file, error) {
	// The old size is needed too, since limits count by how much a file grows.
	var ids strings.Builder
	for _, e := range edits {
		fmt.Fprintf(&ids, "%s\n%s\n", e.from.id, e.to.id)
	}
	out, err := h.git.feed(ctx, ids.String(), "cat-file", "--batch-check=%(objectname) %(objectsize)")
	if err != nil {
		return nil, err
	}
	sizes := map[plumbing.Hash]int64{}
	for line := range strings.Lines(out) {
		id, size, _ := strings.Cut(strings.TrimSpace(line), " ")
		sizes[plumbing.NewHash(id)], _ = strconv.ParseInt(size, 10, 64) // An absent file has no size.
	}

	offered := make([]Edit, len(edits))
	versions := map[string]file{}
	for i, e := range edits {
		versions[e.path] = e.to
		offered[i] = Edit{
			Path:    e.path,
			Created: e.from == file{},
			Deleted: e.to == file{},
			OldSize: sizes[e.from.id],
			NewSize: sizes[e.to.id],
		}
	}
	files := map[string]file{}
	ids.Reset()
	for _, e := range choose(offered) {
		files[e.Path] = versions[e.Path]
		if !e.Deleted {
			fmt.Fprintln(&ids, versions[e.Path].id)
		}
	}

	// Unpacking computes each hash anew, so the worker cannot plant content under a false one.
	pack, err := h.git.feed(ctx, ids.String(), "pack-objects", "--quiet", "--local", "--stdout")
	if err != nil {
		return nil, err
	}
	_, err = h.tree.store.git.feed(ctx, pack, "unpack-objects", "-q")
	return files, err
}

// parseRawDiff reads the output of git diff-tree -z or git diff-index -z. It leaves out
// submodules, and paths that git would refuse to check out.
func parseRawDiff(out string) []edit {
	var edits []edit
	for pair := range slices.Chunk(fields(out), 2) {
		var e edit
		var from, to string
		_, err := fmt.Sscanf(pair[0], ":%o %o %s %s", &e.from.mode, &e.to.mode, &from, &to)
		if err != nil || len(pair) < 2 {
			continue
		}
		e.path = pair[1]
		e.from.id = plumbing.NewHash(from)
		e.to.id = plumbing.NewHash(to)
		isSafe := filepath.IsLocal(e.path) && path.Clean(e.path) == e.path &&
			!slices.Contains(strings.Split(strings.ToLower(e.path), "/"), ".git")
		if isSafe && e.to.mode != filemode.Submodule {
			edits = append(edits, e)
		}
	}
	return edits
}
