package proof

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"example.com/swarm/internal/proof/results"
)

// A run can fail without naming a test that failed: it hangs, or an exception ends it.

// hangLimit is how long the command may take on the old code or on a break, before it
// counts as hanging. It follows from the green run, which therefore comes first.
func (t *trial) hangLimit() time.Duration {
	limit := 3*t.green.took + 5*time.Second
	return min(limit, cmp.Or(t.claim.Task.Limits.Check, limit))
}

// hangHint explains a run that was killed at hangLimit.
func (t *trial) hangHint() string {
	return fmt.Sprintf("it takes %s with the change, so after %s it counts as hanging",
		t.green.took.Round(time.Millisecond), t.hangLimit().Round(time.Second))
}

// stoppedIn returns the entries by which the red run says that an exception has ended it.
func (t *trial) stoppedIn() (entries []results.Test) {
	for test := range t.red.tests {
		if _, always := t.green.tests[test]; test == test.Interrupted() && !always {
			entries = append(entries, test)
		}
	}
	return entries
}

// ownInterruptions adds to a change's own tests the entries by which a runner says
// that an exception has ended the run in one of their suites.
func (t *trial) ownInterruptions(own map[results.Test]bool) {
	for _, test := range slices.Collect(maps.Keys(own)) {
		// A script that never prints a plan looks interrupted in every run.
		if _, always := t.green.tests[test.Interrupted()]; own[test] && !always {
			own[test.Interrupted()] = true
		}
	}
}
