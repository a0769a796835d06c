// Package settle resolves the one kind of conflict that is certain: both sides
// inserted at one place, each insertion is made of whole units at the same
// depth, and the two name different things. In doubt it resolves nothing.
//
// Start with [File]. unit.go says what is whole, and names.go what is named.
package settle

import (
	"slices"
	"strings"

	"example.com/swarm/internal/tokens"
)

// MarkerSize is the length of the conflict markers that [File] reads. It is one
// that no file has by chance.
const MarkerSize = 43

const (
	maxClashes = 50 // in a file, which is scanned again for each
	maxSlide   = 10 // lines
)

// clash is one conflict, and the agreed lines before it.
type clash struct{ before, theirs, base, ours []string }

// File resolves every conflict in marked, which is git's merge of the file
// called name in the diff3 style. Theirs and ours are the two sides whole, and
// what theirs inserted comes first.
func File(name, marked, theirs, ours string) (merged string, ok bool) {
	clashes, rest := parse(marked)
	if len(clashes) == 0 || len(clashes) > maxClashes {
		return "", false
	}
	if tokens.KindOf(name) == tokens.Other && strings.HasPrefix(theirs, "#!") {
		name += ".sh"
	}
	var done []string
	for i, c := range clashes {
		var after []string
		for _, later := range clashes[i+1:] {
			after = append(append(after, later.before...), later.theirs...)
		}
		c.before = append(done, c.before...)
		if done, ok = c.resolve(name, append(after, rest...)); !ok {
			return "", false
		}
	}
	merged = strings.Join(append(done, rest...), "")
	if len(rest) == 0 && !strings.HasSuffix(theirs, "\n") && !strings.HasSuffix(ours, "\n") {
		merged = strings.TrimSuffix(strings.TrimSuffix(merged, "\n"), "\r") // git put it there for its marker
	}
	if declaresTwice(name, merged, theirs, ours) {
		return "", false
	}
	return merged, wellFormed(name, merged) || !wellFormed(name, theirs) || !wellFormed(name, ours)
}

// parse splits a file at its conflict markers.
func parse(marked string) (clashes []clash, rest []string) {
	var c clash
	part := &c.before
	for line := range strings.Lines(marked) {
		switch {
		case isMarker(line, "<"):
			part = &c.theirs
		case isMarker(line, "|"):
			part = &c.base
		case isMarker(line, "="):
			part = &c.ours
		case isMarker(line, ">"):
			clashes, c, part = append(clashes, c), clash{}, &c.before
		default:
			*part = append(*part, line)
		}
	}
	return clashes, c.before
}

func isMarker(line, sign string) bool {
	return len(line)-len(strings.TrimLeft(line, sign)) == MarkerSize
}

// resolve returns the file up to the end of the clash, with both insertions.
func (c clash) resolve(name string, after []string) ([]string, bool) {
	if slices.Equal(c.theirs, c.ours) { // only the diff3 style takes this for a conflict
		return append(c.before, c.ours...), true
	}
	// Appending changes the line before if that lacks a comma, or its ending.
	if len(c.base) == 1 && len(c.theirs) > 1 && len(c.ours) > 1 && c.theirs[0] == c.ours[0] {
		switch c.theirs[0] {
		case c.base[0]:
		case withComma(c.base[0]):
			theirs, ours := lastWithComma(c.theirs[1:]), lastWithComma(c.ours[1:])
			before := append(c.before, c.theirs[0])
			return slices.Concat(before, theirs, c.ours[1:]), fit(name, before, theirs, ours, after)
		default:
			return nil, false
		}
		c = clash{append(c.before, c.theirs[0]), c.theirs[1:], nil, c.ours[1:]}
	}
	if len(c.base) > 0 || len(c.theirs) == 0 || len(c.ours) == 0 {
		return nil, false
	}
	// If the last item ends in a bracket, git takes the new item's for the old one.
	if start := c.theirs[0]; len(after) > 0 && start == c.ours[0] && start != after[0] && start == withComma(after[0]) {
		theirs, ours := append(slices.Clone(c.theirs[1:]), start), append(slices.Clone(c.ours[1:]), start)
		return slices.Concat(c.before, c.theirs, c.ours), fit(name, append(c.before, start), theirs, ours, after[1:])
	}
	// git puts an insertion as late as it can, so one that starts like the unit
	// after it, with @Test or an opening brace, is whole only higher up.
	before, theirs, ours, lifted := c.before, c.theirs, c.ours, 0
	for !fit(name, before, theirs, ours, slices.Concat(c.before[len(before):], after)) {
		last := len(before) - 1
		if lifted++; lifted > maxSlide || last < 0 || theirs[len(theirs)-1] != before[last] || ours[len(ours)-1] != before[last] {
			return nil, false
		}
		theirs, ours = slices.Concat(before[last:], theirs[:len(theirs)-1]), slices.Concat(before[last:], ours[:len(ours)-1])
		before = before[:last]
	}
	return slices.Concat(before, theirs, ours, c.before[len(before):]), true
}

func withComma(line string) string {
	text := strings.TrimRight(line, "\r\n")
	return strings.TrimSuffix(text, ",") + "," + line[len(text):]
}

func lastWithComma(lines []string) []string {
	last := len(lines) - 1
	return append(slices.Clone(lines[:last]), withComma(lines[last]))
}

// fit reports whether two insertions can stand one after the other.
func fit(name string, before, theirs, ours, after []string) bool {
	first, okFirst := read(name, before, theirs, after)
	second, okSecond := read(name, before, ours, after)
	if !okFirst || !okSecond || first.depth != second.depth {
		return false
	}
	for name := range first.names {
		if second.names[name] {
			return false
		}
	}
	return true
}
