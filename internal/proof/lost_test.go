package proof

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
)

// suite is a project whose tests speak TAP. Each run of its check has a number in $n.
func suite(t *testing.T, more string) *bench {
	t.Parallel()
	notes := t.TempDir()
	return newBench(t, scratch.Files{
		"check.sh":     fmt.Sprintf("echo >> %s/runs; n=$(wc -l < %[1]s/runs); for t in tests/*.sh; do . ./$t; done; echo 1..2\n", notes),
		"tests/one.sh": "test -e off || echo ok 1 - first\n",
		"tests/two.sh": "echo ok 2 - second\n" + more,
	}, fmt.Sprintf("{check: sh check.sh, sandbox: {write: [%q]}, tasks: [g]}", notes))
}

func TestATestMayGoOnlyWithAnOwnedFileThatHeldIt(t *testing.T) {
	b := suite(t, "")
	var tip Checked // as it would be after being stored
	data, err := json.Marshal(b.tip())
	b.rig.Must(err)
	b.rig.Must(json.Unmarshal(data, &tip))
	for _, c := range []struct {
		script, owns string
		lost         bool
	}{
		{"echo echo ok 3 - third > tests/three.sh", "none", false},
		{"rm tests/one.sh", "tests/one.sh", false},
		{"rm tests/one.sh", "tests/two.sh", true},
		{"touch off; echo echo ok 3 - third >> tests/two.sh", "**", true},
	} {
		r := b.check(tip, c.script, c.owns).Failure
		if c.lost && (reason(r) != event.ReasonLostTests || !strings.Contains(r.Detail, ": first.")) || !c.lost && (r != nil || b.runs("") != 1) {
			t.Errorf("%s, owning %s: %v\n%s", c.script, c.owns, r, b.log())
		}
	}
}

func TestUnsteadyTestsAreNoTasksFault(t *testing.T) {
	for name, test := range map[string]string{
		"a random name":        "echo ok 3 - port $n",
		"skips every other":    "if test $((n % 2)) = 1; then echo ok 3 - third; else echo 'ok 3 - third # SKIP'; fi",
		"passes only at first": "if test $n = 1; then echo ok 3 - third; else echo 'ok 3 - third # SKIP'; fi",
	} {
		t.Run(name, func(t *testing.T) {
			b := suite(t, test)
			tip := b.tip()
			if r := b.check(tip, "touch new").Failure; r != nil || b.runs("") < 2 {
				t.Errorf("%v\n%s", r, b.log())
			}
			if r := b.check(b.tip(), "touch off").Failure; reason(r) != event.ReasonLostTests || strings.Contains(r.Detail, "port") {
				t.Errorf("beside it, a lost test gives %v", r)
			}
		})
	}
}

func TestAColleaguesTestsCount(t *testing.T) {
	b := suite(t, "")
	stale := b.tip()
	b.rig.Base = b.rig.Commit(b.rig.Base, "rm tests/one.sh; echo 'test -e off || echo ok 3 - theirs' > tests/three.sh")
	if r := b.check(stale, "touch new").Failure; r != nil {
		t.Errorf("a test that they removed: %v", r)
	}
	refusal, err := b.prover.Rehearse(t.Context(), b.claim("touch off"), stale)
	if b.rig.Must(err); reason(refusal) != event.ReasonLostTests || !strings.Contains(refusal.Detail, ": theirs.") || b.runs(event.Check) == 0 {
		t.Errorf("a test that they added: %v", refusal)
	}
}

func TestTheCheckOfATipSaysWhatItLeaves(t *testing.T) {
	if tip := suite(t, "touch report; echo >> tests/one.sh").tip(); fmt.Sprint(tip.Created, tip.Modified) != "[report] [tests/one.sh]" {
		t.Errorf("%+v", tip)
	}
}
