package gitops

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"

	"example.com/swarm/internal/sample/scratch"
)

// fixture is a store for a small repository.
type fixture struct {
	*testing.T
	*Store
	checkout scratch.Repo
	base     Hash
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newFixture(t *testing.T) *fixture {
	t.Setenv("HOME", t.TempDir())
	_, checkout, err := scratch.New(t.TempDir(), scratch.Files{"a.txt": "a\n", "a/b": "b\n", "a-b": "c\n", ".gitignore": "out/\n"})
	if err != nil {
		t.Fatal(err)
	}
	return (&fixture{T: t, checkout: checkout}).anotherStore()
}

func (f *fixture) anotherStore() *fixture {
	store := must(Open(f.Context(), f.TempDir(), must(Locate(f.Context(), string(f.checkout), ""))))
	f.Cleanup(func() { store.Close() })
	return &fixture{f.T, store, f.checkout, must(store.Branch().Fetch(f.Context()))}
}

func none(string) bool { return false }

func (f *fixture) worktree() *Worktree {
	w := must(f.Worktree())
	f.Cleanup(w.Release)
	if err := w.Reset(f.Context(), f.base, none); err != nil {
		f.Fatal(err)
	}
	return w
}

// change removes paths, writes files, and commits that on top of base.
func (f *fixture) change(files scratch.Files, remove ...string) Hash {
	w := f.worktree()
	for _, name := range remove {
		os.RemoveAll(filepath.Join(w.Dir, name))
	}
	if err := scratch.Repo(w.Dir).Write(files); err != nil {
		f.Fatal(err)
	}
	return must(w.Snapshot(f.Context(), "A change\n", none))
}

func TestAWorktreeSeesTheBranchAsItsCommitDid(t *testing.T) {
	f := newFixture(t)
	landed, other := f.change(scratch.Files{"x": "x\n"}), f.change(scratch.Files{"y": "y\n"})
	if err := f.Branch().Push(t.Context(), f.base, landed); err != nil {
		t.Fatal(err)
	}
	w := f.worktree()
	for commit, want := range map[Hash]Hash{f.base: f.base, other: f.base, landed: landed} {
		if got := must(scratch.Repo(must(w, w.Reset(t.Context(), commit, none)).Dir).Git("rev-parse", "origin/main")); got != string(want)+"\n" {
			t.Errorf("at %s it is %s", commit, got)
		}
	}
}

func TestRebaseWritesWhatGitWould(t *testing.T) {
	f := newFixture(t)
	theirs := f.change(scratch.Files{"a.txt": "a\ntheirs\n", "x/y/z": "z\n"})
	ours := f.change(scratch.Files{"a.txt": "#!a\na\nours\n", "a": "now a file\n", "a-b/c": "now a folder\n", "new\nline": ""}, "a.txt", "a", "a-b")
	want := f.change(scratch.Files{"a.txt": "#!a\na\ntheirs\nours\n", "a": "now a file\n", "a-b/c": "now a folder\n", "new\nline": "", "x/y/z": "z\n"}, "a.txt", "a", "a-b")
	got := must(f.Rebase(t.Context(), ours, theirs, "Rebased\n"))
	if must(f.root(got)) != must(f.root(want)) {
		t.Errorf("the trees differ at %q", must(f.Changed(got, want)))
	}
	if again := must(f.Rebase(t.Context(), theirs, theirs, "Again\n")); again != theirs {
		t.Error("a change that is there already made a new commit")
	}
}

func TestConflicts(t *testing.T) {
	f := newFixture(t)
	for path, pair := range map[string][2]Hash{
		"a.txt": {f.change(scratch.Files{"a.txt": "a\nfresh\n"}), f.change(nil, "a.txt")},
		"x":     {f.change(scratch.Files{"x": "file\n"}), f.change(scratch.Files{"x/y": "folder\n"})},
		"bin":   {f.change(scratch.Files{"bin": "\x00a\n"}), f.change(scratch.Files{"bin": "\x00b\n"})},
	} {
		_, err := f.Rebase(t.Context(), pair[1], pair[0], "")
		if conflict, ok := errors.AsType[*ConflictError](err); !ok || !slices.Equal(conflict.Paths, []string{path}) {
			t.Errorf("got %v, want a conflict in %s", err, path)
		}
	}
}

func TestSnapshotsStartAfresh(t *testing.T) {
	f := newFixture(t)
	w := f.worktree()
	must(0, scratch.Repo(w.Dir).Write(scratch.Files{"a.txt": "b\n", "new": "", "out/ignored": ""}))
	if got := must(f.Changed(f.base, must(w.Snapshot(t.Context(), "", none)))); !slices.Equal(got, []string{"a.txt", "new"}) {
		t.Errorf("changed %q", got)
	}
	must(0, scratch.Repo(w.Dir).Write(scratch.Files{"a.txt": "a\n"}))
	if got := must(w.Snapshot(t.Context(), "", func(path string) bool { return path == "new" })); got != f.base {
		t.Errorf("still changed: %q", must(f.Changed(f.base, got)))
	}
}

func TestOldLineEndingsAreNoChange(t *testing.T) {
	f := newFixture(t)
	crlf, rule := f.change(scratch.Files{"old.txt": "a\r\n"}), f.change(scratch.Files{".gitattributes": "*.txt text\n"})
	f.base = must(f.Rebase(t.Context(), rule, crlf, ""))
	if got := must(f.Changed(f.base, f.change(scratch.Files{"old.txt": "a\r\n", "new": ""}))); !slices.Equal(got, []string{"new"}) {
		t.Errorf("changed %q", got)
	}
}

func TestResetMendsAnyDamage(t *testing.T) {
	f := newFixture(t)
	w, outside := f.worktree(), t.TempDir()
	must(0, scratch.Repo(outside).Write(scratch.Files{"precious": ""}))
	for name, damage := range map[string]func() error{
		"a link for a folder": func() error { return errors.Join(os.RemoveAll(w.Dir+"/a"), os.Symlink(outside, w.Dir+"/a")) },
		"a link for the top":  func() error { return errors.Join(os.RemoveAll(w.Dir), os.Symlink(outside, w.Dir)) },
		"a locked folder":     func() error { return os.Chmod(w.Dir+"/a", 0) },
		"a stale lock":        func() error { return os.WriteFile(w.indexFile+".lock", nil, 0o600) },
		"a broken index":      func() error { return os.WriteFile(w.indexFile, []byte("junk"), 0o600) },
	} {
		must(0, errors.Join(damage(), w.Reset(t.Context(), f.base, none)))
		if status := must(scratch.Repo(w.Dir).Git("status", "--porcelain", "--ignored")); status != "" {
			t.Errorf("%s: %s", name, status)
		}
		if left := must(os.ReadDir(outside)); len(left) != 1 || left[0].Name() != "precious" {
			t.Fatalf("%s: the folder outside now holds %v", name, left)
		}
	}
}

func TestHeldChangesOutliveARepack(t *testing.T) {
	f := newFixture(t)
	change, branch := f.change(scratch.Files{"new": "kept\n"}), f.Branch()
	must(0, branch.Hold("name", change))
	for range 2 {
		must(scratch.Repo(f.gitDir).Git("gc", "--prune=now", "--aggressive"))
		if got := must(f.ReadFile(must(branch.Held(t.Context()))["name"], "new")); got != "kept\n" {
			t.Errorf("read %q", got)
		}
	}
	must(0, branch.Release(t.Context(), "name"))
	if held := must(branch.Held(t.Context())); len(held) != 0 {
		t.Errorf("still held: %v", held)
	}
}

func TestACrowdedStoreIsPacked(t *testing.T) {
	f := newFixture(t)
	packs := func() int {
		must(0, must(Open(t.Context(), filepath.Dir(f.dir), f.target)).Close())
		return len(must(filepath.Glob(filepath.Join(f.gitDir, "objects", "pack", "*.pack"))))
	}
	before := packs()
	for n, written := 0, 0; written < 30; n++ { // in the folder from which git judges them all
		if text := strconv.Itoa(n); plumbing.ComputeHash(plumbing.BlobObject, []byte(text))[0] == 0x17 {
			must(f.objects.write(&blob{text: text}))
			written++
		}
	}
	if after := packs(); before != 0 || after == 0 {
		t.Errorf("%d packs at first, and %d when it was crowded", before, after)
	}
}

func TestALostRaceIsNeverForced(t *testing.T) {
	f := newFixture(t)
	first, second := f.change(scratch.Files{"first": ""}), f.change(scratch.Files{"second": ""})
	must(0, f.Branch().Push(t.Context(), f.base, first))
	if err := f.Branch().Push(t.Context(), f.base, second); !errors.Is(err, ErrMoved) {
		t.Errorf("got %v", err)
	}
	if tip := must(f.Branch().Fetch(t.Context())); tip != first {
		t.Error("the first push is gone")
	}
}

func TestBundles(t *testing.T) {
	f := newFixture(t)
	change, other := f.change(scratch.Files{"new": "sent\n"}), f.anotherStore()
	bundle := must(f.Bundle(t.Context(), change))
	if _, err := other.Unbundle(t.Context(), bundle[:len(bundle)-30], f.base); err == nil {
		t.Error("a cut bundle was taken")
	}
	if _, err := other.Unbundle(t.Context(), bundle, change); err == nil {
		t.Error("a bundle on another parent was taken")
	}
	patch := must(other.Patches(t.Context(), f.base, must(other.Unbundle(t.Context(), bundle, f.base))))[1]
	if !strings.HasPrefix(patch, "diff --git a/new") || !strings.HasSuffix(patch, "+sent\n") {
		t.Errorf("got %q", patch)
	}
}

func TestCleanSparesAStoreInUse(t *testing.T) {
	f := newFixture(t)
	w, root := f.worktree(), filepath.Dir(f.dir)
	if cleaned, inUse, err := Clean(root, true); cleaned != 0 || inUse != 1 || err != nil {
		t.Fatalf("cleaned %d, in use %d, %v", cleaned, inUse, err)
	}
	f.Close()
	_, _, err := Clean(root, false)
	if _, gone := os.Stat(w.Dir); err != nil || gone == nil || !must(os.Stat(f.gitDir)).IsDir() {
		t.Errorf("the worktree should go and the store stay: %v", err)
	}
}

func TestResolveURL(t *testing.T) {
	for _, c := range [][3]string{
		{"https://host/org/app.git", "../dep.git", "https://host/org/dep.git"},
		{"git@host:org/app", "../../other/dep", "git@host:other/dep"},
		{"/srv/app", "./dep", "/srv/app/dep"},
		{"/srv/app", "https://host/dep", "https://host/dep"},
	} {
		if got := resolveURL(c[0], c[1]); got != c[2] {
			t.Errorf("%s from %s is %s, want %s", c[1], c[0], got, c[2])
		}
	}
}

func TestAStrayNULLeavesSourceCodeText(t *testing.T) {
	f := newFixture(t)
	const stray = "equal(quote('\x00'), '')\n"
	files := scratch.Files{"a.test.js": stray, "a.bin": stray, "utf16.js": "a\x00b\x00\n\x00"}
	change := f.change(files)
	for name := range files {
		if d := must(f.Diff(f.base, change, name)); d.Opaque != (name != "a.test.js") {
			t.Errorf("%s: opaque is %v", name, d.Opaque)
		}
	}
}
