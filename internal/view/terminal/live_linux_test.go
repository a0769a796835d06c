package terminal

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/sys/unix"

	"example.com/swarm/internal/event"
)

// window is the far side of a pseudo-terminal.
type window struct {
	*os.File
	seen string
}

func openWindow(t *testing.T) (*window, *os.File) {
	t.Helper()
	far, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("no pseudo-terminals here: %v", err)
	}
	t.Cleanup(func() { far.Close() })
	fd := int(far.Fd())
	ok(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	ok(t, unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 80}))
	n, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	ok(t, err)
	tty, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	ok(t, err)
	t.Cleanup(func() { tty.Close() })
	return &window{File: far}, tty
}

func (w *window) await(t *testing.T, text string) {
	t.Helper()
	for buf := make([]byte, 4096); !strings.Contains(w.seen, text); {
		n, err := w.Read(buf)
		ok(t, err)
		w.seen += string(buf[:n])
	}
}

func TestWatchOnATerminal(t *testing.T) {
	var (
		colours = regexp.MustCompile(`\x1b\[[0-9;]*[1-9][0-9;]*m`)
		// Queries, whose answers would arrive as input, and changes to the cursor's shape or to modes.
		meddling = regexp.MustCompile(`\x1b\[([?>=0-9;]*(\$p|[cnu]| q)|\?(2004h|1049h))|\x1b\]`)
	)
	for _, c := range []struct {
		env, value    string
		table, colour bool
	}{
		{"CI", "false", true, true},
		{"NO_COLOR", "1", true, false},
		{"CI", "true", false, true},
		{"TERM", "dumb", false, false},
	} {
		t.Run(c.env+"="+c.value, func(t *testing.T) {
			t.Setenv("TERM", "xterm-256color")
			t.Setenv("CI", "")
			t.Setenv("NO_COLOR", "")
			t.Setenv(c.env, c.value)
			w, tty := openWindow(t)
			before, err := unix.IoctlGetTermios(int(tty.Fd()), unix.TCGETS)
			ok(t, err)

			v := Watch(tty)
			v.Event(started(200))
			v.Event(event.Event{Time: time.Now(), Kind: event.PhaseBegan, Task: "t150", Phase: event.Verifying})
			w.await(t, "verifying")
			if during, _ := unix.IoctlGetTermios(int(tty.Fd()), unix.TCGETS); *during != *before {
				t.Error("the terminal's mode changed, so Ctrl-C may be no signal")
			}
			v.Event(event.Event{Kind: event.Warning, Text: "at the last moment"})
			go func() {
				v.Close()
				_, _ = tty.WriteString("closed")
			}()
			w.await(t, "closed")

			if strings.LastIndex(w.seen, ansi.HideCursor) > strings.LastIndex(w.seen, ansi.ShowCursor) {
				t.Error("the cursor stays hidden")
			}
			holds(t, w.seen, "Landing on", "at the last moment")
			if strings.Contains(w.seen, "STATUS") != c.table || colours.MatchString(w.seen) != c.colour || meddling.MatchString(w.seen) {
				t.Errorf("got %q", w.seen)
			}
		})
	}
}
