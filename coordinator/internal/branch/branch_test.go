package branch

import (
	"testing"

	"example.com/swarm/internal/message"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
)

func TestMain(m *testing.M) { rig.Main(m) }

var task = message.Mark{ID: "a", Goal: "1abc"}

// remote is a repository that a colleague changes through their checkout.
type remote struct {
	*rig.Rig
	t *testing.T
}

func newRemote(t *testing.T) remote {
	return remote{Rig: rig.New(t, scratch.Files{"first": "1\n"}, "tasks: [unused]"), t: t}
}

func (r remote) git(args ...string) {
	r.t.Helper()
	_, err := r.Checkout.Git(args...)
	r.Must(err)
}

// land commits a version of the task, and pushes it to a branch.
func (r remote) land(content, branch string) {
	r.Must(r.Checkout.Commit("Do it\n\n"+task.Trailers(), scratch.Files{"a": content}))
	r.git("push", "origin", "HEAD:refs/heads/"+branch)
}

func (r remote) open(name string) *Branch {
	store := r.Spaces.Store
	b, err := Open(r.t.Context(), store, r.Target, store.Branch().Fork(name), name)
	r.Must(err)
	return b
}

func (r remote) update(b *Branch) {
	u, err := b.Fetch(r.t.Context(), b.Tip)
	r.Must(err)
	b.Apply(u)
}

func TestARewrittenOldCommitIsNotTakenForANewOne(t *testing.T) {
	r := newRemote(t)
	r.land("monday", "main")
	b := r.open("main")
	r.land("tuesday", "main")
	r.git("commit", "--amend", "--no-edit", "--date", "2020-01-01T00:00:00Z")
	r.git("push", "--force", "origin", "HEAD:main")
	r.update(b)
	if _, isNew := b.Find(task, true); !isNew {
		t.Error("the second commit does not count as new")
	}

	r.git("reset", "--hard", "HEAD~")
	r.git("commit", "--amend", "--no-edit", "--date", "2020-01-01T00:00:00Z")
	r.git("push", "--force", "origin", "HEAD:main")
	r.update(b)
	_, isNew := b.Find(task, true)
	_, isThere := b.Find(task, false)
	if isNew || !isThere {
		t.Errorf("with only the first commit left, new is %v and there is %v", isNew, isThere)
	}
}

// pullRequest returns the branch of a pull request that began before the task landed on its target.
func (r remote) pullRequest() (b, target *Branch) {
	r.git("checkout", "-b", "side")
	r.Must(r.Checkout.Commit("Other work", scratch.Files{"other": "x\n"}))
	r.git("push", "origin", "side")
	r.git("checkout", "main")
	r.land("monday", "main")
	target = r.open("main")
	b = r.open("side")
	b.OfferTo(target)
	return b, target
}

func TestWhatARebaseBringsFromTheTargetIsNotNew(t *testing.T) {
	r := newRemote(t)
	b, _ := r.pullRequest()
	r.git("rebase", "main", "side")
	r.git("push", "--force", "origin", "side")
	r.update(b)
	if _, isNew := b.Find(task, true); isNew {
		t.Error("the target's old commit counts as new")
	}
}

func TestATaskThatAMergeBroughtCanBeTakenOffAgain(t *testing.T) {
	r := newRemote(t)
	b, target := r.pullRequest()
	merged, err := r.Spaces.Store.Merge(t.Context(), b.Tip, target.Base, "Merge\n")
	r.Must(err)
	r.Must(b.BeginAt(t.Context(), merged))

	r.git("push", "--force", "origin", "side")
	r.update(b)
	if _, isThere := b.Find(task, false); isThere {
		t.Error("the task counts as done, though its merge was forced away")
	}
}

func TestARevertOnTheTargetCountsForThePullRequest(t *testing.T) {
	r := newRemote(t)
	r.land("monday", "side")
	r.git("revert", "--no-edit", "HEAD")
	r.git("push", "origin", "main")
	target := r.open("main")
	b := r.open("side")
	b.OfferTo(target)
	if landing, _ := b.Find(task, false); landing.RevertedBy != target.Tip {
		t.Errorf("got %+v", landing)
	}
}
