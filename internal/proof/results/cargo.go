package results

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	cargoSuite = regexp.MustCompile(`^ +(?:Running .*[/\\]([\w-]+)-[0-9a-f]{16}\)?|Doc-tests (\S+))$`)
	cargoTest  = regexp.MustCompile(
		`^test (?:(\S+) - )??(\S*)(?: ?\(line \d+\))?(?: - [a-z ]+)? \.\.\. (ok|FAILED|ignored)`)
	cargoPanic = regexp.MustCompile(`^thread '([^']+)'.* panicked at `)
	rustCrash  = regexp.MustCompile(
		"^(attempt to |index out of |called `|internal error|not (yet )?implemented|(byte|range \\w+) index )")
	cargoEndings = map[string]Tally{"ok": passed, "FAILED": failed, "ignored": skipped}
)

// cargoRun reads Rust's test harness. A doc test's line number is no part of its name.
type cargoRun struct {
	results  Results
	suite    string
	panicked string // the test whose panic the next line explains
}

func newCargoRun() *cargoRun { return &cargoRun{results: Results{}} }

func (c *cargoRun) read(line string) {
	if c.panicked != "" {
		t := Test{Runner: cargo, Suite: c.suite, Name: c.panicked}
		if c.results[t] == failed && rustCrash.MatchString(line) {
			c.results[t] = crashed
		}
		c.panicked = ""
	}
	switch {
	case strings.HasPrefix(line, "     Running "), strings.HasPrefix(line, "   Doc-tests "):
		if m := cargoSuite.FindStringSubmatch(line); m != nil {
			c.suite = m[1] + m[2]
		}
	case strings.HasPrefix(line, "test "):
		if m := cargoTest.FindStringSubmatch(line); m != nil {
			name := cmp.Or(m[2], "the module's documentation")
			c.results.add(Test{Runner: cargo, File: m[1], Suite: c.suite, Name: name}, cargoEndings[m[3]])
		}
	case strings.HasPrefix(line, "thread "):
		if m := cargoPanic.FindStringSubmatch(line); m != nil {
			c.panicked = m[1]
		}
	}
}

func (c *cargoRun) end() Results { return c.results }
