package breaks

import (
	"regexp"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/tokens"
)

var (
	assertion = regexp.MustCompile(`\b(assert\w*( +[-\w("\[]|[.(!])|expect\w*[.(]|should\.|require\.|t\.(Error|Fatal|Fail)|` +
		`s?t\.(ok|notOk|is|not|same|true|false|match|throws|\w*[eE]quals?)\(|` + // These are tape's, tap's and AVA's.
		`refute\w*[ (]|pytest\.raises\(|` +
		`(TEST_|BOOST_)?(ASSERT|EXPECT|CHECK|REQUIRE)(_[A-Z_]+)?\()|` + // These are the macros of C and C++.
		`^(ok|is|is_deeply|equal|(strict|deep|deepStrict)Equal)\(`)
	imports = regexp.MustCompile(`^(import|from|use|using) `)
	guard   = regexp.MustCompile(`^(debug_)?assert(_eq|_ne)?\b[ .(!]`)
)

// Asserts reports whether a change adds an assertion to a file. The word in a
// comment, a string or an import is none.
func Asserts(d gitops.FileDiff) bool {
	return slices.ContainsFunc(addedLines(d), func(l line) bool { return assertion.MatchString(l.code) && !imports.MatchString(l.code) })
}

// Guards returns the assertions that a change adds to code. When one fails, it is
// the code that objects, and no test.
func Guards(d gitops.FileDiff) (texts []string) {
	code := parts.Tests(d.Path, d.New).Rest()
	for _, l := range addedLines(d) {
		if l.guards() && code[l.from] != ' ' {
			texts = append(texts, l.text())
		}
	}
	return texts
}

func (l line) guards() bool { return guard.MatchString(l.code) }

func addedLines(d gitops.FileDiff) (lines []line) {
	source := tokens.Read(d.Path, d.New)
	for _, h := range d.Hunks() {
		for n := h.NewFrom; n < h.NewTo; n++ {
			if l, ok := readLine(d.Path, source, n); ok {
				lines = append(lines, l)
			}
		}
	}
	return lines
}
