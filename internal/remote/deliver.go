package remote

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/relay"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// delivery is a worker's end of one job.
type delivery struct {
	service *service
	ticket  jetstream.Msg
	number  int
	task    string
	stop    context.CancelFunc // breaks the work off

	mu      sync.Mutex
	journal journal
	lost    error // why nothing more can be sent
}

var jobForm = regexp.MustCompile(`^\w{1,64}\.\w{1,64}$`)

// deliver does the job that a ticket names, unless ctx ends before it is claimed.
// A ticket that is not acknowledged comes again.
func (s *service) deliver(ctx context.Context, ticket jetstream.Msg) {
	d := &delivery{service: s, ticket: ticket, journal: journal{conn: s.conn, job: string(ticket.Data())}}
	if !jobForm.MatchString(d.journal.job) {
		_ = ticket.Term()
		return
	}
	latest, err := d.journal.last(ctx)
	if errors.Is(err, errNoEntry) || latest.Stop || latest.Ending != nil {
		_ = ticket.Ack()
		return
	}
	// After the server has been away, every ticket is overdue. A holder that is
	// alive writes meanwhile, and then this claim fails.
	if err != nil || ctx.Err() != nil || latest.Delivery > 0 && !sleep(ctx, grace) {
		_ = ticket.Nak()
		return
	}
	ctx = context.WithoutCancel(ctx)
	work, stop := context.WithCancel(ctx)
	defer stop()
	if d.number, d.stop = max(latest.Delivery, 0)+1, stop; d.send(ctx, entry{}) != nil {
		return
	}
	defer d.keepAlive(ctx)()

	end := d.attempt(ctx, work)
	if r := end.Refusal; r != nil {
		r.Detail, r.Output = s.keys.Text(r.Detail), s.keys.Text(r.Output)
		end.Refusal = siftRefusal(r)
	}
	end.Error = clip.Middle(s.keys.Text(end.Error), maxText/8)
	if err := d.send(ctx, entry{Ending: &end}); err != nil {
		s.log(event.Warning, d.task, "dropped: %v", err)
		_ = d.service.conn.objects.Delete(ctx, d.journal.bundleName(d.number)) // or else it expires
		return
	}
	_ = ticket.Ack()
	s.log(event.Notice, d.task, "%s", end)
}

func (e ending) String() string {
	switch {
	case e.Stopped:
		return "stopped"
	case e.Error != "":
		return "failed: " + e.Error
	case e.Refusal != nil:
		return "refused: " + e.Refusal.Detail
	}
	return "finished"
}

// send appends to the journal, and waits while the server is away: a worker that
// is cut off gets no further than its next event.
func (d *delivery) send(ctx context.Context, e entry) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if e.Delivery, e.Worker = d.number, d.service.name; d.lost == nil {
		d.lost = d.journal.append(ctx, e, d.stop)
	}
	if d.lost != nil {
		d.stop()
		return d.lost
	}
	if e.Ending != nil {
		d.lost = errLost // a heartbeat after it would make the job look unfinished
	}
	_ = d.service.conn.nats.Publish(callSubject+d.journal.job, nil) // without it, the coordinator looks a little later
	return nil
}

// keepAlive holds on to the job until done is called.
func (d *delivery) keepAlive(ctx context.Context) (done func()) {
	alive, done := context.WithCancel(ctx)
	_ = d.ticket.InProgress()
	go func() {
		for sleep(alive, beat) && d.send(ctx, entry{}) == nil {
			_ = d.ticket.InProgress()
		}
	}()
	return done
}

