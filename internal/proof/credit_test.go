package proof

import (
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

func TestATestGetsNoCreditForWhatItNoticedBefore(t *testing.T) {
	t.Parallel()
	b := newBench(t, scratch.Files{
		"twice.sh": "twice() {\n\techo $(($1 + $1))\n}\n",
		"check.sh": ". ./twice.sh\nbad=0\nrow() { test $(twice $1) = $2 || bad=$((bad + 1)); }\n" +
			". tests/rows.sh\necho \"9 examples, $bad failures\"\nexit $bad\n",
		"tests/rows.sh": "row 4 8\n",
	}, "{check: sh check.sh, proof: required, tasks: [g]}")
	// The tests need a new file, so on the old code they give no results at all.
	const change = `sed -i.old 's/+ $1/* 2/' twice.sh; rm *.old; touch new; echo '. ./new' >> tests/rows.sh; `
	for added, want := range map[string]bool{"row 5 10": true, "twice 5": false} {
		if v := b.prove(change+"echo '"+added+"' >> tests/rows.sh", ""); v.Proven != want {
			t.Errorf("%s: %+v\n%s", added, v, b.log())
		}
	}
}
