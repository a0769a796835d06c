package queue

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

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
// returns each verdict as "STATUS", "REASON" or "stale". A task is built on the one that it needs.
func land(t *testing.T, r *rig.Rig, allowRed bool) map[string]string {
	store, quiet := r.Spaces.Store, func(event.Event) {}
	branch, err := OpenBranch(t.Context(), store, r.Target, store.Branch(), "main")
	r.Must(err)
	q := New(Config{Branch: branch, Prover: &proof.Prover{Spaces: r.Spaces, File: r.File, Emit: quiet}, Limits: r.File.Limits, Checks: max(1, r.File.Checks), AllowRed: allowRed, Keys: redact.New(nil), Emit: quiet})
	changes := map[string]*Change{}
	for _, task := range r.File.Tasks {
		c, base := &Change{Task: task, Since: r.Base, Scope: rules.Scope{Owns: task.Owns}, Message: message.Compose(task, "")}, r.Base
		for _, id := range task.Needs {
			base, c.After = changes[id].Commit, append(slices.Clone(changes[id].After), changes[id])
		}
		c.Commit, changes[task.ID] = r.Commit(base, task.Run), c
		q.Add(false, c)
	}
	q.Close()
	bounded, cancel := context.WithTimeout(t.Context(), 5*time.Minute) // a queue that goes round in circles then gives empty verdicts
	defer cancel()
	ctx, stop := context.WithCancelCause(bounded)
	go func() {
		defer stop(nil)
		q.Serve(ctx, stop)
	}()
	got := map[string]string{}
	for range r.File.Tasks {
		v := <-q.Verdicts()
		if got[v.Change.Task.ID] = string(v.Status); v.Status == "" && v.Refusal != nil {
			got[v.Change.Task.ID] = string(v.Refusal.Reason)
		} else if v.Stale {
			got[v.Change.Task.ID] = "stale"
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
	if got := land(t, r, false); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	files, err := r.Remote.Git("ls-tree", "--name-only", "main")
	if r.Must(err); strings.Join(strings.Fields(files), " ") != "last line" {
		t.Errorf("main has %q", files)
	}
	if got := land(t, r, false); got["first"] != "done" || got["last"] != "done" {
		t.Errorf("a second queue gave %v", got)
	}
}

var chains = flag.Int("chains", 12, "how many seeds TestChainsWithCulpritsGetTheirVerdicts tries")

// Changes come all at once, in chains, and the check may name a culprit or only fail.
func TestChainsWithCulpritsGetTheirVerdicts(t *testing.T) {
	for seed := range *chains {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			dice := rand.New(rand.NewPCG(uint64(seed), 0))
			file := fmt.Sprintf("check: '! ls *.bad %s 2>/dev/null'\nchecks: %d\ntasks:\n", []string{"", ">/dev/null"}[seed%2], 1+dice.IntN(4))
			files, red := scratch.Files{"a": ""}, seed%6 == 5
			if red {
				files["tip.bad"] = ""
			}
			want := map[string]string{}
			for i := range 2 + dice.IntN(7) {
				id, kind, needs := fmt.Sprint("t", i), "good", ""
				if want[id] = "landed"; dice.IntN(3) == 0 {
					want[id], kind = "check", "bad"
				} else if red {
					want[id] = "check"
				}
				if i > 0 && dice.IntN(3) > 0 {
					if needs = fmt.Sprint("t", dice.IntN(i)); want[needs] != "landed" {
						want[id] = "stale"
					}
				}
				file += fmt.Sprintf("- {id: %s, goal: g, run: touch %[1]s.%s, needs: [%s]}\n", id, kind, needs)
			}
			if got := land(t, rig.New(t, files, file), red); !maps.Equal(got, want) {
				t.Errorf("got %v, want %v, for\n%s", got, want, file)
			}
		})
	}
}

func TestAPrintTellsOrderAndMode(t *testing.T) {
	r := rig.New(t, scratch.Files{"old": "1\n"}, "tasks: [g]")
	q := &Queue{store: r.Spaces.Store}
	seen := map[string]string{}
	for _, script := range []string{"echo x > new", "echo x > new; chmod +x new", `printf 'x\ny\n' >> old`, `printf 'y\nx\n' >> old`} {
		got := q.Print(r.Commit(r.Base, script))
		if got != q.Print(r.Commit(r.Commit(r.Base, "echo 2 >> old"), script)) || seen[got] != "" {
			t.Errorf("%s has another print on another base, or that of %q", script, seen[got])
		}
		seen[got] = script
	}
}

func TestAChangeThatHasItsVerdictIsNotPushed(t *testing.T) {
	r := rig.New(t, scratch.Files{"a": ""}, "tasks: [g]")
	branch, err := OpenBranch(t.Context(), r.Spaces.Store, r.Target, r.Spaces.Store.Branch(), "main")
	r.Must(err)
	q := New(Config{Branch: branch})
	q.latest.Store(&proof.Checked{})
	q.verdicts = make(chan Verdict, 2)
	commit, err := q.store.Read(r.Commit(r.Base, "touch b"))
	r.Must(err)
	c := &Change{Commit: commit.Hash}
	q.decide(Verdict{Change: c, Stale: true})
	r.Must(q.conclude(t.Context(), &trial{stack: stack{{c, commit}}, cancel: func() {}}))
	if branch.Tip() != r.Base || len(q.verdicts) != 1 {
		t.Errorf("the tip is %s, after %d verdicts", branch.Tip(), len(q.verdicts))
	}
}
