package tokens

import (
	"path"
	"strings"
)

// Kind is what a file is for.
type Kind int

// The kinds.
const (
	Other   Kind = iota // data, settings, styles, and whatever is not known
	Program             // source code
	Prose
)

// KindOf tells the kind of a file from its name.
func KindOf(name string) Kind { return languageOf(name).kind }

// language is as much of one as it takes to find its comments and strings.
type language struct {
	kind     Kind
	comments []span
	quotes   []span // a longer opening comes before its prefix

	spaced   bool // a comment starts only where a word could
	leading  bool // and only if nothing is before it in its line
	informal bool // a quote straight after a word is an apostrophe
	runes    bool // single quotes hold one character; any other is a lifetime or a prime
	regexps  bool // a slash where a value belongs opens one
	heredocs bool
	nested   bool // a block comment may hold another
}

// span is what opens and what closes a comment or a string.
type span struct {
	open, close string
	lines       bool // it may hold line endings
	raw         bool // a backslash escapes nothing
}

func toLineEnd(open string) span  { return span{open: open, raw: true} }
func block(open, end string) span { return span{open, end, true, true} }

var (
	slashes = toLineEnd("//")
	hash    = toLineEnd("#")
	dashes  = toLineEnd("--")
	stars   = block("/*", "*/")
	markup  = block("<!--", "-->")

	double       = span{open: `"`, close: `"`}
	single       = span{open: `'`, close: `'`}
	longDouble   = span{open: `"`, close: `"`, lines: true}
	template     = span{open: "`", close: "`", lines: true}
	tripleDouble = span{open: `"""`, close: `"""`, lines: true}
	tripleSingle = span{open: `'''`, close: `'''`, lines: true}

	likeC  = []span{slashes, stars}
	plain  = []span{double, single}
	triple = []span{tripleDouble, tripleSingle, double, single}
)

var (
	// text is also for files such as requirements.txt.
	text    = language{kind: Prose, comments: []span{hash}, leading: true}
	unknown = language{comments: []span{hash, slashes}, quotes: plain, spaced: true, informal: true}
)

// languages are keyed by file ending.
var languages = byEnding(map[string]language{
	"go": {kind: Program, comments: likeC, quotes: []span{double, single, block("`", "`")}},
	"js jsx mjs cjs ts tsx mts cts": {
		kind: Program, comments: likeC, quotes: []span{double, single, template}, informal: true, regexps: true,
	},
	"c h cc cpp cxx hh hpp hxx cu m mm cs java kt kts scala swift zig v sv": {
		kind: Program, comments: likeC, quotes: []span{tripleDouble, block(`R"(`, `)"`), double, single}, runes: true,
	},
	"rs": {
		kind: Program, comments: likeC, quotes: []span{block(`r##"`, `"##`), block(`r#"`, `"#`), longDouble, single}, runes: true, nested: true,
	},
	"groovy dart sol":          {kind: Program, comments: likeC, quotes: triple},
	"py pyi bzl ex exs":        {kind: Program, comments: []span{hash}, quotes: triple},
	"jl":                       {kind: Program, comments: []span{block("#=", "=#"), hash}, quotes: triple, nested: true},
	"rb rake":                  {kind: Program, comments: []span{hash, block("=begin", "=end"), block("\n__END__", "\x00")}, quotes: plain, regexps: true, heredocs: true},
	"php":                      {kind: Program, comments: []span{slashes, stars, hash}, quotes: plain, heredocs: true},
	"sh bash zsh ksh bats":     {kind: Program, comments: []span{hash}, quotes: []span{double, {open: `'`, close: `'`, raw: true}}, spaced: true, heredocs: true},
	"pl pm":                    {kind: Program, comments: []span{hash, block("=pod", "\n=cut"), block("=head1", "\n=cut")}, quotes: plain, spaced: true, heredocs: true},
	"r":                        {kind: Program, comments: []span{hash}, quotes: plain, spaced: true},
	"ps1":                      {kind: Program, comments: []span{block("<#", "#>"), hash}, quotes: plain},
	"bat cmd":                  {kind: Program, comments: []span{toLineEnd("rem "), toLineEnd("REM "), toLineEnd("::")}, spaced: true},
	"lua":                      {kind: Program, comments: []span{block("--[[", "]]"), dashes}, quotes: []span{double, single, block("[[", "]]")}},
	"hs elm":                   {kind: Program, comments: []span{block("{-", "-}"), dashes}, quotes: []span{double}},
	"ml mli fs":                {kind: Program, comments: []span{block("(*", "*)"), slashes}, quotes: []span{double}},
	"clj cljs el lisp scm asm": {kind: Program, comments: []span{toLineEnd(";")}, quotes: []span{double}},
	"erl hrl":                  {kind: Program, comments: []span{toLineEnd("%")}, quotes: []span{double}},
	"vue svelte":               {kind: Program, comments: []span{markup, slashes, stars}, quotes: []span{double, single, template}, spaced: true, informal: true},

	"css": {comments: []span{stars}, quotes: plain},
	"json jsonc json5 scss less proto mod work": {comments: likeC, quotes: plain},
	"gradle":                   {comments: likeC, quotes: triple},
	"tf hcl nix":               {comments: []span{slashes, stars, hash}, quotes: []span{double}},
	"toml mk gemspec":          {comments: []span{hash}, quotes: triple},
	"yaml yml":                 {comments: []span{hash}, quotes: plain, spaced: true, informal: true},
	"sql":                      {comments: []span{dashes, stars}, quotes: plain},
	"ini cfg":                  {comments: []span{hash, toLineEnd(";")}, spaced: true},
	"html htm":                 {comments: []span{markup, block("{# ", "#}"), slashes, stars}, quotes: plain, spaced: true, informal: true},
	"xml svg xsd csproj plist": {comments: []span{markup}},
	"csv tsv":                  {comments: []span{hash}, leading: true},

	"txt text adoc":       text,
	"tex":                 {kind: Prose, comments: []span{toLineEnd("%")}},
	"md markdown mdx rst": {kind: Prose, comments: []span{markup}},
})

func byEnding(groups map[string]language) map[string]language {
	all := map[string]language{}
	for endings, l := range groups {
		for ending := range strings.FieldsSeq(endings) {
			all["."+ending] = l
		}
	}
	return all
}

func languageOf(name string) language {
	if l, ok := languages[strings.ToLower(path.Ext(name))]; ok {
		return l
	}
	if ending, ok := map[string]string{"Rakefile": ".rb", "Jenkinsfile": ".gradle"}[path.Base(name)]; ok {
		return languages[ending]
	}
	if base := path.Base(name); base == strings.ToUpper(base) && base != "BUILD" { // LICENSE, CHANGES
		return text
	}
	return unknown
}
