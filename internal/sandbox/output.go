package sandbox

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	defaultKeep      = 30_000
	progressInterval = 15 * time.Second
)

// past is a deadline that ends a read at once.
var past = time.Unix(1, 0)

// A capture collects what is written to its sink.
type capture struct {
	source, sink *os.File
	to           io.Writer
	paused       chan struct{}
}

func newCapture(to io.Writer) (*capture, error) {
	source, sink, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	c := &capture{source, sink, to, make(chan struct{})}
	go func() {
		defer close(c.paused)
		_, _ = io.Copy(to, source) // until finish interrupts it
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
	go func() {
		defer c.source.Close()
		_, _ = io.Copy(io.Discard, c.source)
	}()
}

// A clip keeps the head and tail of what is written to it, in bounded memory.
type clip struct {
	mu         sync.Mutex // lets lastLine run beside Write
	keep       int
	head, tail []byte
	total      int64
}

func newClip(keep int) *clip {
	if keep <= 0 {
		keep = defaultKeep
	}
	return &clip{keep: keep}
}

func (c *clip) Write(data []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.total += int64(len(data))
	n := min(len(data), c.keep/2-len(c.head))
	c.head = append(c.head, data[:n]...)
	if c.tail = append(c.tail, data[n:]...); len(c.tail)/2 > c.keep {
		c.tail = append(c.tail[:0], c.tail[len(c.tail)-c.keep:]...)
	}
	return len(data), nil
}

// lastLine returns the last whole line that holds something. One that is still
// being written could end in half of a key, which would escape redaction.
func (c *clip) lastLine() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := string(c.tail)
	if whole := c.total == int64(len(c.head)+len(c.tail)); whole {
		text = "\n" + string(c.head) + text
	}
	text = strings.TrimRight(text[:strings.LastIndexAny(text, "\r\n")+1], " \t\r\n")
	start := strings.LastIndexAny(text, "\r\n")
	if start < 0 {
		return ""
	}
	return strings.ToValidUTF8(strings.TrimSpace(text[start:]), "")
}

// report tells each new last line, at intervals, until stop returns.
func (c *clip) report(interval time.Duration, tell func(string)) (stop func()) {
	done := make(chan struct{})
	go func() {
		for told := ""; ; {
			select {
			case <-done:
				return
			case <-time.After(interval):
			}
			if line := c.lastLine(); line != "" && line != told {
				told = line
				tell(line)
			}
		}
	}()
	return func() { done <- struct{}{} }
}

func (c *clip) String() string {
	if c.total <= int64(c.keep) {
		return string(c.head) + string(c.tail)
	}
	head, tail := c.head, c.tail[len(c.tail)-(c.keep-len(c.head)):]
	// Cut between words where one ends nearby: half of a key would escape redaction.
	const nearby, spaces = 300, " \t\n"
	if i := bytes.LastIndexAny(head, spaces); i >= 0 && len(head)-i < nearby {
		head = head[:i]
	}
	if i := bytes.IndexAny(tail, spaces); i >= 0 && i < min(nearby, len(tail)-1) {
		tail = tail[i+1:]
	}
	cut := c.total - int64(len(head)+len(tail))
	return strings.ToValidUTF8(fmt.Sprintf("%s\n[... %d bytes cut ...]\n%s", head, cut, tail), "")
}
