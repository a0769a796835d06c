package outage

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestASlowCallIsNamedAndThenEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		notes := make(chan string, 2)
		ctx := Noting(t.Context(), func(text string) { notes <- text })

		_, done := Call(ctx, "a quick answer", time.Hour)
		done()

		// The caller's own limit is the shorter one.
		ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
		defer cancel()
		limited, done := Call(ctx, "the remote", time.Hour)
		defer done()
		<-limited.Done()
		if got := <-notes; got != "still waiting for the remote, for up to 30s" || len(notes) > 0 {
			t.Errorf("the user was told %q, and %d more", got, len(notes))
		}
		if !errors.Is(limited.Err(), context.DeadlineExceeded) {
			t.Errorf("the call ended with %v", limited.Err())
		}
	})
}
