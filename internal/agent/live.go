package agent

import (
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
)

// These limits keep a program that prints without end from filling the disk through the run log.
const (
	livePieceBytes = 16_000 // A longer piece loses its middle.
	liveInterval   = 300 * time.Millisecond
	liveFastBytes  = 1 << 20 // After this much, pieces come at the slow interval.
	liveSlowly     = 15 * time.Second
)

// LiveOutput reports what an outside agent or a command prints, as [event.Printed], while
// it is still at work. What is written to it must be redacted already. It is safe for
// concurrent use.
type LiveOutput struct {
	emit func(event.Event)

	mu      sync.Mutex
	pending *clip.Buffer
	timer   *time.Timer // It is nil unless a piece is due.
	sent    int
}

// NewLiveOutput returns a LiveOutput that calls emit from a goroutine of its own.
// The caller ends it with [LiveOutput.Flush] or [LiveOutput.Discard].
func NewLiveOutput(emit func(event.Event)) *LiveOutput {
	return &LiveOutput{emit: emit, pending: clip.NewBuffer(livePieceBytes)}
}

// Write adds to the next piece. It never fails.
func (o *LiveOutput) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.timer == nil {
		interval := liveInterval
		if o.sent > liveFastBytes {
			interval = liveSlowly
		}
		o.timer = time.AfterFunc(interval, o.Flush)
	}
	return o.pending.Write(data)
}

// Flush reports at once what has not been reported yet.
func (o *LiveOutput) Flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	text, rest := cutUnfinishedRune(o.take())
	_, _ = o.pending.Write([]byte(rest))
	if text != "" {
		o.sent += len(text)
		o.emit(event.Event{Kind: event.Printed, Text: strings.ToValidUTF8(text, "\uFFFD")})
	}
}

// Discard drops what has not been reported yet. Call it before the event that holds the whole text.
func (o *LiveOutput) Discard() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.take()
}

// take returns the pending text and forgets it.
func (o *LiveOutput) take() string {
	if o.timer != nil {
		o.timer.Stop()
		o.timer = nil
	}
	text := o.pending.String()
	o.pending.Reset()
	return text
}

// cutUnfinishedRune splits off the first bytes of a character whose other bytes are still to come.
func cutUnfinishedRune(text string) (whole, rest string) {
	for at := max(0, len(text)-utf8.UTFMax+1); at < len(text); at++ {
		if !utf8.FullRuneInString(text[at:]) {
			return text[:at], text[at:]
		}
	}
	return text, ""
}
