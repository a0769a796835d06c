package script

import (
	"fmt"
	"slices"
	"testing"
)

func TestNeedsBash(t *testing.T) {
	for want, scripts := range map[bool][]string{
		true: {
			"make &> /dev/null", "make >& log", "[[ -e a ]]", "diff <(a) <(b)", "set -euo pipefail; make", "source .env && make", "a=(1 2)",
			"cat <<< text", "rm a.{o,so}", "for n in {1..3}; do :; done", `[ "$a" == b ]`, "echo $'a'", "echo ${a/b/c}", "((n++))", "exit ${PIPESTATUS}",
			"IFS= read -r -d '' t", "read -n1 x", "printf -v x %s 1", ": $((i++))", "echo $((2**3))", "[ -v x ]", "type -P sh", "wait -n", "export -f f", "set -Eeu", "echo -ne a",
		},
		false: {
			"", "go test ./... 2>&1", "make >/dev/null &", "echo '&> [[ {a,b}'", `find . -exec rm {} \;`, "bash -c '[[ -e a ]]'", "export A=b; . ./env",
			"echo $((1 + 2)) ${a:-b} >&2", "{ a, b; }", "if then (", "awk '{print $1,$2}'",
			"read -r a b", "set -eux", "exec ls -l", "echo a -e", "export -p",
		},
	} {
		for _, script := range scripts {
			if NeedsBash(script) != want {
				t.Errorf("%s: want %v", script, want)
			}
		}
	}
}

func TestCallsFollowTheFolder(t *testing.T) {
	var got []string
	for _, call := range Calls(`(cd "my app" && npm test) && make -C c test; cd a; x=$(cd b; pwd); go vet; cd ..; f() { g; }; f`) {
		got = append(got, fmt.Sprint(call.Program, "@", call.Folder))
	}
	if want := []string{"npm@my app", "make@c", "pwd@a/b", "go@a", "g@."}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestProgramsAreThoseOnPath(t *testing.T) {
	got := Programs(`A=1 lint && ./run.sh && "$CC" a.c && echo $(date) | lint`)
	if want := []string{"lint", "date"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
