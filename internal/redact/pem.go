package redact

import (
	"regexp"
	"strings"
	"sync"
)

// A block is a header and then lines of base64. Between its lines may lie what
// a string literal, a diff or a numbered listing puts there.
const (
	label   = `[A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----`
	between = `(?:\\+[nr]|[\s"'\x60+,#*>|:\\-]|//|\b\d{1,6}\b)*`
	header  = `-----BEGIN ` + label + `(?:` + between + `(?:Proc-Type|DEK-Info|Version|Comment): [^\n\\]*)*`
	footer  = between + `-----END ` + label

	whole    = between + `[A-Za-z0-9+/]{16,}(?:` + between + `[A-Za-z0-9+/=]+)*?` + footer
	cutShort = `(?:` + between + `[A-Za-z0-9+/]{40,}=*)+`
)

// block is large and seldom needed.
var block = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(header + `(?:` + whole + `|` + cutShort + `)`)
})

// privateKeys returns where s holds private key blocks.
func privateKeys(s string) [][]int {
	if !strings.Contains(s, "PRIVATE KEY") {
		return nil
	}
	return block().FindAllStringIndex(s, -1)
}

// maxBlock is more than the largest private key takes, with all that may lie between its lines.
const maxBlock = 64 << 10

var (
	blockStart = regexp.MustCompile(`-----BEGIN (?:[A-Z0-9 ]*PRIVATE KEY|[A-Z0-9 ]*$)`)
	blockEnd   = regexp.MustCompile(`-----END ` + label)
)

// unfinishedBlock returns where a private key block starts that more text could
// still add to, or else the length of s.
func unfinishedBlock(s string) int {
	const begin = "-----BEGIN "
	from := max(0, len(s)-maxBlock)
	if strings.Contains(s[from:], begin) {
		if ends := blockEnd.FindAllStringIndex(s[from:], -1); len(ends) > 0 {
			from += ends[len(ends)-1][1]
		}
		if start := blockStart.FindStringIndex(s[from:]); start != nil {
			return from + start[0]
		}
	}
	return from + unfinished(s[from:], begin)
}
