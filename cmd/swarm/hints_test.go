package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"example.com/swarm/internal/sample/scratch"
)

var (
	quoted       = regexp.MustCompile(`'[^']*'`)
	namedCommand = regexp.MustCompile(`\bswarm [a-z]+`)
	namedFlag    = regexp.MustCompile(`(?:^|\s)--([a-z-]+)`)
)

// TestEveryHintNamesWhatItsCommandTakes makes each command fail in each way that
// earns a hint about a setting.
func TestEveryHintNamesWhatItsCommandTakes(t *testing.T) {
	if _, err := exec.LookPath("make"); err != nil {
		t.Skip(err)
	}
	outside := filepath.Join(t.TempDir(), "table")
	if err := os.WriteFile(outside, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for name, files := range map[string]scratch.Files{
		"no check":       {"README.md": ""},
		"a hidden file":  {"Makefile": "test:\n\tcat " + outside},
		"a denied write": {"Makefile": "test:\n\techo touch: /usr/made: Read-only file system; false"},
		"no network":     {"Makefile": "test:\n\techo Could not resolve host; false"},
		"no server":      {"Makefile": "test:\n\techo localhost: Connection refused; false"},
		"a failed setup": {"package.json": `{"scripts": {"test": "true", "install": "false"}, "packageManager": "bun@0"}`, "bun.lock": "spoilt"},
		"no repository":  nil,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, files)
			s.must(scratch.Repo(s.home).Write(scratch.Files{".bunfig.toml": "[install]\nregistry = 'hidden'\n"}))
			s.writeTasks("tasks: [{goal: Note, run: touch note}]")
			s.must(s.checkout.Commit("A change to verify", scratch.Files{"note": ""}))
			for _, args := range [][]string{
				{"do", "Note", "--command", "touch note"},
				{"run", filepath.Join(s.home, "tasks.yaml")},
				{"verify"},
				{"doctor", "--try", "make test"},
			} {
				cmd := s.swarm(args...)
				if files == nil {
					cmd.Dir = s.cache
				}
				out, _ := cmd.CombinedOutput() // Each is meant to fail.
				// Which denials earn a hint depends on the kernel, but do always has one for a red tip.
				if args[0] == "do" && !strings.Contains(string(out), "hint: ") {
					t.Errorf("swarm %s gives no hint:\n%s", args[0], out)
				}
				for line := range strings.Lines(string(out)) {
					if strings.Contains(line, "hint: ") || strings.Contains(line, "warning: ") {
						judgeHint(t, args[0], quoted.ReplaceAllString(line, "''"))
					}
				}
			}
		})
	}
}

// judgeHint holds the flags of a hint to the command that printed it or, once it names another, to that one.
func judgeHint(t *testing.T, printer, hint string) {
	t.Helper()
	if printer != "run" && strings.Contains(hint, "the task file") {
		t.Errorf("swarm %s reads no task file, and says: %s", printer, hint)
	}
	app := newApp()
	command := app.Command(printer)
	others := namedCommand.FindAllString(hint, -1)
	for i, part := range namedCommand.Split(hint, -1) {
		if i > 0 && app.Command(others[i-1][len("swarm "):]) != nil {
			command = app.Command(others[i-1][len("swarm "):])
		}
		for _, match := range namedFlag.FindAllStringSubmatch(part, -1) {
			if !slices.ContainsFunc(command.Flags, func(flag cli.Flag) bool { return slices.Contains(flag.Names(), match[1]) }) {
				t.Errorf("swarm %s has no --%s, which swarm %s names in: %s", command.Name, match[1], printer, hint)
			}
		}
	}
}
