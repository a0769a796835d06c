package coordinator

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
)

// verdict hands a task back to the scheduler, from an attempt or the queue.
// With nothing but the task set, its change is ready to be queued.
type verdict struct {
	task    *task
	status  event.Status   // it has ended like this
	commit  gitops.Commit  // by which it is on the branch
	refusal *rules.Refusal // why it has not succeeded; without a status it may be tried again
	stale   bool           // the attempt counts for nothing, and has to be made again
	unfit   bool           // none was made, since the changes to build on do not fit on the tip

	paused     bool         // its agent is at a usage limit
	limit      *quota.Limit // which this attempt has met
	unfinished gitops.Hash  // after so much work
}

// scheduler decides which task runs when. It lives on one goroutine.
type scheduler struct {
	file     *tasks.File
	tasks    []*task
	byID     map[string]*task
	keys     *redact.Redactor
	record   *recorder
	store    *gitops.Store
	branch   *queue.Branch
	queue    *queue.Queue
	prover   *proof.Prover
	checks   int // at once
	allowRed bool
	runner   runner
	pr       *proposal
	place    place
	ask      func(ctx context.Context, diff string) bool // see [Options.Confirm]
	stop     context.CancelCauseFunc

	ready    []*task // by rank; each may yet turn out to be waiting for another
	active   []*task // started and not ended
	retrying []*task // losers of a race that have their turn
	landed   []landing
	offers   []*queue.Change // that the queue has not been handed yet
	offered  int             // changes so far
	running  int             // attempts
	queued   int
	attempts chan verdict
	underway bool // an attempt has ended
	stopped  bool // the tasks that are left are being cancelled

	pauses  pauses
	parked  map[*task]pause // ready but for that
	lifts   time.Time       // the first of those
	stalled time.Time       // since when usage limits have held up all work
}

// schedule takes every task to its end. The error is what stopped the run.
func (r *run) schedule(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &scheduler{
		file: &r.file, tasks: r.tasks, byID: map[string]*task{}, keys: r.keys, record: r.record, store: r.store, branch: r.branch,
		runner: r.runner, pr: r.pr, place: placeOf(r.target), ask: r.options.Confirm, stop: stop, attempts: make(chan verdict),
		parked: map[*task]pause{}, allowRed: r.options.AllowRed,
	}
	s.checks = cmp.Or(r.file.Checks, r.file.Workers)
	s.prover = &proof.Prover{Spaces: r.spaces, File: &r.file, Bench: proof.NewBench(s.checks), Emit: r.record.emit}
	s.queue = queue.New(queue.Config{
		Branch: r.branch, Prover: s.prover, Limits: r.file.Limits, Checks: s.checks, Keys: r.keys, AllowRed: r.options.AllowRed, Emit: r.record.emit,
		TaskFile: r.taskFile,
	})
	if s.begin(ctx); len(s.ready) > 0 {
		var serving sync.WaitGroup
		serving.Go(func() { s.queue.Serve(ctx, stop) })
		s.loop(ctx)
		s.queue.Close()
		serving.Wait()
	}
	err := context.Cause(ctx)
	s.wrapUp(context.WithoutCancel(ctx), err)
	return err
}

// begin ends the tasks that need no attempt, and makes the others ready.
func (s *scheduler) begin(ctx context.Context) {
	s.warnOfHistory()
	for _, t := range s.tasks {
		s.byID[t.ID] = t
		if commit, done := t.doneOn(s.branch); done {
			s.settle(ctx, verdict{task: t, status: event.Done, commit: commit})
		} else if why := t.scope.Hopeless(); why != nil {
			s.settle(ctx, verdict{task: t, status: event.Failed, refusal: why})
		} else {
			s.enqueue(t)
		}
	}
}

func (s *scheduler) loop(ctx context.Context) {
	for lull := false; ; {
		s.dispatch(ctx)
		if s.running+s.queued == 0 {
			if len(s.parked) == 0 || ctx.Err() != nil {
				return
			}
			s.sitOut(ctx)
			continue
		}
		if len(s.offers) > 0 || lull != (s.running == 0) {
			lull = s.running == 0
			s.queue.Add(lull, s.offers...)
			s.offers = nil
		}
		select {
		case v := <-s.attempts:
			s.running, s.underway = s.running-1, true
			s.returned(ctx, v)
		case v := <-s.queue.Verdicts():
			s.queued--
			s.judged(ctx, v)
		case <-s.lifted():
			s.unpark()
		}
	}
}

func (s *scheduler) enqueue(t *task) {
	i, found := slices.BinarySearchFunc(s.ready, t, func(a, b *task) int { return a.rank - b.rank })
	if !found && t.state == idle {
		s.ready = slices.Insert(s.ready, i, t)
	}
}

// dispatch starts ready tasks while there are workers for them. One that has to
// wait is made ready again by what it waits for.
func (s *scheduler) dispatch(ctx context.Context) {
	for ctx.Err() == nil && s.running < s.file.Workers && len(s.ready) > 0 {
		t := s.ready[0]
		s.ready = s.ready[1:]
		delete(s.parked, t)
		if why := t.unmet(); why != nil {
			s.end(ctx, verdict{task: t, status: event.Skipped, refusal: why})
			continue
		}
		after, ok := s.foundation(t)
		if !ok {
			continue
		}
		if t.held = t.held && s.stillStands(t, after); !t.held && t.approval == nil && t.costs && s.record.spent() {
			s.end(ctx, overBudget(t))
		} else if s.park(t) {
			continue
		} else if rival := s.rival(t); rival != nil {
			rival.waiters = append(rival.waiters, t)
		} else {
			s.start(ctx, t, after)
		}
	}
}

