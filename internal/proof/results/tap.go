package results

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

var (
	tapPlan = regexp.MustCompile(`^1\.\.(\d+)( #.*)?$`)
	tapTest = regexp.MustCompile(`^(not )?ok (\d+)(?: -)? ?(.*?)(?: # (?i:(skip|todo)|time=).*)?$`)
)

// Interrupted returns the entry under which a run reports that it stopped before
// the end of a test's suite. Only TAP has such an entry: other runners name the
// test that crashed.
func (t Test) Interrupted() Test {
	return Test{Runner: t.Runner, Suite: t.Suite, Name: "(the run stopped early)"}
}

// tapStream reads the Test Anything Protocol, which node's runner prints up to
// version 22, as do tape and bats.
type tapStream struct {
	results Results
	// isTAP is set by a version, a plan, or numbering that would not come by chance.
	// An exception can end the stream before its plan.
	isTAP      bool
	unfinished bool // more tests or the plan should follow
	planned    int  // by a plan that came first
	number     int  // of the latest test at the top level

	groups       [16]string // the titles of the subtests around the next line
	afterVersion bool
	tapeTitle    string // tape names each test in a comment, and then reports its assertions
	asserted     bool   // an assertion has failed in what a file printed since the last test
	point        *tapPoint
}

// tapPoint is the line of a test, with the block of YAML that may follow it.
type tapPoint struct {
	test        Test
	ok, skipped bool
	blockEnd    string            // the line that will end the block, once that has begun
	facts       map[string]string // of the keys in tapKeys
	stackIsNext bool
}

var tapKeys = map[string]bool{
	"type": true, "failureType": true, "exitCode": true, "code": true, "name": true, "location": true, "stack": true,
}

func newTAPStream() *tapStream { return &tapStream{results: Results{}} }

func (s *tapStream) read(line string) {
	if s.point != nil && s.point.readBlock(line) {
		return
	}
	s.endPoint()
	text := strings.TrimLeft(line, " ")
	depth := min((len(line)-len(text))/4, len(s.groups)-1)
	isFirst := s.afterVersion
	s.afterVersion = false
	switch {
	case strings.HasPrefix(line, "TAP version "):
		s.endStream()
		s.isTAP = true
		s.unfinished = true
		s.afterVersion = true
	case strings.HasPrefix(line, "1.."):
		s.readPlan(line)
	case strings.HasPrefix(text, "# Subtest: "):
		s.groups[depth] = strings.TrimPrefix(text, "# Subtest: ")
		s.tapeTitle = ""
	case strings.HasPrefix(line, "# ") && (isFirst || s.tapeTitle != ""):
		s.tapeTitle = strings.TrimPrefix(line, "# ")
	case strings.HasPrefix(text, "ok "), strings.HasPrefix(text, "not ok "):
		s.readPoint(text, depth)
	case strings.Contains(line, "AssertionError"):
		s.asserted = true
	}
}

func (s *tapStream) readPlan(line string) {
	m := tapPlan.FindStringSubmatch(line)
	if m == nil {
		return
	}
	s.isTAP = true
	s.tapeTitle = ""
	if s.unfinished && s.number > 0 {
		s.unfinished = false
		return
	}
	s.planned, _ = strconv.Atoi(m[1])
	s.unfinished = s.planned > 0
}

func (s *tapStream) readPoint(text string, depth int) {
	m := tapTest.FindStringSubmatch(text)
	if m == nil {
		return
	}
	name := strings.Join(append(s.groups[:depth:depth], cmp.Or(m[3], "unnamed")), nested)
	s.point = &tapPoint{test: Test{Runner: tap, Suite: s.tapeTitle, Name: name}, ok: m[1] == "", skipped: m[4] != ""}
	if depth > 0 {
		return
	}
	number, _ := strconv.Atoi(m[2])
	if number == s.number+1 && (number > 1 || !s.point.ok) {
		s.isTAP = true
	}
	s.number = number
	s.unfinished = number != s.planned
}

// readBlock takes a line if it belongs to the point's block of YAML.
func (p *tapPoint) readBlock(line string) bool {
	text := strings.TrimSpace(line)
	switch {
	case p.facts == nil && text == "---":
		p.facts = map[string]string{}
		p.blockEnd = strings.Replace(line, "---", "...", 1)
	case p.blockEnd == "", strings.HasPrefix(line, "TAP version "):
		return false
	case line == p.blockEnd:
		p.blockEnd = ""
	case p.stackIsNext:
		p.facts["stack"] = text
		p.stackIsNext = false
	default:
		key, value, _ := strings.Cut(text, ":")
		if _, known := p.facts[key]; tapKeys[key] && !known {
			p.facts[key] = strings.Trim(value, " '")
			p.stackIsNext = key == "stack"
		}
	}
	return true
}

func (s *tapStream) endPoint() {
	p := s.point
	if p == nil {
		return
	}
	_, isFile := p.facts["exitCode"]
	switch {
	case p.facts["type"] == "suite", p.facts["failureType"] == "subtestsFailed":
	case p.skipped:
		s.results.add(p.test, skipped)
	case p.ok:
		s.results.add(p.test, passed)
	case isFile && !s.asserted: // The file did not load.
	case !isFile && p.crashed():
		s.results.add(p.test, crashed)
	default:
		s.results.add(p.test, failed)
	}
	s.point = nil
	s.asserted = false
}

// crashed reports whether node's runner blames an error that is no assertion. A
// plain Error that the test's own file throws is a check that was written by hand.
func (p *tapPoint) crashed() bool {
	if p.facts["failureType"] == "" || p.facts["code"] == "ERR_ASSERTION" || p.facts["name"] == "AssertionError" {
		return false
	}
	file, _, _ := strings.Cut(p.facts["location"], ":")
	thrownByTest := file != "" && strings.Contains(p.facts["stack"], file)
	return p.facts["name"] != "" || !thrownByTest
}

// endStream notes a stream that was cut short, and gets ready for another.
func (s *tapStream) endStream() {
	if s.unfinished {
		s.results.add(Test{Runner: tap, Suite: s.tapeTitle}.Interrupted(), crashed)
	}
	*s = tapStream{results: s.results, isTAP: s.isTAP}
}

func (s *tapStream) end() Results {
	s.endPoint()
	s.endStream()
	if !s.isTAP {
		return nil
	}
	return s.results
}
