package rules

import (
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/tokens"
)

// lost returns the old lines that d does more than add to, out of those for
// which held is true, or out of all if held is nil. A line survives in one new
// line of the hunk that replaces it, or in that line spread over several. In a
// large file that has lost many, it stops at the first few.
func lost(d gitops.FileDiff, held func(line int) bool) []int {
	if d.Opaque || d.Created {
		return nil
	}
	if held == nil {
		held = func(int) bool { return true }
	}
	d.Old, d.New = strings.TrimPrefix(d.Old, "\ufeff"), strings.TrimPrefix(d.New, "\ufeff")
	s := newSurvey(d, held)
	var missing []int
	match := func(h gitops.Hunk) (gone []int) {
		at := place{h.NewFrom, s.after.Start(h.NewFrom)}
		for line := h.OldFrom; line < h.OldTo && (s.effort > 0 || len(missing)+len(gone) == 0); line++ {
			if !held(line) {
				continue
			}
			if next, ok := s.find(line, at, h); ok {
				at = next
			} else if !s.sorted(line, h) {
				gone = append(gone, line)
			}
		}
		return gone
	}
	// Without its indentation, a line cannot be taken for its twin at another depth.
	d.Old, d.New = unindent(d.Old), unindent(d.New)
	same := func(i, j int) bool { return strings.TrimSpace(s.before.Line(i)) == strings.TrimSpace(s.before.Line(j)) }
	var at gitops.Hunk // the last hunk seen
	end := gitops.Hunk{OldFrom: s.before.Len(), OldTo: s.before.Len(), NewFrom: s.after.Len(), NewTo: s.after.Len()}
	for _, h := range append(widen(d.Hunks(), s.before), end) {
		// Lines that stay can still be wrapped in a comment or a string.
		for i, j := at.OldTo, at.NewTo; i < h.OldFrom; i, j = i+1, j+1 {
			if held(i) && s.muted(i, j) {
				missing = append(missing, i)
			}
		}
		// A deletion next to lines that repeat it could be placed higher, where
		// it may take only the task's own lines.
		gone := match(h)
		for up := h; len(gone) > 0 && up.NewFrom == up.NewTo && up.OldFrom > at.OldTo && same(up.OldFrom-1, up.OldTo-1) && s.effort > 0; {
			up.OldFrom, up.OldTo = up.OldFrom-1, up.OldTo-1
			if len(match(up)) == 0 && s.effort > 0 {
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
func widen(hunks []gitops.Hunk, old *tokens.Source) []gitops.Hunk {
	var wide []gitops.Hunk
	for _, h := range hunks {
		if last := len(wide) - 1; last >= 0 && !hasWord(old, wide[last].OldTo, h.OldFrom) {
			wide[last].OldTo, wide[last].NewTo = h.OldTo, h.NewTo
		} else {
			wide = append(wide, h)
		}
	}
	return slices.Clip(wide)
}

func hasWord(s *tokens.Source, from, to int) bool {
	for t := range s.Tokens(from, to) {
		if t.Word {
			return true
		}
	}
	return false
}
