package words

import (
	"iter"
	"strings"
)

// DiffLine is the part that a line plays in a diff.
type DiffLine string

// The kinds of line in a diff.
const (
	Header  DiffLine = "header"
	Hunk    DiffLine = "hunk"
	Added   DiffLine = "added"
	Removed DiffLine = "removed"
	Context DiffLine = "context"
)

// Diff yields the lines of a git diff, made [Exact], each with its kind.
func Diff(diff string) iter.Seq2[DiffLine, string] {
	return func(yield func(DiffLine, string) bool) {
		inHunk := false
		for line := range strings.Lines(Exact(diff)) {
			kind := Context
			switch {
			case strings.HasPrefix(line, "@@"):
				kind, inHunk = Hunk, true
			case !inHunk || strings.HasPrefix(line, "diff "):
				kind, inHunk = Header, false
			case line[0] == '+':
				kind = Added
			case line[0] == '-':
				kind = Removed
			}
			if !yield(kind, strings.TrimSuffix(line, "\n")) {
				return
			}
		}
	}
}
