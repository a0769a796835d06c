package agent

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/swarm/internal/event"
)

func TestLiveOutputComesInWholeCharactersAndSlowsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pieces []string
		live := NewLiveOutput(func(e event.Event) { pieces = append(pieces, e.Text) })
		write := func(text string) {
			_, _ = io.WriteString(live, text)
			time.Sleep(time.Second)
			synctest.Wait()
		}

		write("5 " + "€"[:2])
		write("€"[2:])
		_, _ = io.WriteString(live, "superseded")
		live.Discard()
		write("")
		if want := []string{"5 ", "€"}; !slices.Equal(pieces, want) {
			t.Errorf("the pieces are %q, want %q", pieces, want)
		}

		for range 600 {
			write(strings.Repeat("flood\n", 10_000))
		}
		live.Flush()
		if size := len(strings.Join(pieces, "")); size > 2<<20 {
			t.Errorf("ten minutes of a flood put %d bytes in the log", size)
		}
	})
}
