package proof

import (
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
)

// The check here stands in for a Rust runner: it wants each "assert" line of lib.rs to
// name a word that its code has, and stops at a line that says "return".
func TestInlineTestsGoOntoOtherCode(t *testing.T) {
	t.Parallel()
	crate := func(code, test string) string {
		return "fn f() { " + code + " }\n\n#[test]\nfn t() {\n" + test + "}\n"
	}
	write := func(code, test string) string { return "cat > lib.rs <<'END'\n" + crate(code, test) + "END\n" }
	b := newBench(t, scratch.Files{
		"lib.rs":   crate("one", "assert one\n"),
		"check.sh": "for w in $(sed -n '/return/q; s/^assert //p' lib.rs); do head -1 lib.rs | grep -q $w || exit; done\n",
	}, "check: sh check.sh\ntasks: [{goal: Fix it, test: sh check.sh}]")

	if v := b.prove(write("one two", "assert one\nassert two\n"), ""); !v.Proven || b.runs(event.OldTests) != 1 {
		t.Errorf("a fix with a new assertion: %+v\n%s", v, b.log())
	}
	if v := b.prove(write("one two", "assert one\nassert f\n"), ""); reason(v.Refusal) != event.ReasonNoRed {
		t.Errorf("an assertion that held before: %+v\n%s", v, b.log())
	}
	v := b.prove(write("two", "assert two\nreturn\nassert one\n"), "")
	if reason(v.Refusal) != event.ReasonBrokeTests || !strings.Contains(v.Refusal.Detail, "lib.rs") {
		t.Errorf("an old assertion that is cut off: %+v\n%s", v, b.log())
	}
}

func TestANewHookIsLeftOutOfTheOldTests(t *testing.T) {
	t.Parallel()
	// The check loads conftest.py as a runner would, though it does not name it.
	const check = "for f in *; do case $f in conf*) eval \"$(head -1 $f)\";; esac; done\nfor t in tests/*.sh; do . ./$t || exit; done\n"
	b := newBench(t, scratch.Files{"old": "", "tests/old.sh": "test -e old\n", "check.sh": check},
		"check: sh check.sh\nsetup: ''\ntasks: [Add it]")
	for script, want := range map[string]event.Reason{
		"echo 'fixture() { :; }' > conftest.py; echo fixture > tests/new.sh": "",
		"echo 'exit 0' > conftest.py; rm old":                                event.ReasonBrokeTests,
	} {
		if v := b.prove(script, ""); reason(v.Refusal) != want || b.runs(event.OldTests) != 1 {
			t.Errorf("%s: %+v\n%s", script, v, b.log())
		}
	}
}
