package tokens

import (
	"regexp"
	"strings"
)

// maxInline bounds the search for the end of a regular expression, so that a long
// line full of slashes does not cost its square.
const maxInline = 1 << 10

// scanner finds the comments and strings of one text.
type scanner struct {
	language language
	text     string
	last     int            // the offset of the last byte of code that is not white space
	unclosed map[string]int // for an opening, the offset up to which it is known not to close
}

// classify returns the class of each byte of text.
func (l language) classify(text string) []Class {
	s := scanner{language: l, text: text, last: -1, unclosed: map[string]int{}}
	classes := make([]Class, len(text))
	for at := 0; at < len(text); {
		n, class := s.comment(at), Comment
		if n == 0 {
			n, class = s.quoted(at), String
		}
		if n == 0 {
			if n, class = 1, Code; text[at] == '\\' {
				n = min(2, len(text)-at)
			}
		}
		for i := range n {
			classes[at+i] = class
		}
		if at += n; class != Comment && text[at-1] > ' ' {
			s.last = at - 1
		}
	}
	return classes
}

// comment returns the length of the comment that starts at an offset, if one does.
func (s *scanner) comment(at int) int {
	for _, c := range s.language.comments {
		if s.text[at] != c.open[0] || !strings.HasPrefix(s.text[at:], c.open) ||
			s.language.spaced && c != markup && at > 0 && !strings.Contains(" \t\n;&|>", s.text[at-1:at]) ||
			s.language.leading && s.last >= 0 && !strings.Contains(s.text[s.last:at], "\n") {
			continue
		}
		body, end := s.text[at+len(c.open):], c.close
		if !c.lines {
			end = "\n"
		}
		if i := strings.Index(body, end); i >= 0 {
			return len(c.open) + i + len(c.close)
		}
		return len(s.text) - at
	}
	return 0
}

var (
	oneRune   = regexp.MustCompile(`^'(\\[^\n][^'\n]{0,9}|[^\\'\n])'`)
	oneRegexp = regexp.MustCompile(`^/(\\.|\[(\\.|[^\]\\\n])*\]|[^/\\\[\n])+/`)
)

// quoted returns the length of the string that starts at an offset, if one does.
// A quote that is never closed opens none.
func (s *scanner) quoted(at int) int {
	l, first, near := s.language, s.text[at], s.text[at:min(len(s.text), at+maxInline)]
	switch {
	case first == '/' && l.regexps && s.wantsValue():
		return len(oneRegexp.FindString(near))
	case first == '\'' && l.runes:
		return len(oneRune.FindString(near))
	case first == '\'' && l.informal && at > 0 && inWord(rune(s.text[at-1])):
		return 0
	}
	for _, q := range l.quotes {
		if first != q.open[0] || !strings.HasPrefix(near, q.open) || at < s.unclosed[q.open] {
			continue
		}
		i := at + len(q.open)
		for ; i < len(s.text) && (q.lines || s.text[i] != '\n'); i++ {
			if strings.HasPrefix(s.text[i:], q.close) {
				return i + len(q.close) - at
			}
			if s.text[i] == '\\' && !q.raw {
				i++
			}
		}
		s.unclosed[q.open] = i
	}
	return 0
}

// wantsValue reports whether the code so far ends where a value must follow.
func (s *scanner) wantsValue() bool {
	return s.last < 0 || strings.Contains("(,=:[!&|?{;~", s.text[s.last:s.last+1]) || strings.HasSuffix(s.text[:s.last+1], "return")
}
