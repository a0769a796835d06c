package breaks

import (
	"path"
	"regexp"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/tokens"
)

var rustTests = regexp.MustCompile(`(?m)^[ \t]*(#\[cfg\(test\)\]\s*(pub )?mod \w+ *\{|#\[(\w+::)?test\b)`)

// SplitTests takes the tests out of a source file that has some inside, as in Rust.
// In code they are blanked out, so that its offsets hold.
func SplitTests(name, text string) (code, tests string) {
	if path.Ext(name) != ".rs" {
		return text, ""
	}
	source, rest := tokens.Read(name, text), []byte(text)
	var taken []byte
	end := 0
	for _, at := range rustTests.FindAllStringIndex(text, -1) {
		if at[0] < end || source.ClassAt(at[1]-1) != tokens.Code {
			continue
		}
		end = blockEnd(source, at[0])
		taken = append(append(taken, text[at[0]:end]...), '\n')
		for i := at[0]; i < end; i++ {
			if rest[i] != '\n' {
				rest[i] = ' '
			}
		}
	}
	return string(rest), string(taken)
}

// blockEnd returns the offset after the first pair of braces from an offset on.
func blockEnd(source *tokens.Source, from int) int {
	depth := 0
	for at := from; at < len(source.Text); at++ {
		switch c := source.Text[at]; {
		case source.ClassAt(at) != tokens.Code:
		case c == '{':
			depth++
		case c == '}':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
	return len(source.Text)
}

var (
	assertion = regexp.MustCompile(`\b(assert\w*( +[-\w("\[]|[.(!])|expect\w*[.(]|should\.|require\.|t\.(Error|Fatal|Fail))`)
	imports   = regexp.MustCompile(`^(import|from|use|using) `)
	guard     = regexp.MustCompile(`^(debug_)?assert(_eq|_ne)?\b[ .(!]`)
)

// Asserts reports whether a change adds an assertion to a file. The word in a
// comment, a string or an import is none.
func Asserts(d gitops.FileDiff) bool {
	return slices.ContainsFunc(addedLines(d), func(l line) bool { return assertion.MatchString(l.code) && !imports.MatchString(l.code) })
}

// Guards returns the assertions that a change adds to code. When one fails, it is
// the code that objects, and no test.
func Guards(d gitops.FileDiff) (texts []string) {
	code, _ := SplitTests(d.Path, d.New)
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
