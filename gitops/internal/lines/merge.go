package lines

import (
	"cmp"
	"slices"
	"strings"
)

// replacement puts text in place of the base's lines [from, to).
type replacement struct {
	from, to int
	text     string
}

// Merge applies to base both the edits that made theirs and those that made
// ours. Insertions at one place are both kept whole, theirs first, and an edit
// that both made is made once. It fails if both changed the same line, or one
// inserted amid lines that the other replaced.
func Merge(base, theirs, ours string) (merged string, ok bool) {
	// Appending to a last line that has no ending is no edit of that line.
	ending := "\n"
	if strings.Contains(base, "\r\n") {
		ending = "\r\n"
	}
	split := func(text string) []string {
		if open(text) {
			text += ending
		}
		return Split(text)
	}
	old := split(base)
	var all []replacement
	for _, side := range [][]string{split(theirs), split(ours)} {
		for _, h := range Diff(old, side) {
			all = append(all, replacement{h.OldFrom, h.OldTo, strings.Join(side[h.NewFrom:h.NewTo], "")})
		}
	}
	slices.SortStableFunc(all, func(a, b replacement) int { return cmp.Or(a.from-b.from, a.to-b.to) })

	var out strings.Builder
	at := 0
	for _, r := range slices.Compact(all) {
		if r.from < at {
			return "", false
		}
		out.WriteString(strings.Join(old[at:r.from], ""))
		out.WriteString(r.text)
		at = r.to
	}
	out.WriteString(strings.Join(old[at:], ""))
	if open(theirs) && open(ours) || !open(base) && (open(theirs) || open(ours)) {
		return strings.TrimSuffix(out.String(), ending), true
	}
	return out.String(), true
}

// open reports whether the last line of text has no ending.
func open(text string) bool { return text != "" && !strings.HasSuffix(text, "\n") }
