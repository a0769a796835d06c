// Package queue keeps the branch green, and lands each task on it once. Changes
// go in and verdicts come out; it does not know who made a change, or what is
// done about a refusal.
//
// Start with [OpenBranch] and [New]. round.go is one go at landing a batch.
package queue

import (
	"context"
	"slices"
	"sync"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// Change is a task's finished work.
type Change struct {
	Task   tasks.Task
	Commit gitops.Hash
	Since  gitops.Hash // see [rules.Change]
	Scope  *rules.Scope
	Again  bool // see [Branch.Holds]

	redOn gitops.Hash // a red tip that it did not mend alone
}

// Verdict is what became of a change. With nothing else set, the queue was
// stopped first.
type Verdict struct {
	Change  *Change
	Status  event.Status   // its task has ended like this
	Commit  gitops.Commit  // by which the task is on the branch
	Patch   string         // of that commit, if the queue pushed it
	Refusal *rules.Refusal // why it has not landed; without a Status, another change might
	Parked  bool           // its check failed on a tip that is red without it too
}

// Config is what a queue works with.
type Config struct {
	Branch   *Branch
	Prover   *proof.Prover
	Limits   tasks.Limits // the file's
	Keys     *redact.Redactor
	AllowRed bool // go on when the check fails on the untouched tip
	Emit     func(event.Event)
}

// Queue stacks all waiting changes on the tip, checks the top once, and pushes
// it. It gives one verdict for each change that it is handed.
type Queue struct {
	branch   *Branch
	store    *gitops.Store
	prover   *proof.Prover
	limits   tasks.Limits
	keys     *redact.Redactor
	allowRed bool
	emit     func(event.Event)

	verdicts   chan Verdict
	firstCheck chan struct{} // closed once the untouched tip has been checked

	mu      sync.Mutex
	arrival sync.Cond
	waiting []*Change
	closed  bool
	// complete ends when the run's last change has come. A check that began
	// earlier is then started again with all of them, since the run would
	// otherwise wait out the rest of it and then a whole one more.
	complete    context.Context
	setComplete func()

	// The rest belongs to the goroutine of Serve.
	left        []*Change     // taken from waiting, and not decided yet
	early       bool          // more changes may come after those
	red         gitops.Hash   // a tip on which the check fails, under AllowRed
	rewrites    []string      // tracked files that the check changes on the untouched tip
	known       proof.Checked // the latest check of a tip
	green       proof.Checked // the latest check that a stack passed
	limit       int           // on the size of a batch, after a push was refused
	refusedLast bool          // the last push, of one change, was refused
}

// New returns a queue that does nothing until [Queue.Serve] is called.
func New(c Config) *Queue {
	q := &Queue{
		branch: c.Branch, store: c.Branch.store, prover: c.Prover, limits: c.Limits, keys: c.Keys, allowRed: c.AllowRed, emit: c.Emit,
		verdicts: make(chan Verdict), firstCheck: make(chan struct{}),
	}
	q.arrival.L = &q.mu
	q.complete, q.setComplete = context.WithCancel(context.Background())
	return q
}

// Add hands changes in, and never blocks. Last says that no more are expected.
func (q *Queue) Add(last bool, changes ...*Change) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, changes...)
	if last {
		q.setComplete()
	}
	q.arrival.Signal()
}

// Verdicts must be read for as long as any change is without one.
func (q *Queue) Verdicts() <-chan Verdict { return q.verdicts }

// Close makes Serve return once every change has its verdict.
func (q *Queue) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.arrival.Signal()
}

// WaitForFirstCheck returns once the untouched tip has been checked.
func (q *Queue) WaitForFirstCheck(ctx context.Context) error {
	select {
	case <-q.firstCheck:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// Serve checks the untouched tip, and then lands changes until Close. When
// nothing more can land it calls stop, which must end ctx.
func (q *Queue) Serve(ctx context.Context, stop context.CancelCauseFunc) {
	if _, err := q.checkTip(ctx, q.branch.Base); err != nil {
		stop(err)
	}
	close(q.firstCheck)
	for batch := q.next(); len(batch) > 0; batch = q.next() {
		if ctx.Err() != nil {
			for _, c := range batch {
				q.decide(Verdict{Change: c})
			}
		} else if err := q.land(ctx, batch); err != nil {
			stop(err)
		}
	}
}

// next returns the changes left over and all that have come since, waiting if
// there are none. It returns none once the queue is closed.
func (q *Queue) next() []*Change {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.left)+len(q.waiting) == 0 && !q.closed {
		q.arrival.Wait()
	}
	q.left, q.waiting, q.early = append(q.left, q.waiting...), nil, q.complete.Err() == nil
	return slices.Clone(q.left)
}

func (q *Queue) decide(v Verdict) {
	q.left = slices.DeleteFunc(q.left, func(c *Change) bool { return c == v.Change })
	q.verdicts <- v
}

func (q *Queue) notice(text string) { q.emit(event.Event{Kind: event.Notice, Text: text}) }
func (q *Queue) warn(text string)   { q.emit(event.Event{Kind: event.Warning, Text: text}) }
