package results

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	// What a test printed may lack its line ending, and so come first.
	goTurn    = regexp.MustCompile(`=== (?:RUN|CONT|NAME|PAUSE) +(\S*)$`)
	goEnd     = regexp.MustCompile(`--- (PASS|FAIL|SKIP): (\S+) \([\d.]+s\)$`)
	goPackage = regexp.MustCompile(`^(?:ok  |FAIL|\?   )\t(\S+)`)
)

// goRun is the output of one package's tests, which comes before its name.
type goRun struct {
	lines   []goLine
	ended   map[string]Tally
	current string // the test that is printing
	latest  string // the outermost test that printed last
}

type goLine struct{ text, test string }

// readGo reads go test -v, and returns the lines that it would print without.
func (r Results) readGo(lines []string) (shown []string) {
	run := goRun{ended: map[string]Tally{}}
	for _, line := range unwrapGoJSON(lines) {
		run.read(line)
		if !strings.Contains(line, "\t") {
			continue
		}
		if m := goPackage.FindStringSubmatch(line); m != nil {
			if strings.HasPrefix(line, "FAIL") && run.current != "" { // it ended the process
				run.ended[run.current] = crashed
			}
			run.lines[len(run.lines)-1].test = ""
			for name, tally := range run.ended {
				r.add(Test{Runner: Go, Suite: m[1], Name: name}, tally)
			}
			shown, run = append(shown, run.shown()...), goRun{ended: map[string]Tally{}}
		}
	}
	return append(shown, run.shown()...)
}

func (g *goRun) read(line string) {
	if strings.Contains(line, "=== ") {
		if m := goTurn.FindStringSubmatch(line); m != nil {
			g.current = m[1]
			return
		}
	}
	if strings.Contains(line, "--- ") {
		if m := goEnd.FindStringSubmatch(line); m != nil {
			g.ended[m[2]] = map[string]Tally{"PASS": passed, "FAIL": failed, "SKIP": skipped}[m[1]]
			g.latest, _, _ = strings.Cut(m[2], "/")
			g.lines, g.current = append(g.lines, goLine{line, m[2]}), ""
			return
		}
	}
	if line == "PASS" && len(g.ended) > 0 {
		return
	}
	if strings.HasPrefix(line, "panic: ") && g.current == "" {
		for name, tally := range g.ended {
			if tally == failed && strings.HasPrefix(name+"/", g.latest+"/") {
				g.ended[name] = crashed
			}
		}
		g.latest = ""
	}
	g.lines = append(g.lines, goLine{line, g.current})
}

// shown leaves out what the tests that did not fail have printed, and names the
// one that never ended.
func (g *goRun) shown() (lines []string) {
	for _, line := range g.lines {
		if tally := g.ended[line.test]; tally != passed && tally != skipped {
			lines = append(lines, line.text)
		}
	}
	if g.current != "" {
		lines = append(lines, "=== RUN   "+g.current+" (did not end)")
	}
	return lines
}

// unwrapGoJSON turns the events of go test -json into the output that they hold,
// one package after another.
func unwrapGoJSON(lines []string) (plain []string) {
	packages := map[string][]string{}
	for _, line := range lines {
		var e struct{ Action, Package, Output string }
		if strings.HasPrefix(line, `{"`) && json.Unmarshal([]byte(line), &e) == nil && e.Action != "" && e.Package != "" {
			packages[e.Package] = append(packages[e.Package], e.Output)
		} else {
			plain = append(plain, line)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(packages)) {
		plain = append(plain, strings.Split(strings.TrimSuffix(strings.Join(packages[name], ""), "\n"), "\n")...)
	}
	return plain
}
