package queue

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/seeded"
	"example.com/swarm/tasks"
)

// crowd hands in changes in waves, each as a check begins, and wants just the bad
// ones refused. The check is slow and idle, so that there is room for many at once.
func crowd(t *testing.T, checks int, waves []int, bad func(i int) bool) {
	files, total := scratch.Files{}, 0
	for _, n := range waves {
		for range n {
			files[fmt.Sprint("t", total)], total = "old\n", total+1
		}
	}
	r := rig.New(t, files, `{check: "sleep 0.2; ! grep -q bad t*", tasks: [Unused]}`)
	store := r.Spaces.Store
	branch, err := OpenBranch(t.Context(), store, r.Target, store.Branch(), "main")
	r.Must(err)
	changes, want := make([]*Change, total), map[*Change]bool{}
	for i := range changes {
		task, text := tasks.Task{ID: fmt.Sprint("t", i), Goal: "g", Limits: r.File.Limits}, "good\n"
		if bad(i) {
			text = "bad\n"
		}
		commit, err := store.Rewrite(r.Base, task.ID, text)
		r.Must(err)
		changes[i] = &Change{Task: task, Commit: commit, Since: r.Base, Scope: rules.Scope{Owns: tasks.Globs{task.ID}}, Message: message.Compose(task, "")}
		want[changes[i]] = !bad(i)
	}

	var q *Queue
	var mu sync.Mutex
	next := func() {
		mu.Lock()
		defer mu.Unlock()
		if len(waves) > 0 {
			q.Add(len(waves) == 1, changes[:waves[0]]...)
			changes, waves = changes[waves[0]:], waves[1:]
		}
	}
	emit := func(e event.Event) {
		if e.Kind == event.CheckStarted && len(e.Tasks) > 0 {
			next()
		}
	}
	q = New(Config{Branch: branch, Prover: &proof.Prover{Spaces: r.Spaces, File: r.File, Emit: emit}, Limits: r.File.Limits, Checks: checks, Keys: redact.New(nil), Emit: emit})
	next()
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	var serving sync.WaitGroup
	serving.Go(func() { q.Serve(ctx, stop) })
	for range total {
		if v := <-q.Verdicts(); want[v.Change] != (v.Status == event.Landed) || v.Status == "" && v.Refusal == nil {
			t.Errorf("%s: %q, %v, %v", v.Change.Task.ID, v.Status, v.Refusal, context.Cause(ctx))
		}
	}
	q.Close()
	serving.Wait()
}

// Probing the second wave makes the one failure so rare that probes no longer pay.
func TestOneCulpritInAGrowingCrowd(t *testing.T) {
	crowd(t, 16, []int{12, 30}, func(i int) bool { return i == 3 })
}

func TestOnlyCulpritsAreRefused(t *testing.T) {
	seeded.Check(t, 2, func(dice *rapid.T) {
		checks := rapid.SampledFrom([]int{1, 3, 16}).Draw(dice, "checks")
		waves := rapid.SliceOfN(rapid.IntRange(1, 15), 1, 4).Draw(dice, "waves")
		bad := rapid.MapOfN(rapid.IntRange(0, 30), rapid.Just(true), 1, 5).Draw(dice, "bad")
		crowd(t, checks, waves, func(i int) bool { return bad[i] })
	})
}
