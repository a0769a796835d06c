package coordinator

import (
	"context"
	"errors"
	"slices"
	"sync"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// verdict hands a task back to the scheduler, from an attempt or the queue.
// With nothing but the task set, its change is ready to be queued.
type verdict struct {
	task    *task
	status  event.Status   // it has ended like this
	commit  gitops.Commit  // by which it is on the branch
	refusal *rules.Refusal // why it has not succeeded; without a status it may be tried again
	parked  bool           // its check failed on a tip that is red without it too
}

// scheduler decides which task runs when. It lives on one goroutine.
type scheduler struct {
	*run
	queue *queue
	stop  context.CancelCauseFunc

	ready    []*task // by rank
	active   []*task // started and not ended: each holds the paths that it owns
	parked   []verdict
	together bool // the parked changes have just been tried as one
	landed   []agent.Note
	open     int // tasks that have not ended
	running  int // attempts
	queued   int
	attempts chan verdict
}

// schedule takes every task to its end. The error is what stopped the run.
func (r *run) schedule(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &scheduler{run: r, queue: newQueue(r, stop), stop: stop, open: len(r.tasks), attempts: make(chan verdict)}
	for _, t := range r.tasks {
		if commit, done := r.branch.holds(t); done {
			s.end(ctx, verdict{task: t, status: event.Done, commit: commit})
		} else if len(t.needs) == 0 {
			s.enqueue(t)
		}
	}
	if s.open > 0 {
		var queue sync.WaitGroup
		queue.Go(func() { s.queue.serve(ctx) })
		s.loop(ctx)
		s.queue.close()
		queue.Wait()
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
		case v := <-s.queue.verdicts:
			s.queued--
			s.hear(ctx, v)
		}
	}
}

func (s *scheduler) enqueue(t *task) {
	i, _ := slices.BinarySearchFunc(s.ready, t, func(a, b *task) int { return a.rank - b.rank })
	s.ready = slices.Insert(s.ready, i, t)
}

// dispatch starts ready tasks while there are workers for them.
func (s *scheduler) dispatch(ctx context.Context) {
	for ctx.Err() == nil && s.running < s.file.Workers && len(s.ready) > 0 {
		t := s.ready[0]
		if s.ready = s.ready[1:]; t.ended() {
			continue
		}
		if !t.held && s.costs(t) && s.spent() {
			s.end(ctx, overBudget(t))
			continue
		}
		if !slices.Contains(s.active, t) {
			if i := slices.IndexFunc(s.active, func(other *task) bool { return t.Owns.Overlaps(other.Owns) }); i >= 0 {
				s.active[i].waiters = append(s.active[i].waiters, t)
				continue
			}
			s.active = append(s.active, t)
		}
		s.running++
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

func (s *scheduler) hear(ctx context.Context, v verdict) {
	switch {
	case v.status != "":
		s.end(ctx, v)
		if v.status == event.Landed {
			s.together = false
			s.unpark()
		}
	case v.parked:
		s.parked = append(s.parked, v)
	case v.refusal != nil:
		s.refused(ctx, v)
	case ctx.Err() == nil:
		s.emit(Event{Kind: event.PhaseBegan, Task: v.task.ID, Attempt: v.task.result.Attempts, Phase: event.Queued})
		s.submit(v.task)
	}
}

func (s *scheduler) submit(changes ...*task) {
	s.queued += len(changes)
	s.queue.add(changes, len(changes) > 0 && s.queued == s.open)
}

// unpark queues the changes that wait for a red tip to be mended, as one batch.
func (s *scheduler) unpark() {
	var changes []*task
	for _, v := range s.parked {
		changes = append(changes, v.task)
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
		s.refused(ctx, v)
	}
	s.parked = nil
}

// refused gives a task another attempt, if it has one left.
func (s *scheduler) refused(ctx context.Context, v verdict) {
	t, why := v.task, v.refusal
	finished := t.held
	if t.held = false; t.result.Attempts >= t.Limits.Attempts || why.Reason == event.ReasonBudget {
		v.status = event.Failed
		s.end(ctx, v)
		return
	}
	t.earlier = &agent.Earlier{Reason: why.Reason, Detail: why.Detail, Output: why.Output, Diff: s.keep(ctx, t)}
	if finished {
		// The next attempt may get less far, and its patch takes this one's place.
		t.spare, _ = s.log.Keep(t.spareName(), []byte(t.earlier.Diff))
	}
	s.emit(Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.result.Attempts, Reason: why.Reason, Text: why.Detail})
	s.enqueue(t)
}

// wrapUp ends the tasks that the run stopped short of, and lets go of the
// changes that no later run should pick up.
func (s *scheduler) wrapUp(ctx context.Context, cause error) {
	stopped := verdict{status: event.Cancelled, refusal: &rules.Refusal{Detail: "The run stopped before this task ended."}}
	if red, ok := errors.AsType[*redTipError](cause); ok {
		stopped.refusal = &rules.Refusal{Reason: red.Reason, Detail: "The run stopped, because the " + string(red.Reason) + " fails on the untouched tip."}
		if red.Reason == event.ReasonSetup {
			stopped.status = event.Failed
		}
	}
	held, err := s.branch.Held(ctx)
	var released []string
	for _, t := range s.tasks {
		switch stopped.task = t; {
		case t.ended():
		case t.held && errors.Is(cause, errPush):
			s.settle(ctx, verdict{task: t, status: event.Failed, refusal: &rules.Refusal{Reason: event.ReasonPush, Detail: "The change is finished, but nothing could be pushed."}})
		default:
			s.settle(ctx, stopped)
		}
		if name := s.heldName(t); held[name] != "" && !t.held {
			released = append(released, name)
		}
	}
	if err := errors.Join(err, s.branch.Release(ctx, released...)); err != nil {
		s.warn(err.Error())
	}
}
