package redact

import (
	"io"
	"strings"
)

// Writer redacts a stream, however it is split into writes. It holds back only
// text that may turn out to be the start of a key. It is not safe for concurrent use.
type Writer struct {
	redactor *Redactor
	to       io.Writer
	pending  string
	covered  int // The marker that was written last stands for this many bytes of pending.
}

// Writer returns a Writer that passes the redacted stream on to another. The caller closes it.
func (r *Redactor) Writer(to io.Writer) *Writer { return &Writer{redactor: r, to: to} }

// Write passes on as much as is known to be safe.
func (w *Writer) Write(data []byte) (int, error) {
	w.pending += string(data)
	settled := w.redactor.unfinishedKey(w.pending)
	if !w.redactor.keepsBlocks {
		settled = min(settled, unfinishedBlock(w.pending))
	}
	return len(data), w.flush(w.redactor.spans(w.pending), settled)
}

// Close passes on the rest. If the stream stops in the middle of a key, as when a
// command is killed, that part is redacted too. A later Write starts a new stream.
func (w *Writer) Close() error {
	spans := w.redactor.spans(w.pending)
	if start := w.redactor.unfinishedKey(w.pending); len(w.pending)-start >= minLength {
		spans = append(spans, []int{start, len(w.pending)})
	}
	return w.flush(spans, len(w.pending))
}

// flush writes the pending text up to end.
func (w *Writer) flush(spans [][]int, end int) error {
	text, done := replace(w.pending, spans, w.covered, end)
	w.pending = w.pending[end:]
	w.covered = done - end
	if text == "" {
		return nil
	}
	_, err := io.WriteString(w.to, text)
	return err
}

// unfinishedKey returns where s ends in the start of a known key, or else its length.
func (r *Redactor) unfinishedKey(s string) int {
	start := len(s)
	for _, k := range r.keys {
		start = min(start, unfinished(s, k.Value))
	}
	return start
}

// unfinished returns where s ends in a part of word's start, or else its length.
func unfinished(s, word string) int {
	for at := max(0, len(s)-len(word)+1); at < len(s); at++ {
		if s[at] == word[0] && strings.HasPrefix(word, s[at:]) {
			return at
		}
	}
	return len(s)
}
