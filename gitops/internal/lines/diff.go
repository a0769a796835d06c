// Package lines compares texts line by line.
package lines

import (
	"slices"
	"strings"
)

// Hunk replaces the old lines [OldFrom, OldTo) with the new lines
// [NewFrom, NewTo).
type Hunk struct{ OldFrom, OldTo, NewFrom, NewTo int }

func (h Hunk) inserts() bool { return h.OldFrom == h.OldTo }
func (h Hunk) deletes() bool { return h.NewFrom == h.NewTo }

// Split returns the lines of text, each with its line ending.
func Split(text string) []string { return slices.Collect(strings.Lines(text)) }

// Diff returns an edit from a to b, in which each hunk stands as late as it can.
// It is a shortest one, unless finding that would cost far more than reading
// the texts.
func Diff(a, b []string) []Hunk {
	// A line that only one side has can match nothing. Leaving those out keeps
	// a rewritten file from costing the square of its length.
	left, right, leftAt, rightAt := shared(a, b)
	var hunks []Hunk
	var next Hunk
	reach := func(oldLine, newLine int) {
		if next.OldTo, next.NewTo = oldLine, newLine; !next.inserts() || !next.deletes() {
			hunks = append(hunks, next)
		}
		next = Hunk{OldFrom: oldLine + 1, NewFrom: newLine + 1}
	}
	for _, p := range common(left, right) {
		reach(int(leftAt[p.a]), int(rightAt[p.b]))
	}
	reach(len(a), len(b))
	return slide(hunks, a, b)
}

// shared numbers the lines that both texts have, and says where each stood.
func shared(a, b []string) (left, right, leftAt, rightAt []int32) {
	numbers := map[string]int32{}
	for _, line := range a {
		numbers[line] = 0
	}
	next := int32(1)
	for j, line := range b {
		n, ok := numbers[line]
		if ok && n == 0 {
			n, numbers[line] = next, next
			next++
		}
		if n != 0 {
			right, rightAt = append(right, n), append(rightAt, int32(j))
		}
	}
	for i, line := range a {
		if n := numbers[line]; n != 0 {
			left, leftAt = append(left, n), append(leftAt, int32(i))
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
