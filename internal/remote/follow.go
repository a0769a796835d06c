package remote

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/view/words"
	"example.com/swarm/worker"
)

// errAgain is a job that came to nothing, through no fault of the task's.
var errAgain = errors.New("the job must be sent again")

// follower is the coordinator's end of one job.
type follower struct {
	journal   journal
	client    *Client
	asked     worker.Job
	order     *order
	link      worker.Link
	inherited bool // from a run that has died

	base     gitops.Hash
	delivery int    // the latest claim
	worker   string // who made it
	end      *ending
}

// run sees the job through, and erases it so that its result is used only once.
// If the server fails, the job stays for the next run.
func (f *follower) run(ctx context.Context) (worker.Outcome, error) {
	if f.inherited {
		if _, taken := f.journal.conn.call(ctx, callSubject+f.journal.job); taken || ctx.Err() != nil {
			return worker.Outcome{}, errAgain // its run is alive, or this one is ending
		}
	}
	calls, err := f.journal.conn.nats.SubscribeSync(callSubject + f.journal.job)
	if err != nil {
		return worker.Outcome{}, err
	}
	defer func() { _ = calls.Unsubscribe() }()

	late, cancel := outlast(ctx, stopTime)
	defer cancel()
	var outcome worker.Outcome
	if f.inherited {
		err = f.inherit(late)
	} else {
		err = f.submit(ctx)
	}
	if err == nil {
		err = f.follow(ctx, late, calls)
	}
	if err == nil {
		outcome, err = f.outcome(late)
	}
	if err != nil && !errors.Is(err, errAgain) && ctx.Err() == nil {
		return outcome, err
	}
	last, cancel := outlast(ctx, beat)
	defer cancel()
	errErase := f.journal.erase(last, f.delivery)
	switch {
	case ctx.Err() != nil && (err != nil || f.end.Stopped || f.end.Error != ""):
		return outcome, ctx.Err()
	case err != nil:
		return outcome, err
	case f.end.Stopped, f.inherited && f.stale():
		return worker.Outcome{}, errAgain
	case f.end.Error != "":
		return outcome, fmt.Errorf("worker %s: %s", f.worker, f.end.Error)
	}
	return outcome, errErase
}

// outlast returns a context that ends d after ctx does.
func outlast(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	late, cancel := context.WithCancel(context.WithoutCancel(ctx))
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(d, cancel) })
	return late, func() {
		forget()
		cancel()
	}
}

func (f *follower) submit(ctx context.Context) error {
	f.base = f.asked.Base
	err := f.journal.conn.put(ctx, f.journal.job, f.order.encode())
	if err == nil {
		err = f.journal.write(ctx, entry{Base: f.base})
	}
	if err == nil {
		err = f.journal.conn.persist(ctx, answerTime, func(ctx context.Context) error {
			_, err := f.journal.conn.js.Publish(ctx, queueSubject, []byte(f.journal.job), jetstream.WithMsgID(f.journal.job))
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("cannot send task %s to the workers: %w", f.asked.Brief.Task.ID, err)
	}
	return nil
}

// inherit takes over a job that a worker has begun. One that no worker has
// claimed is better sent anew, on the newest tip: it may even lack its ticket.
func (f *follower) inherit(ctx context.Context) error {
	first, _, err := f.journal.next(ctx)
	var latest entry
	if err == nil {
		latest, err = f.peek(ctx)
	}
	if err != nil && !errors.Is(err, errNoEntry) {
		return err
	}
	if f.base = first.Base; first.Delivery != 0 || latest.Delivery == 0 || !f.client.current(ctx, f.base, f.asked) {
		return errAgain
	}
	f.tell(event.Notice, "picked up the job that an earlier run left with the workers")
	return nil
}

// peek returns the last entry without skipping to it.
func (f *follower) peek(ctx context.Context) (entry, error) {
	ahead := f.journal
	return ahead.last(ctx)
}

// stale reports whether the job ended for a reason that belongs to an earlier
// run or to the workers as they were then.
func (f *follower) stale() bool {
	r := f.end.Refusal
	return f.end.Error != "" || f.end.Deadly || f.end.Limit != nil || r != nil && (r.Reason == event.ReasonSetup || r.Reason == event.ReasonBudget && !f.link.Spent())
}

// follow reads the journal up to its ending. When ctx ends it asks the worker
// to stop, and goes on until late ends too.
//
// A worker calls after each entry, which spares the wait for the next look. If
// it wants an answer, it gets one only when all that it wrote has been counted.
func (f *follower) follow(ctx, late context.Context, calls *nats.Subscription) error {
	var call *nats.Msg
	for waiting := ctx; ; {
		if err := f.catchUp(late); err != nil || f.end != nil {
			return err
		}
		if call != nil && call.Reply != "" {
			_ = call.Respond(strconv.AppendBool(nil, f.link.Spent())) // the caller asks again
		}
		if waiting.Err() != nil {
			if f.delivery == 0 || late.Err() != nil {
				return waiting.Err()
			}
			if err := f.journal.write(late, entry{Stop: true}); err != nil {
				return err
			}
			waiting = late
		}
		tick, cancel := context.WithTimeout(waiting, beat+beat/2)
		call, _ = calls.NextMsgWithContext(tick)
		cancel()
		if call == nil && waiting.Err() == nil {
			f.client.lookForWorkers(waiting)
			if _, err := f.peek(late); errors.Is(err, errNoEntry) {
				return errAgain // it has expired, or the server has lost its disk
			}
		}
	}
}

func (f *follower) catchUp(ctx context.Context) error {
	for f.end == nil {
		e, _, err := f.journal.next(ctx)
		if errors.Is(err, errNoEntry) {
			return nil
		} else if err != nil {
			return err
		}
		if e.Delivery > f.delivery {
			f.claimed(e)
		}
		if e.Delivery != f.delivery || e.Delivery == 0 {
			continue
		}
		if told, ok := sift(e.Event); ok {
			f.emit(told)
		}
		f.end = e.Ending
	}
	return nil
}

func (f *follower) claimed(e entry) {
	name := words.Line(e.Worker, maxName)
	f.client.alone.Store(false)
	if f.delivery == 0 {
		f.tell(event.Notice, "taken by worker "+name)
	} else {
		f.tell(event.Warning, fmt.Sprintf("worker %s has gone silent, so worker %s takes over", f.worker, name))
	}
	f.delivery, f.worker = e.Delivery, name
}

func (f *follower) tell(kind event.Kind, text string) { f.emit(event.Event{Kind: kind, Text: text}) }

func (f *follower) emit(e event.Event) {
	e.Task, e.Attempt = f.asked.Brief.Task.ID, f.asked.Attempt
	f.link.Emit(e)
}

// outcome brings the change into the store.
func (f *follower) outcome(ctx context.Context) (worker.Outcome, error) {
	outcome := worker.Outcome{Refusal: siftRefusal(f.end.Refusal)}
	if outcome.Refusal != nil {
		outcome.Limit = siftLimit(f.end.Limit, f.asked)
	}
	if !f.end.Bundle {
		return outcome, nil
	}
	bundle, err := f.journal.conn.get(ctx, f.journal.bundleName(f.delivery))
	if err == nil {
		outcome.Commit, err = f.client.run.Store.Unbundle(ctx, bundle, f.base)
	} else if !final(err) {
		return outcome, err
	}
	if err == nil {
		return outcome, nil
	}
	outcome.Refusal = &rules.Refusal{Reason: event.ReasonAgent, Detail: fmt.Sprintf("The change from worker %s cannot be used: %v.", f.worker, err)}
	return outcome, ctx.Err()
}
