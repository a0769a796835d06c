package proof

import (
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
)

func TestMain(m *testing.M) { rig.Main(m) }

func TestEachTrialRefusesItsOwnFault(t *testing.T) {
	r := rig.New(t, scratch.Files{"old": "", "tests/old.sh": "test -e old\n"}, "check: sh -e tests/old.sh\ntasks: [{goal: Add it, test: sh tests/new.sh}]")
	p := &Prover{Spaces: r.Spaces, File: r.File, Emit: func(event.Event) {}}
	const sound = "touch new; echo test -e new > tests/new.sh; "
	for script, want := range map[string]event.Reason{
		sound:                                      "",
		"touch new; echo true > tests/new.sh":      event.ReasonNoRed,
		"touch new; echo false > tests/new.sh":     event.ReasonNoGreen,
		sound + "rm old; echo true > tests/old.sh": event.ReasonBrokeTests,
	} {
		change := rules.Change{Base: r.Base, Since: r.Base, Commit: r.Commit(r.Base, script)}
		v, err := p.Prove(t.Context(), Claim{Task: r.File.Tasks[0], Scope: &rules.Scope{Tests: r.File.Tests}, Change: change})
		refusal := v.Refusal
		if r.Must(err); (refusal == nil) != (want == "") || refusal != nil && refusal.Reason != want {
			t.Errorf("%s: got %v, want %q", script, refusal, want)
		}
	}
}
