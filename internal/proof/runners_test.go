//go:build integration

package proof

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
)

// TestRunners takes each project in testdata/runners, with its real runner,
// through a sound change, one that asserts nothing, and one that switches a test
// off. An archive's comment has the check, the scripts that make the last two,
// and how results are read and the lost test is named. A slow runner leaves some
// scripts out. With "setup: detected", the detected setup fetches what the runner needs.
func TestRunners(t *testing.T) {
	dir := t.TempDir()
	install := sync.OnceValues(exec.CommandContext(t.Context(), "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline",
		"--prefix", dir, "jest@29.7.0", "vitest@3.2.7", "mocha@10.8.2", "tape@5.9.0").CombinedOutput)
	archives, _ := os.ReadDir("testdata/runners")
	for _, entry := range archives {
		t.Run(strings.TrimSuffix(entry.Name(), ".txtar"), func(t *testing.T) {
			archive, err := txtar.ParseFile(filepath.Join("testdata/runners", entry.Name()))
			if err != nil {
				t.Fatal(err)
			}
			given, files := map[string]string{}, scratch.Files{}
			for line := range strings.Lines(string(archive.Comment)) {
				key, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
				given[key] = value
			}
			if _, err := exec.LookPath(given["needs"]); err != nil {
				t.Skip(err)
			}
			if strings.Contains(given["check"], "$BIN") {
				if out, err := install(); err != nil {
					t.Fatalf("%v\n%s", err, out)
				}
			}
			var sound string
			for _, file := range archive.Files {
				if name, ok := strings.CutPrefix(file.Name, "change/"); ok {
					sound += fmt.Sprintf("cat > %s <<'END'\n%sEND\n", name, file.Data)
				} else {
					files[file.Name] = string(file.Data)
				}
			}
			check := strings.ReplaceAll(given["check"], "$BIN", dir+"/node_modules/.bin")
			file := fmt.Sprintf("check: %q\nsandbox: {read: [%q]}\ntasks: [{goal: g, test: %[1]q}]\n", check, dir)
			if given["setup"] != "detected" {
				file += "setup: ''\n"
			}
			b := newBench(t, files, file)

			// Without names, a second run of the break tells whether it is a new test that notices it.
			breakRuns := map[string]int{"name": 1, "count": 2}[given["basis"]]
			v := b.prove(sound, "")
			isProven := v.Proven && strings.Contains(v.Note, "and noticed")
			if !isProven || !strings.HasSuffix(v.Note, "by "+given["basis"]+".") || b.runs(event.Break) != breakRuns {
				t.Errorf("the sound change: %+v\n%s", v, b.log())
			}
			for _, noise := range []string{"chatter", "=== RUN", "PASSED", "swarm-results"} {
				if strings.Contains(b.log(), noise) {
					t.Errorf("the output has %q:\n%s", noise, b.log())
				}
			}
			if given["weak"] != "" {
				if v := b.prove(sound+given["weak"], ""); reason(v.Refusal) != event.ReasonWeakTest {
					t.Errorf("the change that asserts nothing: %+v\n%s", v, b.log())
				}
			}
			if given["renumber"] != "" {
				if r := b.check(b.tip(), given["renumber"]).Failure; r != nil {
					t.Errorf("the change that adds a row to a table: %v\n%s", r, b.log())
				}
			}
			off := given["off"]
			if off == "" {
				return
			}
			if given["basis"] == "name" {
				off = sound + off // by count, the new test would make up for the lost one
			}
			if r := b.check(b.tip(), off).Failure; reason(r) != event.ReasonLostTests || !strings.Contains(r.Detail, given["lost"]) {
				t.Errorf("the change that switches a test off: %v\n%s", r, b.log())
			}
		})
	}
}
