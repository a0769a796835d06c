//go:build integration

package scaffold_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"example.com/swarm/cmd/swarm/internal/scaffold"
	"example.com/swarm/internal/sample/scratch"
)

// job writes a nightly job for a folder with an awkward name, and returns its files.
func job(t *testing.T, kind string) (paths []string) {
	t.Helper()
	top, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("XDG_CONFIG_HOME", filepath.Join(top, "my 100% config"))
	t.Setenv("PATH", os.Getenv("PATH")+`:/opt/50% "off"`)
	site := scaffold.Site{Dir: filepath.Join(top, `it's: 100% #é`), Top: top, InRepo: true}
	if err := scratch.Repo(site.Dir).Write(scratch.Files{"tasks.yaml": "{tasks: [Tidy up], agents: {a: {model: m, api_key_env: A_KEY}}}"}); err != nil {
		t.Fatal(err)
	}
	files, err := site.Files(kind)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files {
		if err := scratch.Repo("/").Write(scratch.Files{f.Path: f.Text}); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, f.Path)
	}
	return paths
}

// lint fails on any output, since systemd-analyze exits 0 after a line that it ignores.
func lint(t *testing.T, program string, args ...string) {
	t.Helper()
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("%s: %v\n%s", program, err, out)
	}
}

func TestActionlintAcceptsTheWorkflow(t *testing.T) {
	lint(t, "actionlint", job(t, "github")...)
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip(err)
	}
	t.Setenv("XDG_RUNTIME_DIR", t.TempDir())
	lint(t, "systemd-analyze", append([]string{"verify", "--user"}, job(t, "systemd")...)...)
}
