package results

import (
	"regexp"
	"slices"
	"strings"
)

var colour = regexp.MustCompile(`\x1b\[[\d;]*m|\r$`)

func plain(text string) string {
	if !strings.ContainsAny(text, "\x1b\r") {
		return text
	}
	return colour.ReplaceAllString(text, "")
}

// readOutput reads the runners that print names, and returns what is worth showing.
func (r Results) readOutput(output string) string {
	text, ended := strings.CutSuffix(output, "\n")
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = plain(line)
	}
	lines = r.readPytest(r.readGo(lines))
	r.readCargo(lines)
	r.readTAP(lines)
	r.readNodeSpec(lines)
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, " written to") && strings.Contains(line, folder) })
	if ended {
		lines = append(lines, "")
	}
	return strings.Join(lines, "\n")
}

var (
	pytestLine      = regexp.MustCompile(`^(PASSED|FAILED|ERROR) (\S[^:]*)::([^\[\s]+(?:\[.*?\])?)(?: - (.*))?$`)
	pytestAssertion = regexp.MustCompile(`^(E +)?(assert|Assert|Failed)`)
)

// readPytest reads the summary of pytest -rfEp, and takes the passes out of it.
func (r Results) readPytest(lines []string) (shown []string) {
	var inSummary, raised, asserted bool
	for _, line := range lines {
		switch {
		case strings.HasPrefix(line, "E "):
			raised, asserted = true, asserted || pytestAssertion.MatchString(line)
		case strings.HasPrefix(line, "="):
			inSummary = strings.Contains(line, " short test summary info ")
		case inSummary:
			m := pytestLine.FindStringSubmatch(line)
			if m == nil {
				break
			}
			t := Test{Runner: pytest, File: m[2], Name: m[3]}
			if m[1] == "PASSED" {
				r.add(t, passed)
				continue
			}
			// A long name leaves no room for the message; the tracebacks tell instead.
			if cut := len(m[4]) < len("assert..."); m[1] == "FAILED" && (pytestAssertion.MatchString(m[4]) || cut && (asserted || !raised)) {
				r.add(t, failed)
			} else {
				r.add(t, crashed)
			}
		}
		shown = append(shown, line)
	}
	return shown
}

var (
	cargoSuite = regexp.MustCompile(`^ +(?:Running .*[/\\]([\w-]+)-[0-9a-f]{16}\)?|Doc-tests (\S+))$`)
	cargoTest  = regexp.MustCompile(`^test (?:(\S+) - )??(\S*)(?: ?\(line \d+\))?(?: - [a-z ]+)? \.\.\. (ok|FAILED|ignored)`)
	cargoPanic = regexp.MustCompile(`^thread '([^']+)'.* panicked at `)
	rustCrash  = regexp.MustCompile("^(attempt to |index out of |called `|internal error|not (yet )?implemented|(byte|range \\w+) index )")
)

// readCargo reads Rust's test harness. A doc test's line is no part of its name.
func (r Results) readCargo(lines []string) {
	var suite string
	for i, line := range lines {
		switch {
		case strings.HasPrefix(line, "   "):
			if m := cargoSuite.FindStringSubmatch(line); m != nil {
				suite = m[1] + m[2]
			}
		case strings.HasPrefix(line, "test "):
			if m := cargoTest.FindStringSubmatch(line); m != nil {
				t := Test{Runner: cargo, File: m[1], Suite: suite, Name: m[2]}
				if t.Name == "" {
					t.Name = "the module's documentation"
				}
				r.add(t, map[string]Tally{"ok": passed, "FAILED": failed, "ignored": skipped}[m[3]])
			}
		case strings.HasPrefix(line, "thread ") && i+1 < len(lines) && rustCrash.MatchString(lines[i+1]):
			if m := cargoPanic.FindStringSubmatch(line); m != nil {
				if t := (Test{Runner: cargo, Suite: suite, Name: m[1]}); r[t] == failed {
					r[t] = crashed
				}
			}
		}
	}
}
