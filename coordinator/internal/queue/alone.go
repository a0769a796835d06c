package queue

import (
	"context"

	"example.com/swarm/internal/proof"
)

// PassesAlone reports whether a change passes the check on the tip that it began
// from. Any goroutine may call it.
func (q *Queue) PassesAlone(ctx context.Context, c *Change) (bool, error) {
	checked, err := q.prover.Check(ctx, proof.Check{Commit: c.Commit, Tasks: []string{c.Task.ID}, Limit: c.Task.Limits.Check})
	return err == nil && checked.Failure == nil, err
}
