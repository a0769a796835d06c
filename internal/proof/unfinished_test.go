package proof

import (
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

func TestATestThatHangsOnTheOldCodeHasFailedThere(t *testing.T) {
	t.Parallel()
	files := scratch.Files{"answer": "sleep 3600\n", "tests/a.sh": ". ./answer\n"}
	b := newBench(t, files, "{check: 'true', tasks: [{goal: g, test: 'sh tests/a.sh'}]}")
	v := b.prove("echo true > answer", "")
	if !v.Proven || !strings.Contains(b.log(), "it counts as hanging") {
		t.Errorf("%+v\n%s", v, b.log())
	}
}

func TestAFixIsProvenWhenTheCrashEndsTheTAPStream(t *testing.T) {
	t.Parallel()
	const equal = `n=0; equal() { n=$((n + 1)); test "$1" = "$2" || { bad=1; printf 'not '; }; echo "ok $n $3"; }`
	b := newBench(t, scratch.Files{
		"ratio.sh":       "ratio() {\n\tgot=$(($1 / $2))\n}\n",
		"check.sh":       equal + "\necho TAP version 13\n. ./ratio.sh\n. tests/ratio.sh\necho 1..$n\nexit $bad\n",
		"tests/ratio.sh": "ratio 4 2; equal $got 2 halves\n",
	}, "{check: sh check.sh, proof: required, tasks: [g]}")
	const fix = `printf 'ratio() {\n\tgot=0\n\ttest $2 = 0 && return\n\tgot=$(($1 / $2))\n}\n' > ratio.sh; `
	v := b.prove(fix+`echo 'ratio 4 0; equal $got 0 nothing' >> tests/ratio.sh`, "")
	if !v.Proven || !strings.HasSuffix(v.Note, "by name.") {
		t.Errorf("%+v\n%s", v, b.log())
	}
	if v := b.prove(fix+`echo 'ratio 4 0' >> tests/ratio.sh`, ""); v.Proven {
		t.Errorf("with no assertion: %+v\n%s", v, b.log())
	}
}
