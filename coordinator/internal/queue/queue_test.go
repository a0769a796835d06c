package queue

import (
	"context"
	"maps"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
)

func TestMain(m *testing.M) { rig.Main(m) }

// land queues the change of each task of the file, which its run makes, and
// returns each verdict as "STATUS" or "REASON".
func land(t *testing.T, r *rig.Rig) map[string]string {
	store, quiet := r.Spaces.Store, func(event.Event) {}
	branch, err := OpenBranch(t.Context(), store, r.Target, store.Branch(), "main")
	r.Must(err)
	q := New(Config{Branch: branch, Prover: &proof.Prover{Spaces: r.Spaces, File: r.File, Emit: quiet}, Limits: r.File.Limits, Checks: 1, Keys: redact.New(nil), Emit: quiet})
	for _, task := range r.File.Tasks {
		q.Add(false, &Change{Task: task, Commit: r.Commit(r.Base, task.Run), Since: r.Base, Scope: rules.Scope{Owns: task.Owns}, Message: message.Compose(task, "")})
	}
	q.Close()
	ctx, stop := context.WithCancelCause(t.Context())
	go func() {
		defer stop(nil)
		q.Serve(ctx, stop)
	}()
	got := map[string]string{}
	for range r.File.Tasks {
		v := <-q.Verdicts()
		if got[v.Change.Task.ID] = string(v.Status); v.Status == "" && v.Refusal != nil {
			got[v.Change.Task.ID] = string(v.Refusal.Reason)
		}
	}
	<-ctx.Done()
	return got
}

func TestEveryChangeGetsItsVerdict(t *testing.T) {
	r := rig.New(t, scratch.Files{"line": "one\n"}, `
check: test ! -e bad
tasks:
  - {id: first, goal: g, run: echo two > line}
  - {id: red, goal: g, run: touch bad}
  - {id: clash, goal: g, run: echo three > line}
  - {id: same, goal: g, run: echo two > line}
  - {id: astray, goal: g, run: touch there, owns: here}
  - {id: last, goal: g, run: touch last}`)
	want := map[string]string{"first": "landed", "red": "check", "clash": "conflict", "same": "unchanged", "astray": "ownership", "last": "landed"}
	if got := land(t, r); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	files, err := r.Remote.Git("ls-tree", "--name-only", "main")
	if r.Must(err); strings.Join(strings.Fields(files), " ") != "last line" {
		t.Errorf("main has %q", files)
	}
	if got := land(t, r); got["first"] != "done" || got["last"] != "done" {
		t.Errorf("a second queue gave %v", got)
	}
}
