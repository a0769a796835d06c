package workspace_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

func TestMain(m *testing.M) { rig.Main(m) }

func open(t *testing.T, r *rig.Rig, commit gitops.Hash) *workspace.Workspace {
	t.Helper()
	space, err := r.Spaces.Open(t.Context(), commit, r.File, tasks.Sandbox{})
	r.Must(err)
	return space
}

// check returns what a trusted command prints on a commit, and whether setup had to run.
func check(t *testing.T, r *rig.Rig, commit gitops.Hash, script string) (output string, setUp bool) {
	t.Helper()
	space := open(t, r, commit)
	defer space.Release()
	result, err := space.Run(t.Context(), sandbox.Command{Script: script})
	r.Must(err)
	return strings.Join(strings.Fields(result.String()), " "), space.SetupOutput != nil
}

func skipWithoutNamespaces(t *testing.T) {
	if host, err := sandbox.Probe(t.Context()); err != nil || !host.CanShow("/swarm", nil) {
		t.Skip("there are no namespaces here")
	}
}

func TestSetupFollowsWhatItReads(t *testing.T) {
	r := rig.New(t, scratch.Files{"gen.sh": "cat schemas/* > made\n", "schemas/a": "a\n", ".gitignore": "made"}, "{setup: sh gen.sh, tasks: [a]}")
	for change, want := range map[string]string{"echo new > schemas/a": "new", "echo b > schemas/b": "a b"} {
		if got, _ := check(t, r, r.Commit(r.Base, change), "cat made"); got != want {
			t.Errorf("after %s, setup's file holds %q", change, got)
		}
	}
}

func TestFetchingSetupIgnoresOtherFiles(t *testing.T) {
	r := rig.New(t, scratch.Files{"other": "", ".gitignore": "made"}, "{setup: touch made, tasks: [a]}")
	if got, setUp := check(t, r, r.Commit(r.Base, "echo a > other; touch new"), "ls made"); got != "made" || setUp {
		t.Errorf("got %q; setup ran again: %v", got, setUp)
	}
}

func TestNothingThatAnAgentLeavesReachesTheCheck(t *testing.T) {
	const places = `dep ~/.cache/dep "$GEM_HOME/dep" "$CARGO_HOME/bin/dep"`
	r := rig.New(t, scratch.Files{"fetch.sh": "for f in " + places + `; do mkdir -p "$(dirname "$f")"; echo old > "$f"; done`}, "{setup: sh fetch.sh, tasks: [a]}")
	space := open(t, r, r.Base)
	box, err := space.Box(t.Context())
	r.Must(err)
	result, err := box.Run(t.Context(), sandbox.Command{Script: "cat " + places + " && echo new | tee ~/more " + places + ` >/dev/null && mkdir -p "$GOCACHE/more"`})
	r.Must(err)
	r.Must(box.Close())
	space.Release()
	if result.String() != strings.Repeat("old\n", 4) {
		t.Errorf("the agent got %q", result)
	}
	for range 2 { // nor does what a check leaves in its home folder
		if got, _ := check(t, r, r.Base, "cat "+places+`; ls -d ~/more "$GOCACHE/more" 2>/dev/null; touch ~/more`); got != "old old old old" {
			t.Errorf("the check got %q", got)
		}
	}
}

func TestSetupRunsOnceUnlessItUsesItsSlot(t *testing.T) {
	skipWithoutNamespaces(t)
	for text, want := range map[string]int{"$PWD$HOME": 1, "$SWARM_SLOT": 3} {
		r := rig.New(t, scratch.Files{"gen.sh": "echo " + text + " | tee made ~/made; ln -s made link"}, "{setup: sh gen.sh, tasks: [a]}")
		var spaces [3]*workspace.Workspace
		var opening sync.WaitGroup
		for i := range spaces {
			opening.Go(func() { spaces[i], _ = r.Spaces.Open(t.Context(), r.Base, r.File, tasks.Sandbox{}) })
		}
		opening.Wait()
		setups := 0
		for _, space := range spaces {
			if space.SetupOutput != nil {
				setups++
			}
			result, err := space.Run(t.Context(), sandbox.Command{Script: "echo " + text + " | cmp link && cmp made ~/made && echo mine > made"})
			if r.Must(err); !result.OK() {
				t.Errorf("%s in slot %d: %s", text, space.Slot, result)
			}
			space.Release()
		}
		if setups != want {
			t.Errorf("with %s, setup ran %d times", text, setups)
		}
	}
}

