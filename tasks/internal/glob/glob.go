// Package glob matches paths against lists of patterns, and compares such
// lists with each other.
//
// Patterns are doublestar's, with two additions. A last segment without * or ?
// also covers everything below it. Any segment also matches the name that is
// spelled the same, so "app/[id]/*.tsx" needs no escapes.
//
// Start with [Clean], which makes the patterns that the rest expects. Only
// patterns with braces, and very deep or long paths, cost an allocation.
package glob

import (
	"path"
	"slices"
	"strings"
)

// Match reports whether name is in the list. The last pattern that matches
// decides, and one that starts with "!" says no.
func Match(list []string, name string) bool {
	for _, pattern := range slices.Backward(list) {
		pattern, lifts := strings.CutPrefix(pattern, "!")
		if match(pattern, name) {
			return !lifts
		}
	}
	return false
}

// Overlap reports whether some path may be in both lists. In doubt it says yes.
func Overlap(a, b []string) bool {
	for i, p := range a {
		for j, q := range b {
			if !diverge(p, q) && !isLift(p) && !isLift(q) && meet(p, q) && !lifted(a[i+1:], q) && !lifted(b[j+1:], p) {
				return true
			}
		}
	}
	return false
}

// Covers reports whether outer holds all that inner names. In doubt it says no.
//
// It asks about names, not about what might lie below them: "**/*.md" covers
// "README.md", although that could be a folder.
func Covers(outer, inner []string) bool {
	for _, q := range inner {
		if !isLift(q) && slices.ContainsFunc(expand(nil, q), func(q string) bool { return !holds(outer, q) }) {
			return false
		}
	}
	return true
}

// holds is Covers for one pattern without braces.
func holds(list []string, q string) bool {
	isFile := !hasMeta(q) && path.Ext(q) != ""
	isFolder := !hasMeta(q) && !isFile || strings.HasSuffix(q, "**")
	for _, p := range slices.Backward(list) {
		p, lifts := strings.CutPrefix(p, "!")
		if lifts && (match(p, q) || !isFile && meet(p, q)) {
			return false
		}
		if isFolder && strings.HasSuffix(p, "**/*") {
			p = strings.TrimSuffix(p, "/*") // all that is in a folder is as good as the folder
		}
		if !lifts && contains(p, strings.Split(q, "/")) {
			return true
		}
	}
	return false
}

// lifted reports whether a "!" pattern in list takes away all that q matches.
func lifted(list []string, q string) bool {
	return slices.ContainsFunc(list, func(p string) bool {
		return isLift(p) && !anyForm(q, func(q string) bool {
			return !contains(p[1:], segments(make([]string, 0, usualDepth), q))
		})
	})
}

func match(p, name string) bool {
	if diverge(p, name) {
		return false
	}
	names := split(make([]string, 0, usualDepth), name)
	return anyForm(p, func(p string) bool {
		return fit(segments(make([]string, 0, usualDepth), p), names, "**", segmentMatches)
	})
}

func meet(p, q string) bool {
	return anyForm(p, func(p string) bool {
		a := segments(make([]string, 0, usualDepth), p)
		return anyForm(q, func(q string) bool {
			return intersect(a, segments(make([]string, 0, usualDepth), q), "**", segmentsMeet)
		})
	})
}

// contains reports whether p matches every path that the segments q match.
func contains(p string, q []string) bool {
	return anyForm(p, func(p string) bool {
		return fit(segments(make([]string, 0, usualDepth), p), q, "**", segmentContains)
	})
}

// diverge settles the usual case: p and q differ before either has a wildcard.
func diverge(p, q string) bool {
	for i := range min(len(p), len(q)) {
		if isMeta[p[i]] || isMeta[q[i]] {
			return false
		}
		if p[i] != q[i] {
			return true
		}
	}
	return false
}

var isMeta = [256]bool{'*': true, '?': true, '[': true, '{': true, '\\': true}

func hasMeta(p string) bool { return strings.ContainsAny(masked(p), "*?[{") }

func isLift(p string) bool { return strings.HasPrefix(p, "!") }
