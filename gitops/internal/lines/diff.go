// Package lines compares and merges texts line by line.
package lines

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"
)

// Hunk replaces the old lines [OldFrom, OldTo) with the new lines
// [NewFrom, NewTo).
type Hunk struct{ OldFrom, OldTo, NewFrom, NewTo int }

func (h Hunk) inserts() bool { return h.OldFrom == h.OldTo }
func (h Hunk) deletes() bool { return h.NewFrom == h.NewTo }

// Split returns the lines of text, each with its line ending.
func Split(text string) []string { return slices.Collect(strings.Lines(text)) }

// Diff returns a shortest edit from a to b, in which each hunk stands as late
// as it can. So two people who append to a file are seen to do so at the same
// place, whatever else they changed.
func Diff(a, b []string) []Hunk {
	// A line that only one side has can match nothing. Leaving those out keeps
	// a rewritten file from costing the square of its length.
	left, right, leftAt, rightAt := shared(a, b)
	differ := diffmatchpatch.New()
	differ.DiffTimeout = 0 // any other value allows an edit that is not the shortest

	var hunks []Hunk
	var i, j int // in left and right
	var next Hunk
	reach := func(oldLine, newLine int) {
		if next.OldTo, next.NewTo = oldLine, newLine; !next.inserts() || !next.deletes() {
			hunks = append(hunks, next)
		}
		next = Hunk{OldFrom: oldLine + 1, NewFrom: newLine + 1}
	}
	for _, d := range differ.DiffMainRunes(left, right, false) {
		switch n := utf8.RuneCountInString(d.Text); d.Type {
		case diffmatchpatch.DiffDelete:
			i += n
		case diffmatchpatch.DiffInsert:
			j += n
		case diffmatchpatch.DiffEqual:
			for range n {
				reach(leftAt[i], rightAt[j])
				i, j = i+1, j+1
			}
		}
	}
	reach(len(a), len(b))
	return slide(hunks, a, b)
}

// shared spells the lines that both texts have with one rune each, and says
// where each stood.
func shared(a, b []string) (left, right []rune, leftAt, rightAt []int) {
	const first = 0xE000 // past the surrogates, which do not survive in a string
	runes := make(map[string]rune, len(a))
	for _, line := range a {
		runes[line] = 0
	}
	next := rune(first)
	for j, line := range b {
		r, ok := runes[line]
		if ok && r == 0 && next <= utf8.MaxRune {
			r, runes[line] = next, next
			next++
		}
		if r != 0 {
			right, rightAt = append(right, r), append(rightAt, j)
		}
	}
	for i, line := range a {
		if r := runes[line]; r != 0 {
			left, leftAt = append(left, r), append(leftAt, i)
		}
	}
	return left, right, leftAt, rightAt
}

// slide moves each plain insertion or deletion down past the lines that it
// repeats, and joins hunks that come to touch.
func slide(hunks []Hunk, a, b []string) []Hunk {
	var slid []Hunk
	for i, h := range hunks {
		limit := len(a)
		if i+1 < len(hunks) {
			limit = hunks[i+1].OldFrom
		}
		for h.OldTo < limit && (h.inserts() || h.deletes()) && a[h.OldFrom] == b[h.NewFrom] {
			h = Hunk{h.OldFrom + 1, h.OldTo + 1, h.NewFrom + 1, h.NewTo + 1}
		}
		if i+1 < len(hunks) && h.OldTo == limit {
			hunks[i+1].OldFrom, hunks[i+1].NewFrom = h.OldFrom, h.NewFrom
			continue
		}
		slid = append(slid, h)
	}
	return slid
}
