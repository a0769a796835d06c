package coordinator

import (
	"context"
	"sync"

	"example.com/swarm/gitops"
)

// queue lands finished changes: it stacks all that wait on the tip, checks the
// top once, and pushes it. It lives on one goroutine, and gives one verdict for
// each task that it is handed.
type queue struct {
	*run
	stop       context.CancelCauseFunc
	verdicts   chan verdict
	firstCheck chan struct{} // closed once the untouched tip has been checked

	mu      sync.Mutex
	arrival sync.Cond
	waiting []*task
	closed  bool

	red      gitops.Hash // a tip on which the check fails, under AllowRed
	rewrites []string    // tracked files that the check changes on the untouched tip
}

func newQueue(r *run, stop context.CancelCauseFunc) *queue {
	q := &queue{run: r, stop: stop, verdicts: make(chan verdict), firstCheck: make(chan struct{})}
	q.arrival.L = &q.mu
	return q
}

// add never blocks: workers do not wait for the queue.
func (q *queue) add(changes ...*task) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, changes...)
	q.arrival.Signal()
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.arrival.Signal()
}

// next returns the changes left over and all that have come since, waiting if
// there are none. It returns none once the queue is closed.
func (q *queue) next(left []*task) []*task {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(left)+len(q.waiting) == 0 && !q.closed {
		q.arrival.Wait()
	}
	batch := append(left, q.waiting...)
	q.waiting = nil
	return batch
}

func (q *queue) waitForFirstCheck(ctx context.Context) error {
	select {
	case <-q.firstCheck:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (q *queue) serve(ctx context.Context) {
	if _, err := q.checkTip(ctx, q.branch.base); err != nil {
		q.stop(err)
	}
	close(q.firstCheck)
	for batch := q.next(nil); len(batch) > 0; batch = q.next(batch) {
		round := &round{queue: q, left: batch}
		if ctx.Err() != nil {
			for _, t := range batch {
				round.decide(verdict{task: t})
			}
		} else if err := round.land(ctx, batch); err != nil {
			q.stop(err)
		}
		batch = round.left
	}
}
