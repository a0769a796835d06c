package rules

import (
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
)

// violation is one file that a task changed more than it may.
type violation struct {
	path     string
	bar      bar
	sentence string
	quote    string // the lines that were lost
}

// judge returns what is wrong with a task's change to one file, or nil.
//
// Holders says, for each old line, who else has a claim to it even in a file
// that the task owns or may add to; it is empty if no one has.
func (s *Scope) judge(f file, holders []bar) *violation {
	d := f.FileDiff
	r, b := s.grant(f)
	if v := judgeHeld(d, holders); v != nil && r != nothing {
		v.bar.claimable = v.bar.claimable || r != own
		return v
	}
	switch {
	case r == nothing:
		return describe(d, lost(d, nil), b, b.why)
	case r == add:
		if lines := lost(d, nil); len(lines) > 0 || destroys(d) {
			return describe(d, lines, b, onlyAdding+b.why)
		}
	case s.implicit() && !f.generated:
		return judgeParts(d)
	}
	return nil
}

const onlyAdding = "only adding is allowed there, because "

func judgeHeld(d gitops.FileDiff, holders []bar) *violation {
	held := func(line int) bool { return line < len(holders) && holders[line] != bar{} }
	if !slices.ContainsFunc(holders, func(b bar) bool { return b != bar{} }) {
		return nil
	}
	lines := lost(d, held)
	var b bar
	for line, holder := range holders {
		if _, isLost := slices.BinarySearch(lines, line); held(line) && (isLost || destroys(d)) && !b.fresh {
			b = holder
		}
	}
	if b == (bar{}) {
		return nil
	}
	return describe(d, lines, b, onlyAdding+b.why)
}

// destroys reports whether d is no addition, whatever its lines say.
func destroys(d gitops.FileDiff) bool { return d.Deleted || d.Opaque && !d.Created }

func describe(d gitops.FileDiff, lines []int, b bar, why string) *violation {
	var what string
	switch {
	case d.Created:
		what = "creates " + d.Path
	case d.Deleted:
		what = "deletes " + d.Path
	case d.Opaque:
		what = "changes " + d.Path + " (its mode, a link, binary content, or a text over 16 MiB or a million lines)"
	case len(lines) == 0:
		what = "adds to " + d.Path
	default:
		what = fmt.Sprintf("removes, rewords or comments out %s of %s", ranges(lines), d.Path)
	}
	var quote strings.Builder
	n, quoted := 0, lines[:min(len(lines), 8)]
	for line := range strings.Lines(d.Old) {
		if n++; slices.Contains(quoted, n-1) {
			fmt.Fprintf(&quote, "  %d: %.200s\n", n, strings.TrimRight(line, "\r\n"))
		}
	}
	return &violation{d.Path, b, fmt.Sprintf("The change %s, but %s.", what, why), quote.String()}
}

// ranges spells line indexes as people count them: "lines 3-5, 9".
func ranges(lines []int) string {
	if len(lines) == 1 {
		return fmt.Sprint("line ", lines[0]+1)
	}
	var parts []string
	for len(lines) > 0 && len(parts) < 5 {
		n := 1
		for n < len(lines) && lines[n] == lines[0]+n {
			n++
		}
		part := fmt.Sprint(lines[0] + 1)
		if n > 1 {
			part += fmt.Sprint("-", lines[0]+n)
		}
		parts, lines = append(parts, part), lines[n:]
	}
	if len(lines) > 0 {
		parts = append(parts, "and more")
	}
	return "lines " + strings.Join(parts, ", ")
}
