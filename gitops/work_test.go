package gitops

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

// queuedFixture returns a store whose branch has two commits, and a change on top of
// them that has not landed. That change adds the line "queued" to notes.txt.
func queuedFixture(t *testing.T) (*fixture, Hash) {
	f := newFixture(t)
	files := scratch.Files{"notes.txt": "1\n2\n3\n4\n5\n", "a-b": "d\n"}
	if err := f.checkout.Commit("A colleague's commit", files); err != nil {
		t.Fatal(err)
	}
	must(f.checkout.Git("push"))
	f = f.anotherStore()
	return f, f.change(scratch.Files{"notes.txt": "1\n2\n3\n4\n5\nqueued\n", "queued.txt": "q\n"})
}

// shorthands are shell functions that every script may call.
const shorthands = `
add() { echo new > new; }
side() { echo side > side; }
commit() { git add -A; git -c user.name=a -c user.email=a@example.com commit -qm Mine; }
`

// work lets a shell script work on base, and collects the result.
func (f *fixture) work(t *testing.T, base Hash, script string) Work {
	t.Helper()
	w := must(f.Worktree())
	defer w.Release()
	if err := w.Reset(t.Context(), base, none); err != nil {
		t.Fatal(err)
	}
	if err := w.Begin(); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", shorthands+script)
	cmd.Dir = w.Dir
	cmd.Env = append(os.Environ(), "GIT_CONFIG_NOSYSTEM=1", "GIT_EDITOR=true")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	work, err := w.Collect(t.Context(), "A change\n", func(edits []Edit) []Edit { return edits })
	if err != nil {
		t.Fatal(err)
	}
	return work
}

// changeOf gives the new text of each file that a commit changes, with spaces for newlines.
func (f *fixture) changeOf(parent, commit Hash) scratch.Files {
	files := scratch.Files{}
	for _, name := range must(f.Changed(parent, commit)) {
		text, err := f.ReadFile(commit, name)
		if err != nil {
			text = "deleted"
		}
		files[name] = strings.Join(strings.Fields(text), " ")
	}
	return files
}