func (s *scheduler) start(ctx context.Context, t *task, after []*queue.Change) {
	if !slices.Contains(s.active, t) {
		s.active = append(s.active, t)
	}
	s.running++
	t.state, t.after = running, after
	t.began = moment{attempts: t.result.Attempts, landed: len(s.landed), outside: s.branch.Outside(), first: !s.underway}
	for _, c := range after {
		if !slices.Contains(t.scope.Seen, c.Task.ID) {
			t.scope.Seen = append(slices.Clip(t.scope.Seen), c.Task.ID)
		}
	}
	ctx, t.cancel = context.WithCancelCause(ctx)
	brief := s.brief(t)
	go func() { s.attempts <- s.attempt(ctx, t, brief) }()
}

// returned takes a task back from its attempt.
func (s *scheduler) returned(ctx context.Context, v verdict) {
	t := v.task
	t.cancel(nil)
	t.state, t.pending = pending, v
	if v.limit != nil {
		s.limited(ctx, v)
	} else if !v.paused {
		s.stalled = time.Time{}
	}
	switch fate := s.fate(t); {
	case v.paused:
		t.state = idle
		s.yield(t)
		s.enqueue(t)
	case v.status == event.Done, ctx.Err() != nil && v.status == event.Failed:
		s.end(ctx, v)
	case v.stale || fate == fallen:
		s.restart(t)
	case v.unfit:
		t.state = idle
		if s.yield(t); slices.ContainsFunc(t.after, func(c *queue.Change) bool { return s.byID[c.Task.ID].state != queued }) {
			s.enqueue(t) // or else the next verdict on them does it
		}
	case v.status == "" && v.refusal == nil:
		if ctx.Err() == nil {
			s.offer(t)
		}
	case fate == stands:
		s.conclude(ctx, v)
	}
}

// offer puts a task's change in the queue. Those that wait for it may now start.
func (s *scheduler) offer(t *task) {
	c := &queue.Change{
		Task: t.Task, Commit: t.change, Message: s.message(t), Since: t.since, Scope: t.scope,
		Again: t.again, After: t.after, Blind: t.blind, MayLose: slices.Contains(t.waived, event.ReasonLostTests),
	}
	s.queued, s.offered, s.offers = s.queued+1, s.offered+1, append(s.offers, c)
	t.state, t.offer, t.order = queued, c, s.offered
	s.record.emit(Event{Kind: event.PhaseBegan, Task: t.ID, Attempt: t.result.Attempts, Phase: event.Queued})
	s.wake(t)
}

// judged takes the queue's verdict on a change.
func (s *scheduler) judged(ctx context.Context, v queue.Verdict) {
	t := s.byID[v.Change.Task.ID]
	switch r := v.Refusal; {
	case v.Patch != "":
		s.record.emit(Event{Kind: event.Diffed, Task: t.ID, Attempt: t.result.Attempts, Text: v.Patch})
	case r != nil && failsCheck(r.Reason):
		s.record.emit(Event{Kind: event.Ran, Task: t.ID, Attempt: t.result.Attempts, Name: event.Check, Text: r.Output})
	}
	if t.state = pending; v.Status == "" && v.Refusal == nil && !v.Stale {
		return // the run has stopped
	}
	if !v.Intact {
		t.offer = nil
	}
	if v.Stale {
		s.restart(t)
	} else {
		if t.judged = v.Refusal; v.Status == "" {
			s.noteRace(t, v)
		}
		s.conclude(ctx, verdict{task: t, status: v.Status, commit: v.Commit, refusal: v.Refusal})
	}
	s.revisit(ctx)
}

func failsCheck(r event.Reason) bool {
	return r == event.ReasonCheck || r == event.ReasonLostTests || r == event.ReasonSetup
}

func (s *scheduler) conclude(ctx context.Context, v verdict) {
	if v.status == "" {
		s.refused(ctx, v)
	} else {
		s.end(ctx, v)
	}
}

// wrapUp ends the tasks that the run stopped short of, and lets go of the
// changes that no later run should pick up.
func (s *scheduler) wrapUp(ctx context.Context, cause error) {
	stopped := verdict{status: event.Cancelled, refusal: &rules.Refusal{Detail: "The run stopped before this task ended."}}
	if red, ok := errors.AsType[*queue.RedTipError](cause); ok {
		stopped.refusal = &rules.Refusal{Reason: red.Failure.Reason, Detail: "The run stopped, because the " + string(red.Failure.Reason) + " fails on the untouched tip."}
		if red.Failure.Reason == event.ReasonSetup {
			stopped.status = event.Failed
		}
	}
	if paused, ok := errors.AsType[*pausedError](cause); ok {
		stopped.refusal = &rules.Refusal{Reason: event.ReasonLimit, Detail: "The run stopped, because agent " + paused.pause.agent + " is at a usage limit."}
	}
	s.stopped = true
	held, err := s.branch.Git.Held(ctx)
	var released []string
	for _, t := range s.tasks {
		switch stopped.task = t; {
		case t.state == ended:
		case t.held && errors.Is(cause, queue.ErrPush):
			s.settle(ctx, verdict{task: t, status: event.Failed, refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: "The change is finished, but nothing could be pushed."}})
		default:
			s.settle(ctx, stopped)
		}
		if held[t.heldName] != "" && !t.held && (!t.shelved || t.result.Status.OK()) {
			released = append(released, t.heldName)
		}
		if held[t.refusedName()] != "" && t.result.Status.OK() {
			released = append(released, t.refusedName())
		}
	}
	if err := errors.Join(err, s.branch.Git.Release(ctx, released...)); err != nil {
		s.record.warn(err.Error())
	}
}
