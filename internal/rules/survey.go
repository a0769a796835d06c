package rules

import (
	"strings"
	"sync"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/tokens"
)

// survey looks for the lines of a file in its new text.
type survey struct {
	before, after *tokens.Source
	prose         bool
	held          func(line int) bool
	// effort is how many more tokens may be looked at. Finding a line costs
	// little, but missing one costs its whole hunk.
	effort int

	oldParents, newParents func() []int32
	oldImports, newImports func() []importMark
}

func newSurvey(d gitops.FileDiff, held func(int) bool) *survey {
	before, after := tokens.Read(d.Path, d.Old), tokens.Read(d.Path, d.New)
	return &survey{
		before: before, after: after, prose: tokens.KindOf(d.Path) == tokens.Prose, held: held, effort: 1<<22 + 4*(len(d.Old)+len(d.New)),
		oldParents: lazily(parents, before), newParents: lazily(parents, after),
		oldImports: lazily(markImports, before), newImports: lazily(markImports, after),
	}
}

func lazily[T any](f func(*tokens.Source) T, s *tokens.Source) func() T {
	return sync.OnceValue(func() T { return f(s) })
}

// place is an offset in the new text, and its line.
type place struct{ line, offset int }

func first(s *tokens.Source, line int) (tokens.Token, bool) {
	return s.Next(s.Start(line), s.Start(line+1))
}

// muted reports whether part of a line that is spelled as before has gone into
// a comment or a string.
func (s *survey) muted(old, now int) bool {
	start, ok := first(s.before, old)
	again, _ := first(s.after, now)
	for t := range s.before.Tokens(old, old+1) {
		if ok && s.after.ClassAt(again.At+t.At-start.At) > t.Class {
			return true
		}
	}
	return false
}

// find returns where an old line ends in the new lines of h, looking on from at.
func (s *survey) find(line int, at place, h gitops.Hunk) (place, bool) {
	s.effort--
	if _, ok := first(s.before, line); !ok {
		return at, true
	}
	for ; at.line < h.NewTo && s.effort > 0; at = (place{at.line + 1, s.after.Start(at.line + 1)}) {
		if end, ok := s.spells(line, at, h.NewTo); ok && s.inItsBlock(line, at.line, h) {
			return end, true
		}
	}
	return at, false
}

// spells reports whether the new line at a place holds each token of an old line,
// in order and no more muted than it was, and returns where they end. The new
// line may go on over those after it, up to limit.
func (s *survey) spells(line int, at place, limit int) (place, bool) {
	want, _ := first(s.before, line)
	var (
		start    = at.line
		last     tokens.Token
		matched  = -1   // the end of the last token that was one of the old line's
		brackets []bool // those that are open; true for one that a line may be broken in
		open     int    // how many are true
	)
	for ; s.effort > 0; s.effort-- {
		t, ok := s.after.Next(at.offset, s.after.Start(at.line+1))
		if !ok {
			if matched < 0 || at.line+1 >= limit || open == 0 && !s.goesOn(start, at.line, last, matched, want) {
				break
			}
			at = place{at.line + 1, s.after.Start(at.line + 1)}
			continue
		}
		at.offset, last = t.End(), t
		found := t.Text == want.Text && t.Class <= want.Class
		if found {
			if want, ok = s.before.Next(want.End(), s.before.Start(line+1)); !ok {
				return at, true
			}
			matched = t.End()
		}
		switch n := len(brackets); {
		case t.Class != tokens.Code || s.prose:
		case strings.Contains("([{", t.Text):
			// A new brace opens a block of other statements.
			if brackets = append(brackets, found || t.Text != "{"); brackets[n] {
				open++
			}
		case closes(t) && n > 0:
			if brackets[n-1] {
				open--
			}
			brackets = brackets[:n-1]
		}
	}
	return at, false
}

func closes(t tokens.Token) bool { return t.Class == tokens.Code && strings.Contains(")]}", t.Text) }

// goesOn reports whether what began at the new line start goes on after line,
// with no bracket to say so.
func (s *survey) goesOn(start, line int, last tokens.Token, matched int, want tokens.Token) bool {
	next, ok := first(s.after, line+1)
	switch {
	case !ok:
		return false
	case matched == last.End() && (next.Text == want.Text || last.Text == ","):
		return true // the line was only broken
	case (s.prose || want.Class != tokens.Code) && matched > s.after.Start(line) && (next.Word || next.Class != tokens.Code):
		return true // it was filled anew
	case s.prose || want.Class == tokens.Comment:
		return false
	case closes(next):
		return indent(s.after, line+1) >= indent(s.after, start)
	}
	return indent(s.after, line+1) > indent(s.after, start) && (!last.Word || !next.Word)
}

// inItsBlock reports whether a new line that spells an old one is where that one
// was, and not merely a likeness of it in new code further down.
func (s *survey) inItsBlock(line, now int, h gitops.Hunk) bool {
	if s.prose || strings.TrimSpace(s.before.Line(line)) == strings.TrimSpace(s.after.Line(now)) {
		return true
	}
	parent, above := int(s.oldParents()[line]), s.newParents()
	start, _ := first(s.before, line)
	again, _ := first(s.after, now)
	if parent < 0 || !s.held(parent) || start.Text == again.Text && int(above[now]) < h.NewFrom {
		return true
	}
	for ; now >= 0; now = int(above[now]) {
		if _, ok := s.spells(parent, place{now, s.after.Start(now)}, s.after.Len()); ok {
			return true
		}
	}
	return false
}

func indent(s *tokens.Source, line int) int {
	text := s.Line(line)
	return len(text) - len(strings.TrimLeft(text, " \t"))
}

// parents returns for each line the one that opens the block around it, going by
// indentation, or -1.
func parents(s *tokens.Source) []int32 {
	found := make([]int32, s.Len())
	open := []int32{-1}
	for line := range s.Len() {
		t, ok := first(s, line)
		// Such lines stand where they like, or go on with a block that is open.
		if !ok || t.Class == tokens.Comment || s.Within(line) != tokens.Code || closes(t) || t.Text == "#" || strings.TrimSpace(s.Line(line)) == "{" {
			found[line] = -1
			continue
		}
		for len(open) > 1 && indent(s, int(open[len(open)-1])) >= indent(s, line) {
			open = open[:len(open)-1]
		}
		found[line], open = open[len(open)-1], append(open, int32(line))
	}
	return found
}
