package results

import (
	"bytes"
	"regexp"
	"strings"

	"example.com/swarm/internal/clip"
)

// maxLine is how much of one line is read. A longer line keeps both ends, since a
// runner may add a result to a line that a test has left open.
const maxLine = 64 << 10

// lineWriter splits a stream into lines, which it hands on without their endings.
type lineWriter struct {
	read    func(line string)
	partial *clip.Buffer
}

func newLineWriter(read func(line string)) *lineWriter {
	return &lineWriter{read: read, partial: clip.NewBuffer(maxLine)}
}

func (w *lineWriter) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		line, after, ended := bytes.Cut(rest, []byte("\n"))
		rest = after
		if ended && w.partial.Len() == 0 && len(line) <= maxLine {
			w.read(string(line))
			continue
		}
		_, _ = w.partial.Write(line)
		if ended {
			w.flush()
		}
	}
	return len(data), nil
}

// flush hands on the line that has not ended, if there is one.
func (w *lineWriter) flush() {
	if w.partial.Len() > 0 {
		w.read(w.partial.String())
		w.partial.Reset()
	}
}

var colour = regexp.MustCompile(`\x1b\[[\d;]*m|\r$`)

// plain returns a text without its colours and its final carriage return.
func plain(text string) string {
	if !strings.Contains(text, "\x1b") {
		return strings.TrimSuffix(text, "\r")
	}
	return colour.ReplaceAllString(text, "")
}
