package rules

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
)

// violation is one file that a task changed more than it may.
type violation struct {
	sentence string
	quote    string // the lines that were lost
}

// judge returns what is wrong with a task's change to one file, or nil.
//
// Holders names, for each old line, who else has a claim to it even in a file
// that the task owns; it is empty if no one has.
func (s *Scope) judge(d gitops.FileDiff, holders []string) *violation {
	g := s.grant(d)
	r, why := g.right, g.why
	if g.claimable {
		why += "; to allow this, add " + d.Path + " to the task's owns"
	}
	if r == nothing {
		lines := lost(d, nil)
		if len(lines) == 0 && !destroys(d) && g.claimable {
			why += " or extends"
		}
		return describe(d, lines, why)
	}
	var held func(line int) bool
	if r == own {
		if !slices.ContainsFunc(holders, func(h string) bool { return h != "" }) {
			return nil
		}
		held = func(line int) bool { return line < len(holders) && holders[line] != "" }
	}
	lines := lost(d, held)
	if len(lines) == 0 && !destroys(d) {
		return nil
	}
	if r == own {
		why = slices.Max(holders)
		if len(lines) > 0 {
			why = holders[lines[0]]
		}
	}
	return describe(d, lines, "only adding is allowed there, because "+why)
}

// destroys reports whether d is no addition, whatever its lines say.
func destroys(d gitops.FileDiff) bool { return d.Deleted || d.Opaque && !d.Created }

func describe(d gitops.FileDiff, lines []int, why string) *violation {
	var what string
	switch {
	case d.Created:
		what = "creates " + d.Path
	case d.Deleted:
		what = "deletes " + d.Path
	case d.Opaque:
		what = "changes " + d.Path + " (its mode, a link or binary content)"
	case len(lines) == 0:
		what = "adds to " + d.Path
	default:
		what = fmt.Sprintf("removes, rewords or comments out %s of %s", ranges(lines), d.Path)
	}
	var quote strings.Builder
	old := slices.Collect(strings.Lines(d.Old))
	for _, line := range lines[:min(len(lines), 8)] {
		fmt.Fprintf(&quote, "  %d: %.200s\n", line+1, strings.TrimRight(old[line], "\r\n"))
	}
	return &violation{fmt.Sprintf("The change %s, but %s.", what, why), quote.String()}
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

var conflictMarker = regexp.MustCompile(`(?m)^(<{7}|>{7})( |\r?$)`)

func addsConflictMarker(d gitops.FileDiff) bool {
	if !strings.Contains(d.New, "<<<<<<<") && !strings.Contains(d.New, ">>>>>>>") {
		return false
	}
	return len(conflictMarker.FindAllStringIndex(d.New, -1)) > len(conflictMarker.FindAllStringIndex(d.Old, -1))
}

// added returns the lines that d brings in.
func added(d gitops.FileDiff) string {
	var text strings.Builder
	lines := slices.Collect(strings.Lines(d.New))
	for _, h := range d.Hunks() {
		text.WriteString(strings.Join(lines[h.NewFrom:h.NewTo], ""))
	}
	return text.String()
}

var lockFile = regexp.MustCompile(`(^|/)(go\.sum|go\.work\.sum|npm-shrinkwrap\.json|Package\.resolved|[^/]*[-.]lock(file|\.json|\.yaml)?)$`)

// size counts the lines that d removes and adds. Lock files are written by
// tools and read by no one, so they count for nothing.
func size(d gitops.FileDiff) (n int) {
	if lockFile.MatchString(d.Path) || strings.Contains(d.Old, "\x00") || strings.Contains(d.New, "\x00") {
		return 0
	}
	for _, h := range d.Hunks() {
		n += h.OldTo - h.OldFrom + h.NewTo - h.NewFrom
	}
	return n
}
