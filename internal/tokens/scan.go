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
	ending   string         // of the here-document that begins after this line
}

// classify returns the class of each byte of text.
func (l language) classify(text string) []Class {
	s := scanner{language: l, text: text, last: -1, unclosed: map[string]int{}}
	classes := make([]Class, len(text))
	for at := 0; at < len(text); {
		n, class := s.heredoc(at), String
		if n == 0 {
			n, class = s.comment(at), Comment
		}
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
		// Among text, these are a glob or a quoted marker, and so is a block that never ends.
		loose := s.language.informal && c != markup && c.lines
		if loose && (at < s.unclosed[c.open] || globEnd.MatchString(body[:min(len(body), 3)])) || c == markup && strings.HasSuffix(s.text[:at], "`") {
			continue
		}
		if i := s.closing(body, c.open, end); i >= 0 {
			return len(c.open) + i + len(c.close)
		} else if !loose {
			return len(s.text) - at
		}
		s.unclosed[c.open] = len(s.text)
	}
	return 0
}

// closing returns the offset in a comment's body of what ends it, or -1.
func (s *scanner) closing(body, open, end string) int {
	if !s.language.nested || end == "\n" {
		return strings.Index(body, end)
	}
	for i, depth := 0, 0; i < len(body); i++ {
		switch {
		case strings.HasPrefix(body[i:], open):
			i, depth = i+1, depth+1
		case !strings.HasPrefix(body[i:], end):
		case depth == 0:
			return i
		default:
			i, depth = i+1, depth-1
		}
	}
	return -1
}

// heredoc notes where a here-document is announced, and at the end of that line returns its length.
func (s *scanner) heredoc(at int) int {
	const most = 20 // that never end; each costs the rest of the text
	switch {
	case !s.language.heredocs || len(s.unclosed) > most:
	case s.text[at] == '<':
		if m := heredocStart.FindStringSubmatch(s.text[at:min(len(s.text), at+maxInline)]); m != nil {
			s.ending = m[1]
		}
	case s.text[at] == '\n' && s.ending != "":
		ending, n := s.ending, 0
		if s.ending = ""; s.unclosed["<<"+ending] > 0 {
			return 0
		}
		for line := range strings.Lines(s.text[at:]) {
			if strings.TrimRight(strings.TrimSpace(line), ";,)") == ending {
				return n + strings.Index(line, ending) + len(ending)
			}
			n += len(line)
		}
		s.unclosed["<<"+ending] = len(s.text)
	}
	return 0
}

var (
	globEnd      = regexp.MustCompile(`^\.\w`)
	heredocStart = regexp.MustCompile(`^<<<?[-~]? ?['"\\]?([A-Z_]\w*)`)
	oneRune      = regexp.MustCompile(`^'(\\[^\n][^'\n]{0,9}|[^\\'\n])'`)
	oneRegexp    = regexp.MustCompile(`^/(\\.|\[(\\.|[^\]\\\n])*\]|[^/\\\[\n])+/`)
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
		i, inside := at+len(q.open), 0 // the braces that are open in a template
		for lines := q.lines || s.opensBlock(at); i < len(s.text) && (lines || s.text[i] != '\n'); i++ {
			switch c := s.text[i]; {
			case inside == 0 && strings.HasPrefix(s.text[i:], q.close):
				return i + len(q.close) - at
			case c == '\\' && !q.raw:
				i++
			case inside > 0 && (c == '\'' || c == '"') && i+2 < len(s.text) && s.text[i+2] == c: // such as '{'
				i += 2
			case c == '{' && q == template && (inside > 0 || s.text[i-1] == '$'):
				inside++
			case c == '}' && inside > 0:
				inside--
			}
		}
		s.unclosed[q.open] = i
	}
	return 0
}

// opensBlock reports whether a quote ends its line as a word of its own, as in : '
// In a language with here-documents any string may span lines, but only that one surely does.
func (s *scanner) opensBlock(at int) bool {
	return s.language.heredocs && s.last >= 0 && strings.HasPrefix(strings.TrimPrefix(s.text[at+1:], "\r"), "\n") &&
		strings.Contains(" =(", s.text[at-1:at]) && !strings.Contains(s.text[s.last:at], "\n")
}

// wantsValue reports whether the code so far ends where a value must follow.
func (s *scanner) wantsValue() bool {
	return s.last < 0 || strings.Contains("(,=:[!&|?{;~", s.text[s.last:s.last+1]) || strings.HasSuffix(s.text[:s.last+1], "return") ||
		strings.HasSuffix(s.text[:s.last+1], "=>")
}
