package results

import (
	"regexp"
	"strings"
)

var (
	// A subtest's line has its message and its parameters between the word and the test.
	pytestLine = regexp.MustCompile(`^(PASSED|FAILED|ERROR|SUBFAIL)(?:ED)?(?:\[.*?\])? ??(?:\(.*?\))? ` +
		`([^\s(][^:]*)::([^\[\s]+(?:\[.*?\])?)(?: - (.*))?$`)
	pytestAssertion = regexp.MustCompile(`^(E +)?(assert|Assert|Failed)`)
)

// pytestSummary reads the summary of pytest -rfEp. It matters where the hook cannot
// be loaded, as when the command sets PYTHONPATH.
type pytestSummary struct {
	results        Results
	failedSubtests map[Test]bool
	inSummary      bool
	// What the tracebacks have shown so far.
	raised, asserted bool
}

func newPytestSummary() *pytestSummary {
	return &pytestSummary{results: Results{}, failedSubtests: map[Test]bool{}}
}

func (p *pytestSummary) read(line string) {
	switch {
	case strings.HasPrefix(line, "E "):
		p.raised = true
		p.asserted = p.asserted || pytestAssertion.MatchString(line)
	case strings.HasPrefix(line, "="):
		p.inSummary = strings.Contains(line, " short test summary info ")
	case p.inSummary:
		if m := pytestLine.FindStringSubmatch(line); m != nil {
			p.add(Test{Runner: pytest, File: m[2], Name: m[3]}, m[1], m[4])
		}
	}
}

func (p *pytestSummary) add(t Test, word, message string) {
	switch {
	case word == "SUBFAIL":
		p.failedSubtests[t] = true
	case word != "ERROR" && p.failedSubtests[t]:
		return // Its subtests have said how it ended, even if pytest calls it passed.
	}
	switch {
	case word == "PASSED":
		p.results.add(t, passed)
	case word != "ERROR" && p.objected(message):
		p.results.add(t, failed)
	default:
		p.results.add(t, crashed)
	}
}

// objected reports whether a failure with this message was an assertion's.
func (p *pytestSummary) objected(message string) bool {
	if len(message) < len("assert...") {
		// A long name has left no room for the message, so the tracebacks tell instead.
		return p.asserted || !p.raised
	}
	return pytestAssertion.MatchString(message)
}

// listsPass reports whether the line that was just read names a test that passed.
func (p *pytestSummary) listsPass(line string) bool {
	return p.inSummary && strings.HasPrefix(line, "PASSED ")
}

func (p *pytestSummary) end() Results { return p.results }
