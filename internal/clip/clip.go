// Package clip shortens long output. [Middle] cuts a text, [Buffer] does the same
// to a stream, and [Quote] keeps the last lines for a message.
//
// Redact a text before you cut it, because half of a key is no longer recognised.
package clip

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Middle keeps about limit bytes from the start and the end of a text, and puts a
// note in place of the rest.
func Middle(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return join(text[:limit/2], text[len(text)-limit/2:], int64(len(text)))
}

// join puts the two ends of a text together. It drops the lines and characters
// that the cut has split, unless such a line is long.
func join(head, tail string, total int64) string {
	const shortLine = 300
	if end := strings.LastIndexByte(head, '\n'); end >= 0 && len(head)-end < shortLine {
		head = head[:end+1]
	}
	if end := strings.IndexByte(tail, '\n'); end >= 0 && end < min(shortLine, len(tail)-1) {
		tail = tail[end:]
	}
	for range utf8.UTFMax - 1 {
		if r, size := utf8.DecodeLastRuneInString(head); r == utf8.RuneError && size == 1 {
			head = head[:len(head)-1]
		}
		if tail != "" && !utf8.RuneStart(tail[0]) {
			tail = tail[1:]
		}
	}
	return fmt.Sprintf("%s[... %d bytes left out ...]%s", head, total-int64(len(head)+len(tail)), tail)
}

// Buffer keeps what [Middle] would keep of all that is written to it, in bounded
// memory. It is not safe for concurrent use.
type Buffer struct {
	limit      int
	head, tail []byte
	total      int64
}

// NewBuffer returns a Buffer that keeps about limit bytes.
func NewBuffer(limit int) *Buffer { return &Buffer{limit: limit} }

// Write never fails.
func (b *Buffer) Write(data []byte) (int, error) {
	b.total += int64(len(data))
	n := min(len(data), b.limit/2-len(b.head))
	b.head = append(b.head, data[:n]...)
	b.tail = append(b.tail, data[n:]...)
	if len(b.tail) > 2*b.limit {
		b.tail = append(b.tail[:0], b.tail[len(b.tail)-b.limit:]...)
	}
	return len(data), nil
}

// Len returns the number of bytes that were written, including those that were cut.
func (b *Buffer) Len() int64 { return b.total }

// Reset empties the buffer.
func (b *Buffer) Reset() { *b = Buffer{limit: b.limit, head: b.head[:0], tail: b.tail[:0]} }

// String returns the text so far.
func (b *Buffer) String() string {
	if b.total <= int64(b.limit) {
		return string(b.head) + string(b.tail)
	}
	return join(string(b.head), string(b.tail[len(b.tail)-b.limit/2:]), b.total)
}

// Quote returns the last lines of a command's output that are not blank, each
// shortened and marked with "> ".
func Quote(output string, most int) string {
	const width = 300
	var lines []string
	for line := range strings.Lines(output) {
		line = strings.TrimSpace(line)
		if line != "" {
			lines = append(lines, "> "+Middle(line, width))
		}
	}
	return strings.Join(lines[max(0, len(lines)-most):], "\n")
}
