package document

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decode turns data into UTF-8 text with plain line ends.
func (d *Document) decode(data []byte) (text string, ok bool) {
	from := detect(data)
	if from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil || bytes.ContainsRune(data, utf8.RuneError) {
			d.report(1, "the file is not whole text in %v\nhint: save it as UTF-8", from)
			return "", false
		}
	}
	text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	text = lineEnds.Replace(text)
	d.lines = strings.Split(text, "\n")
	if i := slices.IndexFunc(d.lines, func(line string) bool { return !utf8.ValidString(line) }); i >= 0 {
		d.report(i+1, "this line is in an unknown encoding\nhint: save the whole file as UTF-8")
		return "", false
	}
	return text, true
}

// detect returns the encoding of data, or nil for UTF-8 and for what it cannot tell.
func detect(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	zero := func(i int) bool { return i < len(data) && data[i] == 0 }
	switch {
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case zero(2) && zero(3):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\xfe\xff") || zero(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\xff\xfe") || zero(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case looksWestern(data):
		return charmap.Windows1252
	}
	return nil
}

// looksWestern reports whether data has bytes past ASCII, and only as Western
// text in Windows-1252 does: a few at a time, and hardly ever forming UTF-8.
// Other code pages spell whole words with them.
func looksWestern(data []byte) bool {
	found, run := false, 0
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		data = data[size:]
		if r < utf8.RuneSelf {
			run = 0
			continue
		}
		found = true
		if run++; size > 1 || run > 3 {
			return false
		}
	}
	return found
}
