package sandbox

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A world is a user's surroundings, all in one temp folder.
type world struct {
	*testing.T
	confinement
	root, home string
	policy     Policy
}

// each runs a test under every confinement that works here.
func each(t *testing.T, test func(w *world)) {
	t.Helper()
	strongest, err := Probe(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range candidates() {
		if strongest.namespaces || !c.namespaces {
			t.Run((&Host{confinement: c}).String(), func(t *testing.T) { test(newWorld(t, c)) })
		}
	}
}

// eachAndOff also runs it with no confinement.
func eachAndOff(t *testing.T, test func(w *world)) {
	t.Helper()
	each(t, test)
	t.Run("off", func(t *testing.T) { test(newWorld(t, confinement{})) })
}

func newWorld(t *testing.T, c confinement) *world {
	root, _ := resolve(t.TempDir())
	w := &world{T: t, confinement: c, root: root, home: root + "/home"}
	w.policy = Policy{
		Dir:   w.home + "/.cache/swarm/worktrees/1",
		Cache: w.home + "/.cache/swarm/build",
		Hide:  []string{root + "/checkout", w.home + "/.cache/swarm"},
	}
	w.file("home/.cache/swarm/worktrees/1/sub/file", "mine\n")
	t.Setenv("HOME", w.home)
	t.Setenv("ROOT", root)
	w.policy.Env = []string{"ROOT"}
	return w
}

// file makes an executable file, given its path from the root.
func (w *world) file(name, text string) string {
	w.Helper()
	path := filepath.Join(w.root, name)
	w.must(os.MkdirAll(filepath.Dir(path), 0o755))
	w.must(os.WriteFile(path, []byte(text), 0o755))
	return path
}

func (w *world) link(name, target string) {
	w.Helper()
	path := filepath.Join(w.root, name)
	w.must(os.MkdirAll(filepath.Dir(path), 0o755))
	w.must(os.Symlink(target, path))
}

func (w *world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) open() *Box {
	w.Helper()
	box, err := (&Host{w.confinement, survey()}).Open(w.Context(), w.policy)
	w.must(err)
	w.Cleanup(func() { w.must(box.Close()) })
	return box
}

func (w *world) run(box *Box, c Command) Result {
	w.Helper()
	result, err := box.Run(w.Context(), c)
	w.must(err)
	return result
}

// works runs a script that must succeed and print want.
func (w *world) works(box *Box, script, want string) {
	w.Helper()
	if result := w.run(box, Command{Script: script}); !result.OK() || !strings.Contains(result.Output, want) {
		w.Errorf("%s\ngave %q, want success and %q", script, result, want)
	}
}

// fails runs scripts that must each fail.
func (w *world) fails(box *Box, scripts ...string) {
	w.Helper()
	for _, script := range scripts {
		if result := w.run(box, Command{Script: script}); result.OK() {
			w.Errorf("%s\nsucceeded with %q", script, result)
		}
	}
}

func TestResultString(t *testing.T) {
	for result, want := range map[Result]string{
		{Output: "fine"}:                     "fine",
		{Code: 1}:                            "exit status 1",
		{Output: "no", Code: 2, Hint: "ask"}: "no\nexit status 2\nhint: ask",
		{Output: "so far\n", Code: 137, TimedOut: true}: "so far\ntimed out: killed at the time limit",
	} {
		if got := result.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCanaryNoticesAnOpenDoor(t *testing.T) {
	if err := Off().canary(t.Context()); err == nil || !strings.Contains(err.Error(), "could read outside") {
		t.Errorf("got %v", err)
	}
}

func TestProbeFailureNamesTheFlag(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	if _, err := Probe(t.Context()); err == nil || !strings.Contains(err.Error(), "--no-sandbox") {
		t.Errorf("got %v", err)
	}
}
