package files

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// document is a file's text, and what it takes to give the same bytes back.
// The zero value is an empty file in UTF-8.
type document struct {
	text     string // with the file's own line endings
	bom      string
	encoding encoding.Encoding // nil for UTF-8
}

const utf8BOM = "\xef\xbb\xbf"

var boms = map[string]encoding.Encoding{
	utf8BOM:    nil,
	"\xff\xfe": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"\xfe\xff": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
}

// decode reports false for binary data. Bytes that are not Unicode are read as
// Western text: that may misread another script, but it loses no byte.
func decode(data []byte) (document, bool) {
	doc := document{text: string(data)}
	for bom, enc := range boms {
		if text, ok := strings.CutPrefix(doc.text, bom); ok {
			doc = document{text, bom, enc}
			break
		}
	}
	candidates := []encoding.Encoding{doc.encoding}
	if doc.encoding == nil {
		if binary := strings.Contains(doc.text, "\x00"); binary || utf8.ValidString(doc.text) {
			return doc, !binary
		}
		candidates = []encoding.Encoding{charmap.Windows1252, charmap.ISO8859_1}
	}
	for _, enc := range candidates {
		text, err := enc.NewDecoder().String(doc.text)
		if back, _ := enc.NewEncoder().String(text); err == nil && back == doc.text {
			return document{text, doc.bom, enc}, !strings.Contains(text, "\x00")
		}
	}
	return document{}, false
}

func (d document) encode() ([]byte, error) {
	if d.encoding == nil {
		return []byte(d.bom + d.text), nil
	}
	text, err := d.encoding.NewEncoder().String(d.text)
	return []byte(d.bom + text), err
}

// lf is text as a model sees it, with every line ending in "\n".
func lf(text string) string { return strings.ReplaceAll(text, "\r\n", "\n") }

// lines splits text into lines without their endings.
func lines(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(lf(text), "\n"), "\n")
}

// ending is the line ending that most of the document's lines have.
func (d document) ending() string {
	if 2*strings.Count(d.text, "\r\n") > strings.Count(d.text, "\n") {
		return "\r\n"
	}
	return "\n"
}

// endLike gives each line of text the ending that it has in old, and a new
// line the usual one.
func endLike(old, text, usual string) string {
	endings := map[string][]string{}
	for line := range strings.Lines(old) {
		if bare, ok := strings.CutSuffix(lf(line), "\n"); ok {
			endings[bare] = append(endings[bare], line[len(bare):])
		}
	}
	var out strings.Builder
	for line := range strings.Lines(text) {
		bare, ended := strings.CutSuffix(line, "\n")
		switch own := endings[bare]; {
		case !ended || strings.HasSuffix(bare, "\r"):
			out.WriteString(line)
		case len(own) > 0:
			out.WriteString(bare + own[0])
			endings[bare] = own[1:]
		default:
			out.WriteString(bare + usual)
		}
	}
	return out.String()
}

// tally counts lines by their text.
type tally map[string]int

func tallyOf(text string) tally {
	t := tally{}
	for _, line := range lines(text) {
		t[line]++
	}
	return t
}
