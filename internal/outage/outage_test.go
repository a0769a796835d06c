package outage

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestHowLongAnOutageIsWaitedOut(t *testing.T) {
	const unset = -1
	for name, c := range map[string]struct {
		env                             string
		within, asked, stop, wantWaited time.Duration
		wantWarned                      int
	}{
		"by default":             {within: unset, wantWaited: 10 * time.Minute, wantWarned: 1},
		"as the user says":       {env: "1s", within: AtStart, wantWaited: time.Second},
		"at the start":           {within: AtStart, wantWaited: AtStart, wantWarned: 1},
		"never":                  {within: 0, asked: time.Second},
		"as the server says":     {within: AtStart, asked: 4 * time.Minute, wantWaited: 8 * time.Minute, wantWarned: 1},
		"not if that is in vain": {within: unset, asked: time.Hour},
		"until it is stopped":    {within: unset, stop: time.Minute, wantWaited: time.Minute, wantWarned: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(variable, c.env)
			synctest.Test(t, func(t *testing.T) {
				var warned int
				ctx, cancel := context.WithCancel(Telling(t.Context(), func(string) { warned++ }))
				defer cancel()
				if c.stop > 0 {
					time.AfterFunc(c.stop, cancel)
				}
				if c.within != unset {
					ctx = Within(ctx, c.within)
				}
				began := time.Now()
				for w, again := new(Wait), true; again; {
					again = w.After(ctx, ErrAway, c.asked)
				}
				if waited := time.Since(began); waited != c.wantWaited || warned != c.wantWarned {
					t.Errorf("waited %s, with %d warnings", waited, warned)
				}
			})
		})
	}
}
