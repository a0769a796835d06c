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
	goEndings = map[string]Tally{"PASS": passed, "FAIL": failed, "SKIP": skipped}
)

// goStream reads go test -v and go test -json. It passes on the lines that go test
// would print without those flags, and all lines of other programs.
type goStream struct {
	results  Results
	next     func(line string)
	text     *goRun
	packages map[string]*goRun // With -json, the output of packages is interleaved.
}

func newGoStream(next func(line string)) *goStream {
	s := &goStream{results: Results{}, next: next, packages: map[string]*goRun{}}
	s.text = s.newRun()
	return s
}

func (s *goStream) newRun() *goRun {
	run := &goRun{stream: s, ended: map[string]Tally{}}
	run.lines = newLineWriter(run.read)
	return run
}

func (s *goStream) read(line string) {
	if !strings.HasPrefix(line, `{"`) || !s.readEvent(line) {
		s.text.read(line)
	}
}

// readEvent reads a line of go test -json, and reports whether it was one.
func (s *goStream) readEvent(line string) bool {
	var e struct{ Action, Package, Test, Output string }
	if json.Unmarshal([]byte(line), &e) != nil || e.Action == "" || e.Package == "" {
		return false
	}
	run := s.packages[e.Package]
	if run == nil {
		run = s.newRun()
		s.packages[e.Package] = run
	}
	_, _ = run.lines.Write([]byte(e.Output))
	if e.Test == "" && slices.Contains([]string{"pass", "fail", "skip"}, e.Action) {
		run.flush()
		delete(s.packages, e.Package)
	}
	return true
}

// flush passes on all lines that are still waiting.
func (s *goStream) flush() {
	s.text.flush()
	for _, name := range slices.Sorted(maps.Keys(s.packages)) {
		s.packages[name].flush()
	}
}

// maxWaiting bounds the bytes of the lines that wait to see whether their test passes.
// Beyond it, the oldest lines are shown whatever becomes of their test.
const maxWaiting = 2 << 20

// goRun is the output of one package's tests, which comes before the package's name.
type goRun struct {
	stream       *goStream
	lines        *lineWriter
	waiting      []goLine
	waitingBytes int
	ended        map[string]Tally
	current      string // the test that is printing
	latest       string // the outermost test that ended last
}

type goLine struct{ text, test string }

// size includes the cost of the entry, so that empty lines count too.
func (l goLine) size() int { return len(l.text) + 32 }

func (g *goRun) read(line string) {
	if m := findFrom(goTurn, line, "=== "); m != nil {
		g.current = m[1]
		return
	}
	if m := findFrom(goEnd, line, "--- "); m != nil {
		name := strings.Clone(m[2])
		g.ended[name] = goEndings[m[1]]
		g.latest, _, _ = strings.Cut(name, "/")
		g.current = ""
		g.show(goLine{text: line, test: name})
		return
	}
	if strings.Contains(line, "\t") {
		if m := goPackage.FindStringSubmatch(line); m != nil {
			g.endPackage(m[1], line)
			return
		}
	}
	if line == "PASS" && len(g.ended) > 0 {
		return
	}
	if g.current == "" && g.latest != "" && strings.HasPrefix(line, "panic: ") {
		g.panicked()
	}
	g.show(goLine{text: line, test: g.current})
}

// findFrom matches a pattern from the last place in a line that has its first
// characters. That spares most lines the cost of the pattern.
func findFrom(pattern *regexp.Regexp, line, start string) []string {
	if !strings.Contains(line, start) {
		return nil
	}
	return pattern.FindStringSubmatch(line[strings.LastIndex(line, start):])
}

// panicked notes that the test which failed last did so in a panic.
func (g *goRun) panicked() {
	for name, tally := range g.ended {
		if tally == failed && strings.HasPrefix(name+"/", g.latest+"/") {
			g.ended[name] = crashed
		}
	}
	g.latest = ""
}

func (g *goRun) endPackage(name, line string) {
	if strings.HasPrefix(line, "FAIL") && g.current != "" {
		g.ended[g.current] = crashed // It ended the process.
	}
	for test, tally := range g.ended {
		g.stream.results.add(Test{Runner: Go, Suite: name, Name: test}, tally)
	}
	g.show(goLine{text: line})
	g.release()
	g.ended = map[string]Tally{}
}

// show passes a line on, in order, unless its test passes or is skipped.
func (g *goRun) show(line goLine) {
	if line.test == "" && len(g.waiting) == 0 {
		g.stream.next(line.text)
		return
	}
	g.waiting = append(g.waiting, line)
	g.waitingBytes += line.size()
	for g.waitingBytes > maxWaiting {
		g.releaseOldest()
	}
}

func (g *goRun) releaseOldest() {
	line := g.waiting[0]
	g.waiting = g.waiting[1:]
	g.waitingBytes -= line.size()
	if tally := g.ended[line.test]; tally != passed && tally != skipped {
		g.stream.next(line.text)
	}
}

// release stops waiting, and names the test that never ended.
func (g *goRun) release() {
	for len(g.waiting) > 0 {
		g.releaseOldest()
	}
	if g.current != "" {
		g.stream.next("=== RUN   " + g.current + " (did not end)")
		g.current = ""
	}
}

func (g *goRun) flush() {
	g.lines.flush()
	g.release()
}
