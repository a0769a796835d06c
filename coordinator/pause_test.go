package coordinator

import (
	"testing"
	"testing/synctest"
	"time"

	"example.com/swarm/internal/agent/quota"
)

func TestWhenALimitedAgentIsTriedAgain(t *testing.T) {
	const s, m = time.Second, time.Minute
	for name, tries := range map[string][]struct{ named, want time.Duration }{
		"no time is named":        {{0, 10 * s}, {0, 10 * s}, {0, 20 * s}, {0, 40 * s}, {0, 80 * s}, {0, 150 * s}, {0, 150 * s}},
		"a time was rounded down": {{300 * m, 300 * m}, {0, 10 * s}, {0, 10 * s}, {0, 20 * s}},
		"it is always a moment":   {{m, m}, {s, 15 * s}},
	} {
		synctest.Test(t, func(t *testing.T) {
			var ps pauses
			for i, try := range tries {
				ps.begin(&quota.Limit{Agent: "a", After: try.named}, 10*m)
				ps.worked("a") // an attempt that was under way
				if got := time.Until(ps.of("other", "a").until); got != try.want {
					t.Errorf("%s: pause %d is %s, want %s", name, i+1, got, try.want)
				}
				time.Sleep(try.want)
			}
		})
	}
}
