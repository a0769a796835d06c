// Package queue keeps the branch green, and lands each task on it once. Changes
// go in and verdicts come out; it does not know who made a change, or what is
// done about a refusal.
//
// Waiting changes are stacked on the tip, the top is checked, and the stack is
// pushed. A stack that fails is split into groups that are checked apart, until a
// change fails alone. plan.go says which checks start, result.go what follows
// from each, and blame.go when a change is at fault.
//
// Start with [OpenBranch] and [New].
package queue

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// Change is a task's finished work. It goes into the queue once.
type Change struct {
	Task    tasks.Task
	Commit  gitops.Hash
	Message string      // of the commit that lands
	Since   gitops.Hash // see [rules.Change]
	Scope   rules.Scope
	Again   bool      // see [Branch.Holds]
	After   []*Change // the queued changes that it was built on
	Blind   bool      // it was made before it was known what the check writes
	MayLose bool      // a person has allowed it to lose tests

	placed      sync.Map // where it has been stacked: a commit, to a Verdict
	printed     sync.Once
	fingerprint string

	// The rest belongs to the goroutine of Serve.
	gone, spoilt  bool        // it has its verdict; and is not on the branch as it was
	apart         bool        // it is in a group, or accused
	tries, passes int         // checks that it was in, and those that passed
	blamedOn      gitops.Hash // the tip on which it failed the check alone
	parked        *accusation // it did not mend the tip, which was red
}

// Verdict is what became of a change. With nothing else set, the queue was
// stopped first.
type Verdict struct {
	Change  *Change
	Status  event.Status   // its task has ended like this
	Commit  gitops.Commit  // by which the task is on the branch
	Patch   string         // of that commit, if the queue pushed it
	Refusal *rules.Refusal // why it has not landed; without a Status, another change might
	Stale   bool           // it has to be made again, through no fault of its own
	Intact  bool           // the branch has the change as it was, so others may build on it
}

// Config is what a queue works with.
type Config struct {
	Branch   *Branch
	Prover   *proof.Prover
	Limits   tasks.Limits // the file's
	Checks   int          // at once, at most
	Keys     *redact.Redactor
	TaskFile string // its path on the branch; a checklist's boxes are ticked there
	AllowRed bool   // go on when the check fails on the untouched tip
	Emit     func(event.Event)
}

// Queue gives one verdict for each change that it is handed.
type Queue struct {
	config Config
	branch *Branch
	store  *gitops.Store

	verdicts chan Verdict
	wake     chan struct{}
	ended    chan *trial
	first    chan struct{}                 // closed once the untouched tip has been checked
	latest   atomic.Pointer[proof.Checked] // of a tip, with all that the check writes on any

	mu    sync.Mutex
	inbox inbox

	// The rest belongs to the goroutine of Serve.
	waiting []*Change // in the order in which they are stacked
	groups  []group   // that wait for their probe
	accused []*accusation
	running []*trial
	lull    bool // see [Queue.Add]
	pace    pace
	seen    memory
	pushes  pushes
}

// inbox is what other goroutines have said since Serve last looked.
type inbox struct {
	changes      []*Change
	lull, closed bool
}

// New returns a queue that does nothing until [Queue.Serve] is called.
func New(c Config) *Queue {
	return &Queue{
		config: c, branch: c.Branch, store: c.Branch.store, seen: newMemory(),
		verdicts: make(chan Verdict), wake: make(chan struct{}, 1), ended: make(chan *trial), first: make(chan struct{}),
	}
}

// Add hands changes in, if any, and never blocks. Lull says that no more will
// come until some verdict is given.
func (q *Queue) Add(lull bool, changes ...*Change) {
	q.tell(func(in *inbox) { in.changes, in.lull = append(in.changes, changes...), lull })
}

// Close makes Serve return once every change has its verdict.
func (q *Queue) Close() { q.tell(func(in *inbox) { in.closed, in.lull = true, true }) }

func (q *Queue) tell(news func(*inbox)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	news(&q.inbox)
	q.nudge()
}

// nudge has Serve plan again.
func (q *Queue) nudge() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// Verdicts must be read for as long as any change is without one.
func (q *Queue) Verdicts() <-chan Verdict { return q.verdicts }

// Serve checks the untouched tip, and then lands changes until Close. When
// nothing more can land it calls stop, which must end ctx.
func (q *Queue) Serve(ctx context.Context, stop context.CancelCauseFunc) {
	if err := q.checkFirst(ctx); err != nil {
		stop(err)
	}
	close(q.first)
	for done := ctx.Done(); ; {
		closed := q.admit()
		var due <-chan time.Time
		if ctx.Err() == nil {
			var err error
			if due, err = q.plan(ctx); err != nil {
				stop(err)
			}
		}
		for ctx.Err() != nil && len(q.waiting) > 0 {
			q.decide(Verdict{Change: q.waiting[0]})
		}
		if closed && len(q.waiting) == 0 {
			break
		}
		select {
		case <-q.wake:
		case <-due:
		case <-done:
			done = nil
		case t := <-q.ended:
			if err := q.conclude(ctx, t); err != nil {
				stop(err)
			}
		}
	}
	for _, t := range q.running {
		q.drop(t)
	}
	for range q.running {
		<-q.ended
	}
}

func (q *Queue) admit() (closed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting, q.lull, q.inbox.changes = append(q.waiting, q.inbox.changes...), q.inbox.lull, nil
	return q.inbox.closed
}

func (q *Queue) decide(v Verdict) {
	c := v.Change
	c.gone, c.spoilt = true, !v.Intact
	c.placed.Clear()
	q.acquit(c)
	q.waiting = slices.DeleteFunc(q.waiting, func(other *Change) bool { return other == c })
	if v.Status.OK() {
		q.pushes.lost = 0
	}
	q.verdicts <- v
	q.nudge()
}

func (q *Queue) notice(text string) { q.config.Emit(event.Event{Kind: event.Notice, Text: text}) }
func (q *Queue) warn(text string)   { q.config.Emit(event.Event{Kind: event.Warning, Text: text}) }