func TestAChangeHoldsOnlyWhatItsWorkerDid(t *testing.T) {
	added := scratch.Files{"new": "new"}
	appended := scratch.Files{"notes.txt": "1 2 3 4 5 queued mine"}
	f, base := queuedFixture(t)
	for _, c := range []struct {
		name, script string
		want         scratch.Files
		moved        bool
		copies       string
		strays       string // Each is "WHERE: PATHS".
		conflicts    string
	}{
		{name: "main", script: "git checkout main; git checkout -b work; echo mine >> notes.txt", want: appended},
		{
			name:   "pull",
			script: "git switch main; git pull; git pull --rebase origin main; echo mine >> notes.txt",
			want:   appended,
		},
		{
			name:   "origin",
			script: "git fetch origin; git reset --hard origin/main; echo mine >> notes.txt",
			want:   appended,
		},
		{name: "files of main", script: "git checkout origin/HEAD -- .; add", want: added},
		{
			name:   "push",
			script: "add; git checkout -b work; commit; if git push origin work; then exit 1; fi",
			want:   added,
		},
		{name: "older commit", script: "git checkout HEAD~2; add; commit", want: added, moved: true},
		{
			name:   "hard reset",
			script: "git reset --hard HEAD~1; { echo 0; cat notes.txt; } > x; mv x notes.txt; rm a.txt",
			moved:  true,
			want:   scratch.Files{"notes.txt": "0 1 2 3 4 5 queued", "a.txt": "deleted"},
		},
		{name: "only a reset", script: "git reset --hard HEAD~2", moved: true},
		{
			name:      "conflict",
			script:    "git reset --hard HEAD~1; echo other > queued.txt; add",
			want:      added,
			moved:     true,
			conflicts: "queued.txt",
			strays:    "on commit: new queued.txt",
		},
		{name: "soft reset", script: "git reset --soft HEAD~1; echo mine >> notes.txt; commit", want: appended},
		{
			name:   "squash onto main",
			script: "git checkout HEAD~1; add; git reset --soft main; commit",
			want:   added,
			moved:  true,
		},
		{
			name:   "amend",
			script: "rm queued.txt; git commit -a --amend --no-edit",
			want:   scratch.Files{"queued.txt": "deleted"},
		},
		{
			name:   "there and back",
			script: "git checkout HEAD~1; git checkout -; rm queued.txt",
			want:   scratch.Files{"queued.txt": "deleted"},
		},
		{name: "older, then merged", script: "git checkout -b old HEAD~2; add; commit; git merge main", want: added},
		{name: "older, then rebased", script: "git checkout -b old HEAD~2; add; commit; git rebase main", want: added},
		{name: "merged branch", script: "git checkout -b x; add; commit; git checkout main; git merge x", want: added},
		{
			name:   "squashed branch",
			script: "git checkout -b x; add; commit; git checkout main; git merge --squash x",
			want:   added,
		},
		{
			name:   "side branch",
			script: "git checkout -b x; side; commit; git checkout main; git gc -q; add",
			want:   added,
			strays: "on the branch x: side",
		},
		{name: "detached commit", script: "side; commit; git checkout main", strays: "in commit: side"},
		{name: "commit, then reset", script: "side; commit; git reset --hard origin/main", strays: "in commit: side"},
		{
			name:   "stash",
			script: "side; echo b >> a.txt; git stash -u; add",
			want:   added,
			strays: "in the stash: a.txt side",
		},
		{name: "applied stash", script: "add; git stash -u; git stash apply", want: added},
		{
			name:   "unfinished merge",
			want:   scratch.Files{"a.txt": "x"},
			strays: "on the branch x: a.txt",
			script: "git checkout -b x; rm a.txt; commit; git checkout main; echo x > a.txt; commit; git merge x || true",
		},
		{
			name:   "unfinished rebase",
			want:   added,
			strays: "in an unfinished rebase: side",
			script: "add; commit; side; commit; git rebase --exec false main || true",
		},
		{name: "worktree", script: "git worktree add -b x .agent/x; add", want: added, copies: ".agent/x"},
		{
			name:   "work in a worktree",
			script: "git worktree add -b x w; cd w; add; commit; side",
			copies: "w",
			strays: "in w: new side",
		},
		{name: "ignored worktree", script: "git worktree add out/w; cd out/w; side", strays: "in out/w: side"},
		{
			name:   "worktree outside",
			script: "git worktree add --detach ../w; cd ../w; side; commit; rm -rf ../w",
			strays: "in the worktree w: side",
		},
		{
			name:   "clone",
			script: "git clone . c; add; cd c; side; commit",
			want:   added,
			copies: "c",
			strays: "in c: side",
		},
		{
			name:   "copy with a new history",
			script: "git clone . c; cd c; rm -rf .git; git init; side; commit",
			copies: "c",
			strays: "in c: side",
		},
		{name: "broken branch", script: "git branch x; printf %040d 1 > .git/refs/heads/x; add", want: added},
		{name: "bare clone", script: "git clone --bare . c.git; add", want: added, copies: "c.git"},
		{name: "archive", script: "mkdir -p x/y; git archive HEAD | tar -xC x/y; add", want: added, copies: "x/y"},
		{
			name:   "new repository inside",
			script: "git init lib; echo a > lib/a.txt",
			want:   scratch.Files{"lib/a.txt": "a"},
		},
		{name: "no .git", script: "rm -rf .git; add", want: added},
		{name: "renamed .git", script: "mv .git old.git; add", want: added, copies: "old.git"},
		{name: "new .git", script: "rm -rf .git a.txt; git init; commit", want: scratch.Files{"a.txt": "deleted"}},
		{name: "orphan with files", script: "git checkout --orphan x; echo mine >> notes.txt; commit", want: appended},
		{name: "empty orphan", script: "git switch --orphan x; add", want: added, moved: true},
		{
			name:   "sparse",
			script: "git sparse-checkout set --sparse-index other; rm a.txt; add",
			want:   scratch.Files{"new": "new", "a.txt": "deleted"},
		},
		{name: "clean", script: "side; git clean -fdx; add", want: added},
		{
			name:   "pipes in .git",
			script: "git checkout main; cd .git; rm HEAD index packed-refs; mkfifo HEAD index packed-refs; cd ..; add",
			want:   added,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			work := f.work(t, base, c.script)
			if got := f.changeOf(base, work.Commit); !maps.Equal(got, c.want) {
				t.Errorf("the change is %q, want %q", got, c.want)
			}
			if work.Commit != base && must(f.Read(work.Commit)).Parent != base {
				t.Error("the change is not a child of the base")
			}
			if (work.MovedTo != "") != c.moved {
				t.Errorf("moved to %q, want a move: %v", work.MovedTo, c.moved)
			}
			var strays []string
			for _, stray := range work.Strays {
				where, _, isCommit := strings.Cut(stray.Where, " commit ")
				if isCommit {
					where += " commit"
				}
				paths := must(f.Changed(must(f.Read(stray.Commit)).Parent, stray.Commit))
				strays = append(strays, where+": "+strings.Join(paths, " "))
			}
			got := []string{
				strings.Join(work.Copies, " "), strings.Join(strays, "; "), strings.Join(work.Conflicts, " "),
			}
			if want := []string{c.copies, c.strays, c.conflicts}; !slices.Equal(got, want) {
				t.Errorf("copies, strays and conflicts are %q, want %q", got, want)
			}
		})
	}
}

