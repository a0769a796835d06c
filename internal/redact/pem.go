package redact

import (
	"regexp"
	"strings"
)

// A block is a header line and then base64. Between its lines may lie what a
// string literal, a diff or a numbered listing puts there. The footer is
// optional, because output is often cut short.
const (
	label   = `[A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----`
	between = `(?:\\+[nr]|[\s"'` + "`" + `+,#*>|:\\-]|//|\b\d{1,6}\b)*`
	field   = `(?:Proc-Type|DEK-Info|Version|Comment): [^\n\\]*`
	line    = `[A-Za-z0-9+/]`
)

var block = regexp.MustCompile(`-----BEGIN ` + label + `(?:` + between + field + `)*` +
	between + line + `{40,}=*(?:` + between + line + `{40,}=*)*` +
	`(?:(?:` + between + `[A-Za-z0-9+/=]+){0,2}` + between + `-----END ` + label + `)?`)

// privateKeys returns where s holds private key blocks.
func privateKeys(s string) [][]int {
	if !strings.Contains(s, "PRIVATE KEY") {
		return nil
	}
	return block.FindAllStringIndex(s, -1)
}
