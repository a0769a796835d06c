package rules

import (
	"regexp"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/tokens"
)

// importMark says what a line is to a list of imports.
type importMark uint8

const (
	apart   importMark = iota
	between            // blank, or a comment
	imports
)

var importLine = regexp.MustCompile(`^\s*(#\s*include\b|@?import\b|from\s+\S+\s+import\b|(pub\s+)?use\s|using\s+[\w.]+;|require(_relative)?[\s(]|(const|let|var)\s[^=]*=\s*require\()`)

var fromImport = regexp.MustCompile(`\bfrom\b`)

func markImports(s *tokens.Source) []importMark {
	marks := make([]importMark, s.Len())
	open := 0
	for line := range s.Len() {
		switch t, ok := first(s, line); {
		case !ok || t.Class == tokens.Comment:
			marks[line] = between
		case open > 0 || s.Within(line) == tokens.Code && importLine.MatchString(s.Line(line)):
			marks[line] = imports
			for t := range s.Tokens(line, line+1) {
				if closes(t) {
					open = max(0, open-1)
				} else if t.Class == tokens.Code && strings.Contains("([{", t.Text) {
					open++
				}
			}
		}
	}
	return marks
}

// sorted reports whether an old line has only changed places among its
// neighbouring imports.
func (s *survey) sorted(line int, h gitops.Hunk) bool {
	was, marks := s.oldImports()[line], s.newImports()
	if was == apart {
		return false
	}
	bare := func(text string) string { return strings.TrimSuffix(strings.TrimSpace(text), ",") }
	from := h.NewFrom
	for from > 0 && marks[from-1] != apart {
		from--
	}
	found, amongImports := false, false
	for now := from; now < len(marks) && (now < h.NewTo || marks[now] != apart); now++ {
		s.effort--
		amongImports = amongImports || marks[now] == imports
		found = found || marks[now] == was && bare(s.after.Line(now)) == bare(s.before.Line(line))
		if !found && marks[now] == imports && fromImport.MatchString(s.before.Line(line)) { // it may have gained a name
			_, found = s.spells(line, place{now, s.after.Start(now)}, s.after.Len())
		}
	}
	return found && amongImports
}
