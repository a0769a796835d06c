// Package outage decides how long a remote or a forge that does not answer is
// waited for, and when it is asked again.
package outage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

const (
	variable     = "SWARM_OUTAGE"
	defaultLimit = 10 * time.Minute

	// AtStart is the patience for a server that has not answered yet: nothing is
	// at stake, and someone may be watching.
	AtStart = 30 * time.Second

	firstPause, longestPause = 100 * time.Millisecond, 10 * time.Second
)

// ErrAway marks the error of a remote that has answered before, and may again.
var ErrAway = errors.New("the remote is away")

// Limit returns how long the user wants an outage waited out. With an error, it
// returns the default.
func Limit() (time.Duration, error) {
	text := os.Getenv(variable)
	if text == "" {
		return defaultLimit, nil
	}
	limit, err := time.ParseDuration(text)
	if err != nil || limit < 0 {
		return defaultLimit, fmt.Errorf("%s is %q\nhint: say how long to wait for a remote that is away, such as 30s or 1h, or 0", variable, text)
	}
	return limit, nil
}

type (
	withinKey struct{}
	warnKey   struct{}
)

// Within returns a context in which an outage is waited out for d at most. Zero
// means that nothing is tried twice.
func Within(ctx context.Context, d time.Duration) context.Context {
	return context.WithValue(ctx, withinKey{}, min(d, patience(ctx)))
}

// Telling returns a context in which warn hears of each wait that is long enough to notice.
func Telling(ctx context.Context, warn func(text string)) context.Context {
	return context.WithValue(ctx, warnKey{}, warn)
}

func patience(ctx context.Context) time.Duration {
	if d, ok := ctx.Value(withinKey{}).(time.Duration); ok {
		return d
	}
	limit, _ := Limit() // a run has refused a bad one at its start
	return limit
}

// Wait spaces the tries of one request. The zero value has seen no failure yet.
type Wait struct {
	began time.Time
	pause time.Duration
	told  bool
}

// Again pauses after a failure, and reports whether to try once more.
func (w *Wait) Again(ctx context.Context, cause error) bool { return w.After(ctx, cause, 0) }

// After is Again for a server that has said how long to stay away. Its word counts
// for more than [Within], but not than [Limit].
func (w *Wait) After(ctx context.Context, cause error, asked time.Duration) bool {
	if w.began.IsZero() {
		w.began = time.Now()
	}
	limit := patience(ctx)
	if asked > 0 && limit > 0 {
		limit, _ = Limit()
	}
	left := limit - time.Since(w.began)
	if left <= 0 || asked > left || ctx.Err() != nil {
		return false
	}
	w.pause = min(max(2*w.pause, firstPause), longestPause)
	pause := min(max(w.pause, asked), left)
	if warn, ok := ctx.Value(warnKey{}).(func(string)); ok && !w.told && pause > time.Second {
		w.told = true
		warn(fmt.Sprintf("trying again for up to %s: %s", limit, strings.TrimSpace(cause.Error())))
	}
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}
