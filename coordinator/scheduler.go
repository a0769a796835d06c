package coordinator

import (
	"context"
	"errors"
	"slices"
	"sync"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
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
}

// landing is a change that the run has pushed.
type landing struct {
	note   agent.Note
	commit gitops.Hash
}

// scheduler decides which task runs when. It lives on one goroutine.
type scheduler struct {
	file   *tasks.File
	tasks  []*task
	keys   *redact.Redactor
	record *recorder
	store  *gitops.Store
	branch *queue.Branch
	queue  *queue.Queue
	runner runner
	pr     *proposal
	ask    func(ctx context.Context, diff string) bool // see [Options.Confirm]
	stop   context.CancelCauseFunc

	ready    []*task // by rank
	active   []*task // started and not ended
	retrying []*task // losers of a race that have their turn
	parked   []queue.Verdict
	together bool // the parked changes have just been tried as one
	landed   []landing
	open     int // tasks that have not ended
	running  int // attempts
	queued   int
	byID     map[string]*task
	attempts chan verdict
}

// schedule takes every task to its end. The error is what stopped the run.
func (r *run) schedule(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &scheduler{
		file: &r.file, tasks: r.tasks, keys: r.keys, record: r.record, store: r.store, branch: r.branch, runner: r.runner, pr: r.pr,
		ask: r.options.Confirm, stop: stop, open: len(r.tasks), byID: map[string]*task{}, attempts: make(chan verdict),
	}
	s.queue = queue.New(queue.Config{
		Branch: r.branch, Prover: &proof.Prover{Spaces: r.spaces, File: &r.file, Emit: r.record.emit},
		Limits: r.file.Limits, Keys: r.keys, AllowRed: r.options.AllowRed, Emit: r.record.emit,
	})
	for _, t := range r.tasks {
		s.byID[t.ID] = t
		if commit, done := t.doneOn(r.branch); done {
			s.end(ctx, verdict{task: t, status: event.Done, commit: commit})
		} else {
			s.enqueue(t)
		}
	}
	if s.open > 0 {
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

func (s *scheduler) loop(ctx context.Context) {
	for {
		s.dispatch(ctx)
		if s.running+s.queued == 0 {
			if len(s.parked) == 0 || ctx.Err() != nil {
				return
			}
			s.lastResort(ctx)
			continue
		}
		select {
		case v := <-s.attempts:
			s.running--
			s.hear(ctx, v)
		case v := <-s.queue.Verdicts():
			s.queued--
			s.judged(ctx, v)
		}
	}
}

// enqueue makes a task ready, unless it still waits for another.
func (s *scheduler) enqueue(t *task) {
	i, found := slices.BinarySearchFunc(s.ready, t, func(a, b *task) int { return a.rank - b.rank })
	if !found && t.unmet+t.ahead == 0 {
		s.ready = slices.Insert(s.ready, i, t)
	}
}

// dispatch starts ready tasks while there are workers for them.
func (s *scheduler) dispatch(ctx context.Context) {
	for ctx.Err() == nil && s.running < s.file.Workers && len(s.ready) > 0 {
		t := s.ready[0]
		if s.ready = s.ready[1:]; t.ended() {
			continue
		}
		if !t.held && t.costs && s.record.spent() {
			s.end(ctx, overBudget(t))
			continue
		}
		if rival := s.rival(t); rival != nil {
			rival.waiters = append(rival.waiters, t)
			continue
		}
		if !slices.Contains(s.active, t) {
			s.active = append(s.active, t)
		}
		s.running++
		t.seen, t.outside = len(s.landed), s.branch.Outside()
		brief := s.brief(t)
		go func() { s.attempts <- s.attempt(ctx, t, brief) }()
	}
}

func overBudget(t *task) verdict {
	v := verdict{task: t, status: event.Skipped, refusal: &rules.Refusal{Reason: event.ReasonBudget, Detail: "The run's budget was spent before its turn."}}
	if t.earlier != nil {
		v.status, v.refusal.Detail = event.Failed, "The run's budget was spent before it could be tried again. "+t.earlier.Detail
	}
	return v
}

// judged takes the queue's verdict on a change.
func (s *scheduler) judged(ctx context.Context, v queue.Verdict) {
	t := s.byID[v.Change.Task.ID]
	switch r := v.Refusal; {
	case v.Patch != "":
		s.record.emit(Event{Kind: event.Diffed, Task: t.ID, Attempt: t.result.Attempts, Text: v.Patch})
	case r != nil && (r.Reason == event.ReasonCheck || r.Reason == event.ReasonSetup):
		s.record.emit(Event{Kind: event.Ran, Task: t.ID, Attempt: t.result.Attempts, Name: event.Check, Text: r.Output})
	}
	if v.Parked {
		s.parked = append(s.parked, v)
		return
	}
	if v.Status == "" && v.Refusal != nil {
		s.noteRace(t, v.Refusal)
	}
	s.hear(ctx, verdict{task: t, status: v.Status, commit: v.Commit, refusal: v.Refusal})
}

func (s *scheduler) hear(ctx context.Context, v verdict) {
	switch {
	case v.status != "":
		s.end(ctx, v)
		if v.status == event.Landed {
			s.together = false
			s.unpark()
		}
	case v.refusal != nil:
		s.refused(ctx, v)
	case ctx.Err() == nil:
		s.record.emit(Event{Kind: event.PhaseBegan, Task: v.task.ID, Attempt: v.task.result.Attempts, Phase: event.Queued})
		s.submit(v.task.queued(v.task.change))
	}
}

func (s *scheduler) submit(changes ...*queue.Change) {
	s.queued += len(changes)
	s.queue.Add(len(changes) > 0 && s.queued == s.open, changes...)
}

// unpark queues the changes that wait for a red tip to be mended, as one batch.
func (s *scheduler) unpark() {
	var changes []*queue.Change
	for _, v := range s.parked {
		changes = append(changes, v.Change)
	}
	s.parked = nil
	s.submit(changes...)
}

// lastResort is for parked changes when nothing else is left to mend the tip.
// They are tried together once, and then refused.
func (s *scheduler) lastResort(ctx context.Context) {
	if s.together = !s.together && len(s.parked) > 1; s.together {
		s.unpark()
		return
	}
	for _, v := range s.parked {
		s.refused(ctx, verdict{task: s.byID[v.Change.Task.ID], refusal: v.Refusal})
	}
	s.parked = nil
}

// refused gives a task another attempt, if it has one left.
func (s *scheduler) refused(ctx context.Context, v verdict) {
	t, why := v.task, v.refusal
	finished := t.held
	if t.held = false; t.counted() >= t.Limits.Attempts && len(t.doubts) == 0 || why.Reason == event.ReasonBudget {
		v.status = event.Failed
		s.end(ctx, v)
		return
	}
	t.earlier = &agent.Earlier{Reason: why.Reason, Detail: why.Detail, Output: why.Output, Diff: s.keep(ctx, t)}
	if finished {
		// The next attempt may get less far, and its patch takes this one's place.
		t.spare, _ = s.record.log.Keep(t.spareName(), []byte(t.earlier.Diff))
	}
	s.record.emit(Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.result.Attempts, Reason: why.Reason, Text: why.Detail})
	s.yield(t)
	s.enqueue(t)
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
	held, err := s.branch.Git.Held(ctx)
	var released []string
	for _, t := range s.tasks {
		switch stopped.task = t; {
		case t.ended():
		case t.held && errors.Is(cause, queue.ErrPush):
			s.settle(ctx, verdict{task: t, status: event.Failed, refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: "The change is finished, but nothing could be pushed."}})
		default:
			s.settle(ctx, stopped)
		}
		if name := t.heldName; held[name] != "" && !t.held {
			released = append(released, name)
		}
	}
	if err := errors.Join(err, s.branch.Git.Release(ctx, released...)); err != nil {
		s.record.warn(err.Error())
	}
}
