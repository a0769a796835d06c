//go:build integration

package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// buildRelease builds swarm as one commit of the project's history has it.
func buildRelease(t *testing.T, commit string) string {
	dir := t.TempDir()
	build := exec.CommandContext(t.Context(), "sh", "-ec", `git -C ../.. archive $0 | tar -xC "$1"; cd "$1"; go build ./cmd/swarm`, commit, dir)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return filepath.Join(dir, "swarm")
}

func TestNATSAcrossReleases(t *testing.T) {
	t.Parallel()
	for _, commit := range []string{"42702222833daeb938d85e8159751005ceaaa25c", "03b8b599c3dbfe7a5efff2587bd22bdd24ea4b10"} {
		t.Run(commit[:7], func(t *testing.T) { testNATSWith(t, buildRelease(t, commit)) })
	}
}

func testNATSWith(t *testing.T, released string) {
	t.Run("a worker serves an older coordinator", func(t *testing.T) {
		w := natsNew(t, nil)
		w.model.Handle("m", natsFinish("a", "a\n"))
		w.worker("new")
		w.program = released
		w.run(natsOneTask).exits(0)
		w.landed("one")
	})
	t.Run("an older worker refuses by name", func(t *testing.T) {
		w := natsNew(t, nil)
		w.program = released
		w.worker("old")
		w.program = "swarm"
		detail := w.run(natsOneTask).exits(1).Tasks[0].Detail
		if !strings.HasPrefix(detail, "Worker ") || !strings.Contains(detail, "another version") {
			t.Error(detail)
		}
		w.landed()
	})
}
