// Package tokens splits a file into words and symbols, and knows which of them
// are in strings and comments. It is a scanner and no parser: it goes by the
// file's name, takes any bytes, and costs time and memory in step with them.
//
// Start with [Read].
package tokens

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Class says what a piece of text is part of. The higher, the less it does.
type Class uint8

// The classes. Quotes belong to their string, and markers to their comment.
const (
	Code Class = iota
	String
	Comment
)

// Token is a word, which may be a number, or one other character that is not
// white space. Strings and comments are made of tokens too.
type Token struct {
	Text  string
	At    int // its offset in the text
	Class Class
	Word  bool
}

// End is the offset just after the token.
func (t Token) End() int { return t.At + len(t.Text) }

// Source is a scanned file. Its lines count from zero.
type Source struct {
	Text    string
	classes []Class // of each byte
	starts  []int   // of each line, and then the end of the text
}

// Read scans the text of the file called name.
func Read(name, text string) *Source {
	s := &Source{Text: text, classes: languageOf(name).classify(text), starts: make([]int, 1, strings.Count(text, "\n")+2)}
	for line := range strings.Lines(text) {
		s.starts = append(s.starts, s.starts[len(s.starts)-1]+len(line))
	}
	return s
}

// Len is the number of lines.
func (s *Source) Len() int { return len(s.starts) - 1 }

// Start is the offset of a line, or for Len the end of the text.
func (s *Source) Start(line int) int { return s.starts[line] }

// Line returns a line with its ending.
func (s *Source) Line(line int) string { return s.Text[s.starts[line]:s.starts[line+1]] }

// ClassAt returns the class of the byte at an offset.
func (s *Source) ClassAt(offset int) Class { return s.classes[offset] }

// Within returns the class of what is open where a line starts: a string or a
// comment that began on an earlier line, or else Code.
func (s *Source) Within(line int) Class {
	if line == 0 {
		return Code
	}
	return s.classes[s.starts[line]-1]
}

// Next returns the first token between two offsets.
func (s *Source) Next(from, to int) (Token, bool) {
	for at := from; at < to; {
		r, n := utf8.DecodeRuneInString(s.Text[at:to])
		if inWord(r) {
			n = to - at - len(strings.TrimLeftFunc(s.Text[at:to], inWord))
		}
		if !unicode.IsSpace(r) {
			return Token{s.Text[at : at+n], at, s.classes[at], inWord(r) || unicode.IsLetter(r)}, true
		}
		at += n
	}
	return Token{}, false
}

// Tokens yields the tokens of the lines [from, to).
func (s *Source) Tokens(from, to int) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		t, ok := s.Next(s.starts[from], s.starts[to])
		for ok && yield(t) {
			t, ok = s.Next(t.End(), s.starts[to])
		}
	}
}

// inWord is false for scripts that are written without spaces: there, each
// character is a word.
func inWord(r rune) bool {
	return r == '_' || unicode.IsDigit(r) ||
		unicode.IsLetter(r) && (r < utf8.RuneSelf || !unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai))
}
