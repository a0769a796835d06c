package queue

import (
	"context"

	"example.com/swarm/internal/proof"
)

// PassesAlone reports whether a change passes the check on the tip that it began
// from. Any goroutine may call it.
func (q *Queue) PassesAlone(ctx context.Context, c *Change) (bool, error) {
	commit, err := q.store.Read(c.Commit)
	if err != nil {
		return false, err
	}
	changes := []proof.Change{{Task: c.Task.ID, Owns: c.Task.Owns, Base: commit.Parent, Commit: c.Commit}}
	checked, err := q.prover.Check(ctx, proof.Check{Commit: c.Commit, Changes: changes, Limit: c.Task.Limits.Check})
	return err == nil && checked.Failure == nil, err
}
