package breaks

import (
	"path"
	"strings"

	"example.com/swarm/internal/tokens"
)

// line is the code of one line, without its indentation and closing comment.
type line struct {
	path     string
	source   *tokens.Source
	n        int // from 0
	from, to int
	// code is the text with each byte of a string as a quote and of a comment as a
	// space, so that patterns find only code, at the same offsets.
	code string
}

const maxWidth = 1000 // a longer line was not written by hand

// readLine returns line n, if it has code of its own.
func readLine(name string, source *tokens.Source, n int) (line, bool) {
	if n < 0 || len(source.Line(n)) > maxWidth || source.Within(n) == tokens.String {
		return line{}, false
	}
	start, masked := source.Start(n), []byte(source.Line(n))
	for i := range masked {
		switch source.ClassAt(start + i) {
		case tokens.String:
			masked[i] = '"'
		case tokens.Comment:
			masked[i] = ' '
		}
	}
	rest := strings.TrimLeft(string(masked), " \t")
	code, from := strings.TrimRight(rest, " \t\r\n"), start+len(masked)-len(rest)
	return line{name, source, n, from, from + len(code), code}, code != ""
}

func (l line) text() string { return l.source.Text[l.from:l.to] }
func (l line) indent() int  { return l.from - l.source.Start(l.n) }

// is reports whether the file's name has one of the endings.
func (l line) is(endings string) bool {
	return strings.Contains(" "+endings+" ", " "+strings.TrimPrefix(path.Ext(l.path), ".")+" ")
}

// near returns the nearest line with code that fits, going up for a step of -1.
func (l line) near(step int, fits func(line) bool) (line, bool) {
	const reach = 300
	for n := l.n + step; n >= max(0, l.n-reach) && n < min(l.source.Len(), l.n+reach); n += step {
		if other, ok := readLine(l.path, l.source, n); ok && fits(other) {
			return other, true
		}
	}
	return line{}, false
}

func anyLine(line) bool { return true }

// outer returns the line that opens the block that l is in.
func (l line) outer() (line, bool) {
	if l.indent() == 0 {
		return line{}, false
	}
	return l.near(-1, func(other line) bool { return other.indent() < l.indent() })
}

// replace makes a break from offsets in the file.
func (l line) replace(from, to int, with, what string, score int) Break {
	return Break{Path: l.path, Line: l.n + 1, What: what, source: l.source, from: from, to: to, with: with, score: score}
}

// edit makes a break from offsets in the line's code.
func (l line) edit(from, to int, with, what string, score int) Break {
	return l.replace(l.from+from, l.from+to, with, what, score)
}

// scan returns the offset of the first of the stops that is outside all brackets,
// or of a bracket that closes one from before, or else the length of code. It
// reports whether every bracket that opened on the way was closed.
func scan(code, stops string) (end int, balanced bool) {
	depth := 0
	for i := range len(code) {
		switch c := code[i]; {
		case depth == 0 && strings.IndexByte(stops+")]}", c) >= 0:
			return i, true
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			depth--
		}
	}
	return len(code), depth == 0
}
