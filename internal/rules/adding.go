package rules

import (
	"slices"
	"strings"

	"example.com/swarm/gitops"
)

// lost returns the old lines that d does more than add to, out of those for
// which held is true, or out of all if held is nil. A line survives if each of
// its words and symbols does, in order, within the hunk that replaces it, and
// none of them has gone into a comment.
func lost(d gitops.FileDiff, held func(line int) bool) []int {
	if d.Opaque || d.Created {
		return nil
	}
	syntax := syntaxOf(d.Path)
	before, after := syntax.tokens(d.Old), syntax.tokens(d.New)
	var missing []int
	match := func(h gitops.Hunk) (gone []int) {
		rest := slices.Concat(after[h.NewFrom:h.NewTo]...)
		for line := h.OldFrom; line < h.OldTo; line++ {
			if held != nil && !held(line) {
				continue
			}
			if next, ok := consume(rest, before[line]); ok {
				rest = next
			} else {
				gone = append(gone, line)
			}
		}
		return gone
	}
	// Without its indentation, a line cannot be taken for its twin at another depth.
	d.Old, d.New = unindent(d.Old), unindent(d.New)
	old := slices.Collect(strings.Lines(d.Old))
	var at gitops.Hunk // the last hunk seen
	end := gitops.Hunk{OldFrom: len(before), OldTo: len(before), NewFrom: len(after), NewTo: len(after)}
	for _, h := range append(widen(d.Hunks(), before), end) {
		// Lines that stay can still be wrapped in a block comment.
		for i, j := at.OldTo, at.NewTo; i < h.OldFrom; i, j = i+1, j+1 {
			missing = append(missing, match(gitops.Hunk{OldFrom: i, OldTo: i + 1, NewFrom: j, NewTo: j + 1})...)
		}
		// A deletion next to lines that repeat it could be placed higher, where
		// it may take only the task's own lines.
		gone := match(h)
		for up := h; len(gone) > 0 && up.NewFrom == up.NewTo && up.OldFrom > at.OldTo && old[up.OldFrom-1] == old[up.OldTo-1]; {
			up.OldFrom, up.OldTo = up.OldFrom-1, up.OldTo-1
			if len(match(up)) == 0 {
				gone = nil
			}
		}
		missing, at = append(missing, gone...), h
	}
	return missing
}

func unindent(text string) string {
	var bare strings.Builder
	for line := range strings.Lines(text) {
		bare.WriteString(strings.TrimSpace(line))
		bare.WriteByte('\n')
	}
	return bare.String()
}

// widen joins hunks that only blank lines and punctuation part. A diff matches
// such lines by chance, and would cut a re-indented block in two.
func widen(hunks []gitops.Hunk, old [][]token) []gitops.Hunk {
	var wide []gitops.Hunk
	for _, h := range hunks {
		if last := len(wide) - 1; last >= 0 && !slices.ContainsFunc(old[wide[last].OldTo:h.OldFrom], hasWord) {
			wide[last].OldTo, wide[last].NewTo = h.OldTo, h.NewTo
		} else {
			wide = append(wide, h)
		}
	}
	return wide
}

func hasWord(line []token) bool {
	return slices.ContainsFunc(line, func(t token) bool { return t.word })
}

// consume finds the tokens of line in rest, in order, and returns what follows.
func consume(rest, line []token) ([]token, bool) {
	for _, want := range line {
		i := slices.IndexFunc(rest, func(t token) bool { return t.text == want.text && (want.comment || !t.comment) })
		if i < 0 {
			return nil, false
		}
		rest = rest[i+1:]
	}
	return rest, true
}
