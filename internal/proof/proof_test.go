package proof

import (
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
)

const (
	twice = `printf 'twice() {\n\techo $(($1 * 2))\n}\n' > twice.sh; `
	sound = twice + `echo '. ./twice.sh; test $(twice 4) = 8' > tests/new.sh; `
	weak  = twice + `echo '. ./twice.sh; twice 4' > tests/new.sh; `
)

var project = scratch.Files{"old": "", "tests/old.sh": "test -e old\n", "check.sh": "for t in tests/*.sh; do sh -e $t || exit; done\n"}

func TestEachTrialRefusesItsOwnFault(t *testing.T) {
	t.Parallel()
	b := newBench(t, project, "check: sh check.sh\ntasks: [{goal: Add it, test: sh -e tests/new.sh}]")
	for script, want := range map[string]event.Reason{
		sound:                                  "",
		"touch new; echo true > tests/new.sh":  event.ReasonNoRed,
		"touch new; echo false > tests/new.sh": event.ReasonNoGreen,
		weak:                                   event.ReasonWeakTest,
		sound + "rm old; echo true > tests/old.sh": event.ReasonBrokeTests,
	} {
		if v := b.prove(script, ""); reason(v.Refusal) != want || v.Proven != (want == "") {
			t.Errorf("%s: got %+v, want %q", script, v, want)
		}
	}
}

func TestABareGoal(t *testing.T) {
	t.Parallel()
	b := newBench(t, project, "check: sh check.sh\ntasks: [Add it]")
	for _, c := range []struct {
		script, named, note string
		runs                bool
		required            event.Reason
	}{
		{sound, "", "and noticed twice.sh:2", true, ""},
		{weak, "grep -qF '$(($1 * 2))' twice.sh", "(sh check.sh) does not notice", true, event.ReasonWeakTest},
		{weak, "sh -e tests/new.sh", "(sh -e tests/new.sh) does not notice", true, event.ReasonWeakTest},
		{twice, "", "brings no tests", false, event.ReasonNoRed},
		{"echo news > NEWS.md; echo '# why' > empty.sh", "", "changes no code", false, ""},
		{"echo true > tests/new.sh", "", "changes no code", false, ""},
	} {
		b.rig.File.Proof = "auto"
		v := b.prove(c.script, c.named)
		if v.Refusal != nil || v.Proven != (c.script == sound) || !strings.Contains(v.Note, c.note) || len(b.events) > 0 != c.runs {
			t.Errorf("%s: %+v\n%s", c.script, v, b.log())
		}
		b.rig.File.Proof = "required"
		if v := b.prove(c.script, c.named); reason(v.Refusal) != c.required {
			t.Errorf("%s: with proof required, %+v", c.script, v)
		}
	}
}

func TestABreakThatDoesNotBuildProvesNothing(t *testing.T) {
	t.Parallel()
	b := newBench(t, project, "check: sh check.sh\ntasks: [{goal: Add it, test: sh -e tests/new.sh}]")
	v := b.prove(twice+`cp twice.sh tests/copy; echo 'cmp twice.sh tests/copy || { echo twice.sh:2: error: no; exit 1; }' > tests/new.sh`, "")
	if v.Proven || v.Refusal != nil || !strings.Contains(v.Note, "would build") {
		t.Errorf("%+v\n%s", v, b.log())
	}
}

func TestOnlyARunOfTestsMayBeNamed(t *testing.T) {
	for command, want := range map[string]bool{
		"go test ./text -run 'Slug|Join'":                   true,
		"cd web && CI=1 npx vitest run a.test.ts 2>&1":      true,
		"PYTHONPATH=src .venv/bin/python -m pytest -k half": true,
		"sh -e tests/a.sh":                                  true,
		"./tests/a.sh":                                      true,
		"grep -q half half.py":                              false,
		"cat tests/a.sh half.py":                            false,
		"sh tests/a.sh && grep -q half half.py":             false,
		"sh tests/a.sh | grep 2":                            false,
		"sh -c 'grep half half.py' tests/a.sh":              false,
		"sh -c 'sh tests/a.sh; grep half half.py'":          false,
		"go test $(grep half half.go)":                      false,
		"go test -exec 'grep half' .":                       false,
		"NODE_OPTIONS=--import=x node --test":               false,
		"! pytest":                                          false,
		"cd tests":                                          false,
		"pytest '":                                          false,
	} {
		if got := runsTests(command, []string{"tests/a.sh"}); got != want {
			t.Errorf("runsTests(%q) = %v", command, got)
		}
	}
}