func TestSiblingsCanBeAllowed(t *testing.T) {
	r := rig.New(t, scratch.Files{"a": ""}, "tasks: [a]")
	beside := filepath.Dir(r.Target.Checkout)
	r.Must(os.Mkdir(filepath.Join(beside, "lib"), 0o755))
	r.Must(os.WriteFile(filepath.Join(beside, "lib", "file"), []byte("shared"), 0o644))
	r.File.Sandbox.Read = []string{filepath.Join(beside, "lib")}
	if got, _ := check(t, r, r.Base, "cat ../lib/file"); got != "shared" {
		t.Errorf("got %q", got)
	}

	skipWithoutNamespaces(t)
	r.File.Sandbox.Read = nil
	if got, _ := check(t, r, r.Base, "cat ../lib/file"); !strings.Contains(got, "hint: "+beside+"/lib is outside the sandbox") {
		t.Errorf("got %q", got)
	}
	r.File.Sandbox.Read = []string{beside}
	if got, _ := check(t, r, r.Base, "cat ../lib/file; ls "+r.Target.Checkout+"/a 2>/dev/null; touch ../lib/new 2>/dev/null; true"); got != "shared" {
		t.Errorf("with the whole parent, got %q", got)
	}
	if _, err := os.Stat(filepath.Join(beside, "lib", "new")); err == nil {
		t.Error("a folder that was to be read was written")
	}
}

func TestServices(t *testing.T) {
	for service, want := range map[string]string{
		`{run: 'echo up > $TMPDIR/up; sleep 60', ready: 'test -s $TMPDIR/up'}`:     "up",
		`{run: '(echo up > $TMPDIR/up; sleep 60) &', ready: 'test -s $TMPDIR/up'}`: "up",
		`{run: 'echo $((6*7)); exit 3', ready: 'false'}`:                           "ended before it was ready: 42 exit status 3",
		`{run: 'sleep 60', ready: 'echo $((6*7)); false'}`:                         "says: 42 exit status 1",
	} {
		limit := "1m"
		if strings.Contains(want, "says") {
			limit = "2s"
		}
		r := rig.New(t, scratch.Files{"a": ""}, "{services: ["+service+"], limits: {command: "+limit+"}, tasks: [a]}")
		if got, _ := check(t, r, r.Base, `cat "$TMPDIR/up"`); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %q", service, got)
		}
	}
}

func TestSetupFollowsWhatItIsGiven(t *testing.T) {
	lib := filepath.Join(t.TempDir(), "lib")
	r := rig.New(t, scratch.Files{"a": ""}, "{setup: cp "+lib+" made, sandbox: {read: "+lib+"}, tasks: [a]}")
	host, err := sandbox.Probe(t.Context())
	r.Must(err)
	for _, want := range []string{"old", "newer"} {
		r.Must(os.WriteFile(lib, []byte(want), 0o600))
		run := *r
		run.Spaces, err = workspace.NewPool(t.Context(), r.Target, host)
		r.Must(err)
		if got, _ := check(t, &run, r.Base, "cat made"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		r.Must(run.Spaces.Close())
	}
}

func TestGoKeepsNoTestResultsWhateverItsFlags(t *testing.T) {
	r := rig.New(t, scratch.Files{"a": ""}, "tasks: [a]")
	if got, _ := check(t, r, r.Base, `go clean -testcache; cat "$(go env GOCACHE)/testexpire.txt"`); !strings.HasSuffix(got, "9223372036854775807") {
		t.Errorf("results expire at %s", got)
	}
}
