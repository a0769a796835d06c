// Package breaks makes small mistakes in the lines that a change added, to see
// whether its tests notice. It works on tokens and knows no grammar, so a break
// may not build.
//
// Start with [Find].
package breaks

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/tokens"
)

// Break is one mistake in one file.
type Break struct {
	Path string
	Line int    // from 1
	What string // "`+` changed to `-`"

	source   *tokens.Source
	from, to int
	with     string
	score    int // how likely it is to matter
}

// Text is the whole file with the mistake in it.
func (b Break) Text() string { return b.source.Text[:b.from] + b.with + b.source.Text[b.to:] }

// String gives "half.py:2 with `//` changed to `*`".
func (b Break) String() string { return fmt.Sprintf("%s:%d with %s", b.Path, b.Line, b.What) }

// Diff shows the lines before and after.
func (b Break) Diff() string {
	text := b.source.Text
	start, end := strings.LastIndexByte(text[:b.from], '\n')+1, b.to
	if end == start || text[end-1] != '\n' {
		rest, _, _ := strings.Cut(text[end:], "\n")
		end += len(rest)
	}
	var out strings.Builder
	for i, side := range []string{text[start:end], text[start:b.from] + b.with + text[b.to:end]} {
		for line := range strings.Lines(side) {
			fmt.Fprintf(&out, "%c %s\n", "-+"[i], strings.TrimRight(line, "\r\n"))
		}
	}
	return out.String()
}

// The scores of the kinds of break, and what a line's place adds. Those that
// give a wrong answer come before those that tend to crash.
const (
	putBack   = 60
	neverTrue = 52
	operator  = 50
	returned  = 48
	dropped   = 44
	literal   = 40
	inverted  = 30

	tested   = 25  // the tests name the function
	kept     = -30 // the old lines had the same
	plumbing = -35 // logs, messages and errors that are passed on
	sameLine = -25 // for each break that was already taken from the line
	sameKind = -10
	sameFile = -3
)

// maxLines bounds the work on a huge change.
const maxLines = 5000

// Find returns at most n breaks of the files, the likeliest to matter first, and
// spread over lines and kinds. Tests is the text that the change added to its tests.
func Find(files []gitops.FileDiff, tests string, n int) []Break {
	named := map[string]bool{}
	for _, name := range word.FindAllString(tests, -1) {
		named[name] = true
	}
	var all []Break
	for _, d := range files {
		all = append(all, inFile(d, named)...)
	}
	var chosen []Break
	for len(chosen) < n && len(all) > 0 {
		best := slices.MaxFunc(all, func(a, b Break) int { return cmp.Compare(a.score, b.score) })
		chosen = append(chosen, best)
		text := best.Text()
		all = slices.DeleteFunc(all, func(b Break) bool { return b.Path == best.Path && b.Line == best.Line && b.Text() == text })
		for i, b := range all {
			if b.Path == best.Path && b.Line == best.Line {
				all[i].score += sameLine
			} else if b.Path == best.Path {
				all[i].score += sameFile
			}
			if b.What == best.What {
				all[i].score += sameKind
			}
		}
	}
	return chosen
}

var (
	word = regexp.MustCompile(`\w+`)
	// declaration matches lines that say what a file is and needs, not what it does.
	declaration = regexp.MustCompile(`^((import|from|package|use|using|mod|pub use|pub mod|require|source|export type|type|\.) +[^=: ]|export [*{]|[@#]|["']use )|\brequire\(|` +
		`^\S*(?i:version)_* *:?= *["']|^(const|var) \w*(?i:version) = ["']|^__all__|^if (__name__|(typing\.)?TYPE_CHECKING)`)
	aside     = regexp.MustCompile(`(?i)\b(err != nil|return .*\berr$|log(ger|ging)?\.|console\.|debug|warn|deprecat)`)
	signature = regexp.MustCompile(`(?m)^\s*(func|(pub )?fn) .*\{$`)
	function  = regexp.MustCompile(`\b(?:def|fn|function|func(?: \([^)]*\))?|class) +(\w+)|(\w+) *[=:] *(?:async )?(?:function\b|\(.*=>)`)
)

func inFile(d gitops.FileDiff, named map[string]bool) (all []Break) {
	if strings.HasSuffix(d.Path, ".d.ts") || path.Ext(d.Path) == ".pyi" {
		return nil
	}
	before, source := tokens.Read(d.Path, d.Old), tokens.Read(d.Path, d.New)
	code := parts.Tests(d.Path, d.New).Rest()
	breakable := func(n int) (line, bool) {
		l, ok := readLine(d.Path, source, n)
		return l, ok && strings.TrimSpace(code[l.from:l.to]) != "" && !declares(l) && !l.guards()
	}
	budget := maxLines
	for _, h := range d.Hunks() {
		old := d.Old[before.Start(h.OldFrom):before.Start(h.OldTo)]
		for n := h.NewFrom; n < h.NewTo && budget > 0; n++ {
			l, ok := breakable(n)
			if budget--; !ok {
				continue
			}
			bonus := l.bonus(named)
			for _, b := range l.breaks() {
				if b.score += bonus; strings.Contains(old, d.New[max(l.from, b.from-3):min(l.to, b.to+3)]) {
					b.score += kept
				}
				all = append(all, b)
			}
		}
		// The lines as they were are a mistake that someone has really made. An old
		// signature would only keep the callers from building.
		if l, ok := breakable(min(h.NewFrom, source.Len()-1)); ok && h.NewFrom < source.Len() &&
			h.NewTo-h.NewFrom <= 3 && h.OldTo-h.OldFrom <= 3 && !signature.MatchString(old) && differs(before, source, h) {
			all = append(all, l.replace(source.Start(h.NewFrom), source.Start(h.NewTo), old, "the old code put back", putBack+l.bonus(named)))
		}
	}
	return all
}

// differs reports whether a hunk took code away, and did more than lay it out anew.
func differs(before, after *tokens.Source, h gitops.Hunk) bool {
	code := func(s *tokens.Source, from, to int) (texts []string) {
		for t := range s.Tokens(from, to) {
			if t.Class != tokens.Comment {
				texts = append(texts, t.Text)
			}
		}
		return texts
	}
	old := code(before, h.OldFrom, h.OldTo)
	return len(old) > 0 && !slices.Equal(old, code(after, h.NewFrom, h.NewTo))
}

// declares reports whether a line, or the list that it is in, only declares.
func declares(l line) bool {
	if path.Ext(l.path) == ".rb" && strings.HasPrefix(l.text(), "@") {
		return false // In Ruby that starts a variable, and no annotation.
	}
	outer, ok := l.outer()
	return declaration.MatchString(l.text()) || ok && strings.ContainsAny(outer.code[len(outer.code)-1:], "([{") &&
		declaration.MatchString(outer.text()) && !strings.Contains(outer.code, "require(")
}

// bonus is what the line's place adds to the score of its breaks.
func (l line) bonus(named map[string]bool) (score int) {
	if aside.MatchString(l.code) {
		score += plumbing
	}
	for at, ok := l, true; ok; at, ok = at.outer() {
		if m := function.FindStringSubmatch(at.code); m != nil && named[m[1]+m[2]] {
			return score + tested
		} else if at.n != l.n && strings.Contains(at.code, "err != nil") {
			score += plumbing
		}
	}
	return score
}
