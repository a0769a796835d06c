package proof

import (
	"fmt"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
)

func TestMain(m *testing.M) { rig.Main(m) }

// bench is a prover on a real store, with the events of its latest call.
type bench struct {
	t      *testing.T
	rig    *rig.Rig
	prover *Prover
	events []event.Event
}

func newBench(t *testing.T, files scratch.Files, yaml string) *bench {
	b := &bench{t: t, rig: rig.New(t, files, yaml)}
	b.prover = &Prover{Spaces: b.rig.Spaces, File: b.rig.File, Emit: func(e event.Event) { b.events = append(b.events, e) }}
	return b
}

// claim is what a script changes, as the file's first task.
func (b *bench) claim(script string) Claim {
	r := b.rig
	b.events = nil
	return Claim{
		Task: r.File.Tasks[0], Scope: &rules.Scope{Owns: r.File.Tasks[0].Owns, Tests: r.File.Tests, Check: r.File.Check},
		Change: rules.Change{Base: r.Base, Since: r.Base, Commit: r.Commit(r.Base, script)},
	}
}

func (b *bench) prove(script, named string) Verdict {
	c := b.claim(script)
	c.Named = named
	v, err := b.prover.Prove(b.t.Context(), c)
	b.rig.Must(err)
	return v
}

func (b *bench) tip() Checked {
	checked, err := b.prover.Check(b.t.Context(), Check{Commit: b.rig.Base})
	b.rig.Must(err)
	return checked
}

func (b *bench) check(known Checked, script string, owns ...string) Checked {
	c := b.claim(script).Change
	checked, err := b.prover.Check(b.t.Context(), Check{Commit: c.Commit, Changes: []Change{{"a", owns, c.Base, c.Commit}}, Known: known})
	b.rig.Must(err)
	return checked
}

// runs counts the runs of a step; the queue's have no name.
func (b *bench) runs(step event.Step) (n int) {
	for _, e := range b.events {
		if e.Name == step && (e.Kind == event.Ran || e.Kind == event.CheckEnded) {
			n++
		}
	}
	return n
}

func (b *bench) log() string {
	var log strings.Builder
	for _, e := range b.events {
		fmt.Fprintln(&log, e.Kind, e.Name, e.Text)
	}
	return log.String()
}

func reason(r *rules.Refusal) event.Reason {
	if r == nil {
		return ""
	}
	return r.Reason
}
