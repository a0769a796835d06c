package stacking

import (
	"testing"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/tasks"
)

func TestMain(m *testing.M) { rig.Main(m) }

func TestAChangeIsJudgedWhereItStands(t *testing.T) {
	r := rig.New(t, scratch.Files{"line": "one\n"}, "tasks: [unused]")
	stacker := &Stacker{Store: r.Spaces.Store, Keys: redact.New(nil)}
	changeOf := func(script string, owns ...string) *Change {
		task := tasks.Task{ID: "task", Goal: script}
		queued := queue.Change{Commit: queue.Hash(r.Commit(r.Base, script)), Since: queue.Hash(r.Base)}
		return &Change{Queued: queued, Task: task, Scope: rules.Scope{Owns: owns}, Message: message.Compose(task, "")}
	}
	place := func(c *Change, onto gitops.Hash) Placement {
		placement, err := stacker.Place(t.Context(), c, onto)
		r.Must(err)
		return placement
	}
	tip := gitops.Hash(place(changeOf("echo two > line"), r.Base).Layer.Commit)

	if got := place(changeOf("echo three > line"), tip).Misfit; got == nil || got.Refusal.Reason != event.ReasonConflict {
		t.Errorf("another edit of the same line gives %+v", got)
	}
	if got := place(changeOf("echo two > line"), tip).Misfit; got == nil || got.Verdict != queue.Redundant {
		t.Errorf("the same edit gives %+v", got)
	}
	if got := place(changeOf("touch there", "here"), tip).Misfit; got == nil || got.Refusal.Reason != event.ReasonOwnership {
		t.Errorf("a file outside its paths gives %+v", got)
	}
	if got := place(changeOf("touch other"), tip); got.Misfit != nil || got.Layer.Parent != queue.Hash(tip) {
		t.Errorf("a sound change gives %+v", got)
	}
}

func TestAFingerprintTellsOrderAndModeButNotTheParent(t *testing.T) {
	r := rig.New(t, scratch.Files{"old": "1\n"}, "tasks: [unused]")
	stacker := &Stacker{Store: r.Spaces.Store}
	otherParent := r.Commit(r.Base, "echo 2 >> old")
	// Fingerprints are stored with saved changes. These are the ones that the release 03b8b59 computes.
	for script, want := range map[string]string{
		"echo x > new":               "03e0d20303242fed",
		"echo x > new; chmod +x new": "106e8d4eec2a8857",
		`printf 'x\ny\n' >> old`:     "49849d82932e20b1",
		`printf 'y\nx\n' >> old`:     "dacfeded1fcb74d7",
	} {
		for _, parent := range []gitops.Hash{r.Base, otherParent} {
			if got := stacker.Fingerprint(r.Commit(parent, script)); got != want {
				t.Errorf("%s has the fingerprint %s, want %s", script, got, want)
			}
		}
	}
}
