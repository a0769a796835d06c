package redact

import (
	"regexp"
	"strings"
)

var addedLines = regexp.MustCompile(`(?m)(^\+.*\n)+`)

// Patch redacts what a unified diff adds, and keeps it fit for git apply. The
// other lines must stay, and hold only what the repository does already.
func (r *Redactor) Patch(patch string) string {
	return addedLines.ReplaceAllStringFunc(patch, func(lines string) string {
		clean := r.Text(lines)
		return clean + strings.Repeat("+\n", strings.Count(lines, "\n")-strings.Count(clean, "\n"))
	})
}
