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

func TestInAStackOnlyTheChangeThatDropsATestExcusesIt(t *testing.T) {
	b := suite(t, "")
	tip := b.tip()
	for owner, want := range map[string]event.Reason{"echo : more >> tests/one.sh": event.ReasonLostTests, "sed -i.old 's/test -e off/true/' tests/one.sh; rm tests/*.old": ""} {
		first := b.rig.Commit(b.rig.Base, owner)
		second := b.rig.Commit(first, "touch off")
		changes := []Change{{"owner", []string{"tests"}, b.rig.Base, first}, {"other", []string{"off"}, first, second}}
		checked, err := b.prover.Check(t.Context(), Check{Commit: second, Changes: changes, Known: tip})
		if b.rig.Must(err); reason(checked.Failure) != want {
			t.Errorf("%s: %v", owner, checked.Failure)
		}
	}
}

func TestTestsThatAreMadeFromData(t *testing.T) {
	t.Parallel()
	b := newBench(t, scratch.Files{
		"check.sh":       "sh tests/all.sh; echo 1..2\n",
		"tests/all.sh":   "for x in examples/* $(cat table); do test -e off || echo ok 1 - $x works; done\n",
		"tests/other.sh": "true\n", "examples/a.json": "", "examples/b.json": "", "table": "plus\nminus\n",
	}, "{check: sh check.sh, tasks: [g]}")
	tip := b.tip()
	for script, lost := range map[string]bool{
		"rm examples/a.json": false, "echo plus > table": false, "touch off; echo times >> table": true, "touch off; echo true >> tests/other.sh": true,
	} {
		if r := b.check(tip, script, "**").Failure; (r != nil) != lost {
			t.Errorf("%s: %v", script, r)
		}
		// Owns are advised only where they would help.
		r, err := b.prover.Rehearse(t.Context(), b.claim(script), tip)
		if b.rig.Must(err); reason(r) != event.ReasonLostTests || strings.Contains(r.Detail, "To allow it") == lost {
			t.Errorf("%s, owning nothing: %v", script, r)
		}
	}
}

func TestAChangeMayNotLeaveWhatSetupGeneratesOutOfDate(t *testing.T) {
	t.Parallel()
	b := newBench(t, scratch.Files{"schema": "a\n", "client": "a\n"}, "{setup: cp schema client, check: 'true', tasks: [g]}")
	tip := b.tip()
	if r := b.check(tip, "echo b > schema").Failure; r == nil || !strings.Contains(r.Detail, "rewrites client, or its setup") {
		t.Errorf("the schema alone: %v", r)
	}
	if r := b.check(tip, "echo b | tee schema client").Failure; r != nil {
		t.Errorf("both: %v", r)
	}
}