func TestAWorkerMayCommitInARepositoryThatHasNoCommit(t *testing.T) {
	f := newFixture(t)
	work := f.work(t, "", "add; commit; git checkout -b x; side; commit; git checkout main")
	if got := f.changeOf("", work.Commit); !maps.Equal(got, scratch.Files{"new": "new"}) || len(work.Strays) != 1 {
		t.Errorf("the change is %q, and the strays are %v", got, work.Strays)
	}
}

func TestFilesFromAnOlderCommitAreNamed(t *testing.T) {
	f, base := queuedFixture(t)
	work := f.work(t, base, `git restore --source HEAD~2 a-b
		git checkout HEAD~1 -- notes.txt; echo mine >> notes.txt
		echo b > a.txt; git add a.txt`)
	if want := []string{"a-b", "notes.txt"}; !slices.Equal(work.Restored, want) {
		t.Errorf("restored %q, want %q", work.Restored, want)
	}
	if want := []string{"notes.txt"}; !slices.Equal(work.Undone, want) {
		t.Errorf("undone %q, want %q", work.Undone, want)
	}
}

func TestARepositoryThatMovesIntoAFolderIsNoCopy(t *testing.T) {
	f, base := queuedFixture(t)
	work := f.work(t, base, "mkdir .x; mv * .gitignore .x; mv .x lib")
	if got := f.changeOf(base, work.Commit); got["lib/a/b"] != "b" || len(work.Copies) > 0 {
		t.Errorf("the change is %q, and the copies are %q", got, work.Copies)
	}
}

func TestAWorkersHistoryBringsInNothingFromOutside(t *testing.T) {
	f, base := queuedFixture(t)
	_, private, err := scratch.New(t.TempDir(), scratch.Files{"private": "private\n"})
	if err != nil {
		t.Fatal(err)
	}
	gitDir := filepath.Join(string(private), ".git")
	work := f.work(t, base, "git checkout -b x; echo "+gitDir+"/objects >> .git/objects/info/alternates; "+
		"ln -s "+gitDir+"/refs/heads/main .git/refs/heads/theirs")
	if work.Commit != base || len(work.Strays) > 0 {
		t.Errorf("got %+v, want no work", work)
	}
}
