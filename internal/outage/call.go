package outage

import (
	"context"
	"fmt"
	"time"
)

// slowCall is how long a call of a remote may take before the user is told of it.
const slowCall = 5 * time.Second

type noteKey struct{}

// Noting returns a context in which note hears of each call that takes more than a few seconds.
func Noting(ctx context.Context, note func(text string)) context.Context {
	return context.WithValue(ctx, noteKey{}, note)
}

// Call returns the context for one call of a remote, which ends after limit at the latest. If the
// call is slow, the user is told what the run is waiting for. The caller must call done.
func Call(ctx context.Context, what string, limit time.Duration) (limited context.Context, done func()) {
	began := time.Now()
	limited, cancel := context.WithTimeout(ctx, limit)
	note, ok := ctx.Value(noteKey{}).(func(string))
	if !ok {
		return limited, cancel
	}
	deadline, _ := limited.Deadline()
	slow := time.AfterFunc(slowCall, func() {
		note(fmt.Sprintf("still waiting for %s, for up to %s", what, deadline.Sub(began).Round(time.Second)))
	})
	return limited, func() {
		slow.Stop()
		cancel()
	}
}
