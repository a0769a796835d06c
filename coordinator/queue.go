package coordinator

import (
	"context"
	"slices"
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
	// complete ends when the run's last change has come. A check that began
	// earlier is then started again with all of them, since the run would
	// otherwise wait out the rest of it and then a whole one more.
	complete    context.Context
	setComplete func()

	red      gitops.Hash // a tip on which the check fails, under AllowRed
	rewrites []string    // tracked files that the check changes on the untouched tip

	limit       int  // on the size of a batch, after a push was refused
	refusedLast bool // the last push, of one change, was refused
}

func newQueue(r *run, stop context.CancelCauseFunc) *queue {
	q := &queue{run: r, stop: stop, verdicts: make(chan verdict), firstCheck: make(chan struct{})}
	q.arrival.L = &q.mu
	q.complete, q.setComplete = context.WithCancel(context.Background())
	return q
}

// add never blocks: workers do not wait for the queue.
func (q *queue) add(changes []*task, last bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, changes...)
	if last {
		q.setComplete()
	}
	q.arrival.Signal()
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.arrival.Signal()
}

// next returns a round for the changes left over and all that have come since,
// waiting if there are none. It is empty once the queue is closed.
func (q *queue) next(left []*task) *round {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(left)+len(q.waiting) == 0 && !q.closed {
		q.arrival.Wait()
	}
	r := &round{queue: q, left: slices.Concat(left, q.waiting), early: q.complete.Err() == nil}
	q.waiting = nil
	return r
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
	for r := q.next(nil); len(r.left) > 0; r = q.next(r.left) {
		if batch := slices.Clone(r.left); ctx.Err() != nil {
			for _, t := range batch {
				r.decide(verdict{task: t})
			}
		} else if err := r.land(ctx, batch); err != nil {
			q.stop(err)
		}
	}
}
