package glob

import (
	"regexp"
	"strings"
)

var (
	special = regexp.MustCompile(`[*?\[\]{},\\]|^!`)
	escaped = regexp.MustCompile(`\\([[:punct:]])`)
)

// Escape returns a pattern, or a part of one, that stands for name alone. People
// cannot write one, since [Clean] takes a backslash for a Windows path.
func Escape(name string) string { return special.ReplaceAllString(name, `\$0`) }

func hasEscape(p string) bool { return strings.IndexByte(p, '\\') >= 0 }

// masked returns p, as long as it was, with nothing special left where it is escaped.
func masked(p string) string { return replaceEscapes(p, "__") }

// spelled returns the name that p stands for, if it has no wildcard.
func spelled(p string) string { return replaceEscapes(p, "$1") }

func replaceEscapes(p, with string) string {
	if !hasEscape(p) {
		return p
	}
	return escaped.ReplaceAllString(p, with)
}
