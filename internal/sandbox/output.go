package sandbox

import (
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.com/swarm/internal/clip"
)

const (
	keptOutput       = 30_000 // bytes
	progressInterval = 15 * time.Second
)

// past is a deadline that ends a read at once.
var past = time.Unix(1, 0)

// A capture collects what is written to its sink. All output of commands comes
// through one, and is redacted here, before anything can cut a key in two.
type capture struct {
	source, sink *os.File
	to           io.WriteCloser
	paused       chan struct{}
}

func (b *Box) capture(to io.Writer) (*capture, error) {
	source, sink, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	c := &capture{source: source, sink: sink, to: b.host.Keys().Writer(to), paused: make(chan struct{})}
	go func() {
		defer close(c.paused)
		_, _ = io.Copy(c.to, source) // until finish interrupts it
	}()
	return c, nil
}

// finish passes on the output so far. It does not wait for the pipe to close,
// since a background process may hold it; that process's later output is dropped.
func (c *capture) finish() {
	const pipeCapacity = 1 << 20
	_, _ = c.sink.Close(), c.source.SetReadDeadline(past)
	<-c.paused
	_ = c.source.SetReadDeadline(time.Time{})
	if raw, err := c.source.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			buffer := make([]byte, 16<<10)
			for range pipeCapacity / len(buffer) {
				n, _ := syscall.Read(int(fd), buffer)
				if n <= 0 {
					break
				}
				_, _ = c.to.Write(buffer[:n])
			}
		})
	}
	_ = c.to.Close()
	go func() {
		defer c.source.Close()
		_, _ = io.Copy(io.Discard, c.source)
	}()
}

// newOutput returns a buffer for the part of a command's output that is kept.
func newOutput() *clip.Buffer { return clip.NewBuffer(keptOutput) }

// progress follows the end of a command's output while the command runs.
type progress struct {
	mu     sync.Mutex
	recent *clip.Buffer
}

func newProgress() *progress { return &progress{recent: newOutput()} }

func (p *progress) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.recent.Write(data)
}

// lastLine returns the last whole line that is not blank.
func (p *progress) lastLine() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	text := p.recent.String()
	text = strings.TrimSpace(text[:strings.LastIndexAny(text, "\r\n")+1])
	line := text[strings.LastIndexAny(text, "\r\n")+1:]
	return strings.ToValidUTF8(strings.TrimSpace(line), "")
}

// report tells each new last line, at intervals, until stop returns.
func (p *progress) report(interval time.Duration, tell func(string)) (stop func()) {
	done := make(chan struct{})
	go func() {
		for told := ""; ; {
			select {
			case <-done:
				return
			case <-time.After(interval):
			}
			if line := p.lastLine(); line != "" && line != told {
				told = line
				tell(line)
			}
		}
	}()
	return func() { done <- struct{}{} }
}
