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
