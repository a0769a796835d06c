package rules

import (
	"path"
	"strings"
	"unicode"
	"unicode/utf8"
)

// token is a word or a single symbol.
type token struct {
	text          string
	word, comment bool
}

// syntax is as much of a language as it takes to find its comments.
type syntax struct {
	comments [][2]string // what opens and what closes one
	quotes   string      // inside which nothing opens a comment; a backquote may span lines
	spaced   bool        // a comment starts only where a word could
	leading  bool        // and only if nothing is before it in its line
}

var (
	slashes = [2]string{"//", "\n"}
	stars   = [2]string{"/*", "*/"}
	hash    = [2]string{"#", "\n"}
	dashes  = [2]string{"--", "\n"}
	markup  = [2]string{"<!--", "-->"}
)

// prose is for files such as requirements.txt, as well as for those with no comments.
var prose = syntax{comments: [][2]string{hash}, leading: true}

// languages are keyed by their file endings. In any other file, a word that
// starts with # or // starts a comment.
var languages = map[string]syntax{
	"go js jsx mjs cjs ts tsx mts cts": {comments: [][2]string{slashes, stars}, quotes: "\"'`"},
	"c h cc cpp cxx hh hpp hxx cu m mm cs java kt kts scala groovy gradle swift rs dart zig proto sol v sv " +
		"json jsonc json5 scss less mod work": {comments: [][2]string{slashes, stars}, quotes: `"'`},
	"php tf hcl nix": {comments: [][2]string{slashes, stars, hash}, quotes: `"'`},
	"css":            {comments: [][2]string{stars}, quotes: `"'`},
	// Python has no block comment, so people use a string.
	"py pyi bzl":               {comments: [][2]string{hash, {`"""`, `"""`}, {"'''", "'''"}}, quotes: `"'`},
	"rb rake gemspec":          {comments: [][2]string{hash, {"=begin", "=end"}}, quotes: `"'`},
	"toml r jl ex exs mk":      {comments: [][2]string{hash}, quotes: `"'`},
	"txt text adoc csv tsv":    prose,
	"bat cmd":                  {comments: [][2]string{{"rem ", "\n"}, {"REM ", "\n"}, {"::", "\n"}}, spaced: true},
	"ps1":                      {comments: [][2]string{{"<#", "#>"}, hash}, quotes: `"'`},
	"sql":                      {comments: [][2]string{dashes, stars}, quotes: `"'`},
	"lua":                      {comments: [][2]string{{"--[[", "]]"}, dashes}, quotes: `"'`},
	"hs elm":                   {comments: [][2]string{{"{-", "-}"}, dashes}, quotes: `"`},
	"ml mli fs":                {comments: [][2]string{{"(*", "*)"}, slashes}, quotes: `"`},
	"clj cljs el lisp scm asm": {comments: [][2]string{{";", "\n"}}, quotes: `"`},
	"erl hrl tex":              {comments: [][2]string{{"%", "\n"}}, quotes: `"`},
	"ini cfg":                  {comments: [][2]string{hash, {";", "\n"}}, spaced: true},
	"md markdown mdx rst xml svg xsd csproj plist": {comments: [][2]string{markup}},
	"html htm vue svelte":                          {comments: [][2]string{markup, slashes, stars}, quotes: `"'`, spaced: true},
}

func syntaxOf(name string) syntax {
	ending := " " + strings.ToLower(strings.TrimPrefix(path.Ext(name), ".")) + " "
	for endings, s := range languages {
		if strings.Contains(" "+endings+" ", ending) {
			return s
		}
	}
	if base := path.Base(name); base == strings.ToUpper(base) && base != "BUILD" { // LICENSE, CHANGES
		return prose
	}
	return syntax{comments: [][2]string{hash, slashes}, quotes: `"'`, spaced: true}
}

// tokens splits each line of text into words and symbols.
func (s syntax) tokens(text string) [][]token {
	var lines [][]token
	commented := s.commented(text)
	at := 0
	for line := range strings.Lines(text) {
		var tokens []token
		for end := at + len(line); at < end; {
			r, n := utf8.DecodeRuneInString(text[at:end])
			if inWord(r) {
				n = end - at - len(strings.TrimLeftFunc(text[at:end], inWord))
			}
			if !unicode.IsSpace(r) {
				tokens = append(tokens, token{text[at : at+n], inWord(r) || unicode.IsLetter(r), commented[at]})
			}
			at += n
		}
		lines = append(lines, tokens)
	}
	return lines
}

// inWord is false for scripts that are written without spaces: there, each
// character is a word.
func inWord(r rune) bool {
	return r == '_' || unicode.IsDigit(r) ||
		unicode.IsLetter(r) && (r < utf8.RuneSelf || !unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai))
}

// commented tells for each byte of text whether it is part of a comment.
func (s syntax) commented(text string) []bool {
	marks := make([]bool, len(text))
	for at := 0; at < len(text); {
		n := s.comment(text, at)
		for i := range n {
			marks[at+i] = true
		}
		if n == 0 {
			n = s.skip(text[at:])
		}
		at += n
	}
	return marks
}

// comment returns the length of the comment that starts at text[at], if any.
func (s syntax) comment(text string, at int) int {
	for _, c := range s.comments {
		body, ok := strings.CutPrefix(text[at:], c[0])
		if !ok || s.spaced && c != markup && at > 0 && !strings.ContainsRune(" \t\n;&|>", rune(text[at-1])) {
			continue
		}
		if before := strings.TrimRight(text[:at], " \t"); s.leading && before != "" && !strings.HasSuffix(before, "\n") {
			continue
		}
		if i := strings.Index(body, c[1]); i >= 0 {
			return len(c[0]) + i + len(c[1])
		}
		return len(text) - at
	}
	return 0
}

// skip returns the length of the string, escape or single byte that text starts
// with. A quote that is never closed is an apostrophe.
func (s syntax) skip(text string) int {
	quote := text[0]
	if quote == '\\' {
		return 2
	}
	if strings.IndexByte(s.quotes, quote) < 0 {
		return 1
	}
	for i := 1; i < len(text) && (quote == '`' || text[i] != '\n'); i++ {
		if text[i] == quote {
			return i + 1
		}
		if text[i] == '\\' && quote != '`' {
			i++
		}
	}
	return 1
}
