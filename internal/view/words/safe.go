// Package words turns facts into text for a person, alike on a terminal and in
// a report.
//
// Start with [Text] and [Line]: whatever a model or a command wrote passes
// through them before anyone sees it.
package words

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
)

// Exact spells out every character that could steer a terminal, reorder text
// or hide in it, as Go would: `\x1b`, `\u202e`. Tabs and newlines stay.
func Exact(s string) string {
	var b strings.Builder
	var previous rune
	for _, r := range s {
		// Some scripts and emoji need joiners; after anything else they only hide.
		joins := (r == '\u200c' || r == '\u200d') && previous >= utf8.RuneSelf && unicode.In(previous, unicode.L, unicode.So)
		if r == '\n' || r == '\t' || joins || !hidden(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
		previous = r
	}
	return b.String()
}

func hidden(r rune) bool {
	return (r < ' ' || r > '~') && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp)
}

var (
	colours  = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)
	newlines = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

// Text is [Exact] for prose and command output: it first drops colours and
// space at the end, and takes a carriage return for a newline.
func Text(s string) string {
	return Exact(strings.TrimRight(newlines.Replace(colours.ReplaceAllString(s, "")), " \t\n"))
}

// Line is [Text] on one line of at most width columns.
func Line(s string, width int) string {
	// Marks take no column, so the bytes need a bound of their own.
	s = s[:min(len(s), 16*width)]
	return ansi.Truncate(strings.Join(strings.Fields(Text(s)), " "), width, "…")
}

// The Actions runner compares by culture, which may pass over marks.
var (
	command    = regexp.MustCompile(`(?m)^([\t\pZ\pM]*)(:\pM*:)`)
	oldCommand = regexp.MustCompile(`(#\pM*#\pM*)\[`)
)

// Defuse breaks, with a backslash, whatever GitHub Actions would take for a
// workflow command. It is for whole lines, as they are about to be written.
func Defuse(lines string) string {
	return oldCommand.ReplaceAllString(command.ReplaceAllString(lines, `$1\$2`), `$1\[`)
}

// JSON does for encoded JSON what [Exact] and [Defuse] do for text, and leaves
// its value as it was.
func JSON(encoded string) string {
	var b strings.Builder
	for _, r := range encoded {
		if r == '\n' || !hidden(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return oldCommand.ReplaceAllString(b.String(), `$1\u005b`)
}