// attempt does the job until work ends, and uploads the change.
func (d *delivery) attempt(ctx, work context.Context) (end ending) {
	s := d.service
	refuse := func(reason event.Reason, text string, args ...any) *rules.Refusal {
		return &rules.Refusal{Reason: reason, Detail: fmt.Sprintf(text, args...)}
	}
	defer func() {
		if cause := recover(); cause != nil { // the other jobs have done no wrong
			end = ending{Refusal: refuse(event.ReasonAgent, "The job made worker %s panic: %v.", s.name, cause)}
		}
	}()
	if d.number > maxDeliveries {
		return ending{Deadly: true, Refusal: refuse(event.ReasonAgent,
			"%d workers in a row went silent during the task, so it is not sent to another; it may be using up their memory or disk.", maxDeliveries)}
	}
	data, err := d.service.conn.get(ctx, d.journal.job)
	if err != nil {
		return ending{Error: "cannot fetch the job: " + err.Error()}
	}
	o, err := decodeOrder(data)
	if err != nil {
		return ending{Refusal: refuse(event.ReasonSetup, "Worker %s cannot read the job, and may be of another version: %v.", s.name, err)}
	}
	d.task = o.Job.Brief.Task.ID
	s.log(event.Notice, d.task, "attempt %d, for %s at %s", o.Job.Attempt, o.Branch, o.Repo)

	r, err := s.prepare(work, o)
	if denied, ok := errors.AsType[*denial](err); ok {
		return ending{Refusal: refuse(event.ReasonSetup, "Worker %s refuses: %v.", s.name, denied)}
	}
	var outcome worker.Outcome
	if err == nil {
		outcome, err = r.worker.Run(work, o.Job, worker.Link{
			Emit:  func(e event.Event) { d.emit(ctx, e) },
			Spent: func() bool { return d.spent(work, o.Job) },
			Bench: s.bench(o.Job.File.Checks),
		})
	}
	end = endingOf(outcome, o.Job)
	end.Stopped = work.Err() != nil && (err != nil || outcome.Refusal != nil)
	if err != nil {
		end.Error = err.Error()
	}
	if end.Refusal != nil && !s.machine.Allow.Sandbox.Network && expectsNetwork(o.Job, end.Refusal) {
		end.Refusal.Detail += " It had no network, which takes a worker started with --allow-network."
	}
	if end.Bundle, err = d.upload(ctx, r, o.Job, outcome); err != nil {
		end.Refusal = refuse(event.ReasonAgent, "Worker %s cannot send the change: %v.", s.name, err)
	}
	return end
}

// endingOf returns the part of an outcome that goes into the journal.
func endingOf(outcome worker.Outcome, job worker.Job) ending {
	return ending{Refusal: outcome.Refusal, Limit: siftLimit(outcome.Limit, job)}
}

// prepare returns the repository of an order that may and can be done here.
func (s *service) prepare(ctx context.Context, o *order) (*repo, error) {
	if err := s.machine.Allow.admit(o); err != nil {
		return nil, err
	}
	for name, a := range o.Job.File.Agents {
		var err error
		if relay.Serves(a) {
			_, err = relay.Check(name, a, os.Getenv)
		} else if a.Program() == "" {
			_, err = model.Resolve(name, a, os.Getenv)
		}
		if err != nil {
			return nil, err
		}
	}
	return s.repos.fetch(ctx, o)
}

// expectsNetwork reports whether what failed has the network on one machine.
func expectsNetwork(job worker.Job, r *rules.Refusal) bool {
	agent := job.File.Agents[doer(job)]
	callsItsProvider := agent.Program() != "" && !relay.Serves(agent)
	return r.Reason == event.ReasonSetup || (r.Reason == event.ReasonAgent && callsItsProvider)
}

// upload sends the change, unless there is none or it holds a key.
func (d *delivery) upload(ctx context.Context, r *repo, job worker.Job, outcome worker.Outcome) (sent bool, err error) {
	if outcome.Commit == "" {
		return false, nil
	}
	// Work that was broken off, or failed early, has not been looked at yet.
	store, everything := r.spaces.Store, &rules.Scope{Owns: tasks.Globs{"**"}}
	found, err := rules.Inspect(ctx, store, d.service.repos.keys, everything, rules.Change{Base: job.Base, Since: job.Base, Commit: outcome.Commit})
	if err != nil {
		return false, err
	}
	if found != nil && found.Reason == event.ReasonSecret {
		d.emit(ctx, event.Event{Kind: event.Notice, Text: "the change holds a key, so it stays on the worker and there is no patch"})
		return false, nil
	}
	bundle, err := store.Bundle(ctx, outcome.Commit)
	if err == nil {
		err = d.service.conn.put(ctx, d.journal.bundleName(d.number), bundle)
	}
	return err == nil, err
}

func (d *delivery) emit(ctx context.Context, e event.Event) {
	e.Name, e.Text = d.service.keys.Text(e.Name), d.service.keys.Text(e.Text) // a model names its own calls
	if kept, ok := sift(&e); ok {
		_ = d.send(ctx, entry{Event: &kept}) // a failure stops the work
	}
}

// spent asks the coordinator. While there is none, a job with no budget and no
// limit on its tokens goes on, and any other waits for the next.
func (d *delivery) spent(ctx context.Context, job worker.Job) bool {
	unbounded := job.File.Budget == (tasks.Budget{}) && job.Brief.Task.Limits.Tokens == 0
	for began := time.Now(); time.Since(began) < patience; {
		answer, _ := d.service.conn.call(ctx, callSubject+d.journal.job)
		if spent, err := strconv.ParseBool(answer); err == nil || (unbounded && ctx.Err() == nil) {
			return spent
		}
		if !sleep(ctx, beat/4) {
			break
		}
	}
	d.stop()
	return true
}
