package sandbox

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func TestRun(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box := w.open()
		for _, c := range []struct {
			Command
			output string
			code   int
		}{
			{Command{Script: "echo out; echo err >&2; exit 3"}, "out\nerr\n", 3},
			{Command{Script: "cat file; read answer", Dir: "sub"}, "mine\n", 1},
			{Command{Script: "wc -c", Stdin: strings.Repeat("x", 300_000)}, "300000", 0},
			{Command{Script: "true", Stdin: strings.Repeat("x", 300_000)}, "", 0},
			{Command{Script: "kill -TERM $$"}, "", 143},
			{Command{Script: "sleep 600 & echo started"}, "started", 0},
			{Command{Script: "test -t 0 || test -t 1 || (: < /dev/tty) 2>/dev/null || echo none"}, "none", 0},
			{Command{Script: "true", Dir: "missing"}, "not a folder", 126},
			{Command{Script: "true", Dir: ".."}, "not a folder", 126},
			{Command{Script: "echo \x00"}, "NUL", 126},
			{Command{Script: strings.Repeat(" ", 3<<20)}, "too long", 126},
		} {
			if got := w.run(box, c.Command); got.Code != c.code || !strings.Contains(got.Output, c.output) {
				w.Errorf("%.60q: got %q, want %q and status %d", c.Script, got, c.output, c.code)
			}
		}
	})
}

func TestRunsAreIndependent(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box := w.open()
		var all sync.WaitGroup
		for i := range 20 {
			all.Go(func() {
				got, err := box.Run(w.Context(), Command{Script: fmt.Sprintf("cat; exit %d", i), Stdin: fmt.Sprint(i)})
				if err != nil || got.Code != i || got.Output != fmt.Sprint(i) {
					w.Errorf("command %d: got %q, %v", i, got, err)
				}
			})
		}
		all.Wait()
	})
}

func TestHugeOutputKeepsHeadAndTail(t *testing.T) {
	w := newWorld(t, confinement{})
	got := w.run(w.open(), Command{Script: "echo first; yes whole | head -n 2000000; echo last"}).Output
	rest := strings.ReplaceAll(got, "whole\n", "")
	if len(got) > keptOutput+100 || !strings.HasPrefix(rest, "first\n[... ") || !strings.HasSuffix(rest, " bytes left out ...]\nlast\n") {
		t.Errorf("got %q", got)
	}
}

// lifeline makes a named pipe in the worktree. Opening it waits for a command
// to open the other end, and reading it ends once all that hold that end are gone.
func (w *world) lifeline() (open func() *os.File) {
	path := w.policy.Dir + "/lifeline"
	w.must(syscall.Mkfifo(path, 0o600))
	return func() *os.File {
		file, err := os.Open(path)
		w.must(err)
		w.Cleanup(func() { file.Close() })
		return file
	}
}

func (w *world) drain(file *os.File) {
	w.Helper()
	_, err := io.ReadAll(file)
	w.must(err)
}

func TestATimeLimitKillsTheGroupAndKeepsOutput(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box := w.open()
		var got Result
		for limit := 20 * time.Millisecond; got.Output == ""; limit *= 2 { // however slow the machine
			got = w.run(box, Command{Script: "echo so far; sleep 600 | cat", Timeout: limit})
		}
		if !got.TimedOut || got.OK() || got.Output != "so far\n" {
			w.Errorf("got %#v", got)
		}
	})
}

func TestCancellingKillsTheGroup(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box, open := w.open(), w.lifeline()
		ctx, cancel := context.WithCancel(w.Context())
		ended := make(chan error)
		go func() {
			_, err := box.Run(ctx, Command{Script: "exec 3> lifeline; sleep 600 | cat"})
			ended <- err
		}()
		line := open()
		cancel()
		if err := <-ended; !errors.Is(err, context.Canceled) {
			w.Errorf("got %v", err)
		}
		w.drain(line)
		w.works(box, "echo still open", "still open")
	})
}

func TestBackground(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box, open := w.open(), w.lifeline()
		pid, log, err := box.Background(w.Context(), Command{Script: "echo serving; exec sleep 600 3> lifeline"})
		w.must(err)
		line := open()
		w.works(box, fmt.Sprintf("cat %s && kill %d", log, pid), "serving")
		w.drain(line)
	})
}

func TestPipe(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box := w.open()
		stream, err := box.Pipe(w.Context(), Command{Script: `echo noise >&2; read line; echo "got $line"; sleep 600`})
		w.must(err)
		fmt.Fprintln(stream, "ping")
		if line, err := bufio.NewReader(stream).ReadString('\n'); line != "got ping\n" {
			w.Errorf("got %q, %v", line, err)
		}
		w.must(stream.Close())

		stream, err = box.Pipe(w.Context(), Command{Script: "echo broken >&2; exit 4"})
		w.must(err)
		defer stream.Close()
		if _, err := io.ReadAll(stream); err == nil || err.Error() != "broken\nexit status 4" {
			w.Errorf("got %v", err)
		}
	})
}

func TestCloseLeavesNothing(t *testing.T) {
	eachAndOff(t, func(w *world) {
		box, open := w.open(), w.lifeline()
		w.works(box, `mkdir -p "$TMPDIR/a/b" && chmod 0 "$TMPDIR/a/b" "$TMPDIR/a"`, "")
		ended := make(chan error)
		go func() {
			_, err := box.Run(w.Context(), Command{Script: strays})
			ended <- err
		}()
		line := open()
		w.must(box.Close())
		w.drain(line)
		if err := <-ended; err == nil || exists(box.Temp()) {
			w.Errorf("the command ended with %v; the temp folder is left: %v", err, exists(box.Temp()))
		}
		if _, err := box.Run(w.Context(), Command{Script: "true"}); err == nil {
			w.Error("a closed box ran a command")
		}
	})
}

// strays holds the lifeline in several processes, one in a session of its own where setsid exists.
const strays = `exec 3> lifeline; sleep 600 & (setsid sh -c 'sleep 600 & echo >&3; sleep 600' || echo >&3) & sleep 600`
