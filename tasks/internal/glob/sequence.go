package glob

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// A pattern is a sequence of segments in which "**" stands for any run, and a
// segment is a sequence of characters in which "*" does. So fit and intersect
// serve both levels.

// Sequences up to these lengths stay on the stack.
const (
	usualDepth  = 16
	usualLength = 48
)

// fit reports whether pattern spans subject, when star takes any run of items
// and every other item takes one that it accepts.
func fit(pattern, subject []string, star string, accepts func(p, s string) bool) bool {
	p, s := 0, 0
	lastStar, resume := -1, 0
	for s < len(subject) {
		switch {
		case p < len(pattern) && pattern[p] == star:
			lastStar, resume = p, s
			p++
		case p < len(pattern) && accepts(pattern[p], subject[s]):
			p, s = p+1, s+1
		case lastStar >= 0:
			resume++
			p, s = lastStar+1, resume
		default:
			return false
		}
	}
	return !slices.ContainsFunc(pattern[p:], func(item string) bool { return item != star })
}

// intersect reports whether one sequence can fit both a and b.
func intersect(a, b []string, star string, agree func(x, y string) bool) bool {
	if !slices.Contains(b, star) {
		return fit(a, b, star, agree)
	}
	if !slices.Contains(a, star) {
		return fit(b, a, star, agree)
	}
	// Each one's star can take the other's middle, so only the ends can clash.
	for i := 0; a[i] != star && b[i] != star; i++ {
		if !agree(a[i], b[i]) {
			return false
		}
	}
	for i, j := len(a)-1, len(b)-1; a[i] != star && b[j] != star; i, j = i-1, j-1 {
		if !agree(a[i], b[j]) {
			return false
		}
	}
	return true
}

func split(into []string, name string) []string {
	for segment := range strings.SplitSeq(name, "/") {
		into = append(into, segment)
	}
	return into
}

// segments splits a pattern, and spells out that a folder covers what is below it.
func segments(into []string, pattern string) []string {
	into = split(into, pattern)
	if !strings.ContainsAny(masked(into[len(into)-1]), "*?") {
		into = append(into, "**")
	}
	return into
}

// isWild reports whether a segment matches more than its own spelling. Braces
// that get this far are part of a name.
func isWild(segment string) bool {
	return hasMeta(segment) && !strings.ContainsAny(masked(segment), `{}\`)
}

func segmentMatches(p, name string) bool {
	return spelled(p) == name || isWild(p) && doublestar.MatchUnvalidated(p, name)
}

func segmentsMeet(p, q string) bool {
	if segmentMatches(p, spelled(q)) || segmentMatches(q, spelled(p)) {
		return true
	}
	return isWild(p) && isWild(q) && (hasEscape(p) || hasEscape(q) ||
		intersect(characters(make([]string, 0, usualLength), p), characters(make([]string, 0, usualLength), q), "*", charactersMeet))
}

func segmentContains(p, q string) bool {
	if q == "**" || !segmentMatches(p, spelled(q)) {
		return false
	}
	return p == q || !isWild(q) ||
		fit(characters(make([]string, 0, usualLength), p), characters(make([]string, 0, usualLength), q), "*", characterContains)
}

// characters splits a segment into single characters and [classes].
func characters(into []string, segment string) []string {
	for segment != "" {
		_, n := utf8.DecodeRuneInString(segment)
		if segment[0] == '[' {
			// A "]" that comes first in a class is one of its members.
			first := min(len(segment), 2)
			if strings.HasPrefix(segment, "[!") || strings.HasPrefix(segment, "[^") {
				first = min(len(segment), 3)
			}
			n = first + strings.IndexByte(segment[first:], ']') + 1
		}
		into, segment = append(into, segment[:n]), segment[n:]
	}
	return into
}

func charactersMeet(p, q string) bool {
	isOpen := func(c string) bool { return c == "?" || strings.HasPrefix(c, "[!") || strings.HasPrefix(c, "[^") }
	if isOpen(p) && isWild(q) || isOpen(q) && isWild(p) {
		return true
	}
	// Two ranges that meet share one of their ends.
	for _, spelling := range [...]string{p, q} {
		for c := range strings.SplitSeq(spelling, "") {
			if doublestar.MatchUnvalidated(p, c) && doublestar.MatchUnvalidated(q, c) {
				return true
			}
		}
	}
	return false
}

func characterContains(p, q string) bool {
	return q != "*" && (p == q || p == "?" || !isWild(q) && segmentMatches(p, q))
}
