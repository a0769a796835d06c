package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/worker"
)

// Run is what a [Client] knows of the run that it works for.
type Run struct {
	Store  *gitops.Store
	Target *gitops.Target
	Branch string // where work lands: the target's branch, or one forked from it
	Keys   *redact.Redactor
	Emit   func(event.Event) // is given notices and warnings about the run
}

// Client has a coordinator's jobs done by remote workers.
type Client struct {
	conn   *conn
	run    Run
	deadly sync.Map // the key of a task that kills its workers, to its refusal

	called atomic.Int64 // when the workers were last called
	alone  atomic.Bool  // none answered
}

// Dial connects to a server, and creates there what it lacks.
func Dial(ctx context.Context, s Server, r Run) (*Client, error) {
	c, err := connect(ctx, s, r.Emit)
	if err != nil {
		return nil, err
	}
	return &Client{conn: c, run: r}, nil
}

// Close disconnects. No call of Run may be under way.
func (c *Client) Close() error {
	c.conn.nats.Close()
	return nil
}

// Run is [worker.Worker.Run] on another machine, and is safe for concurrent use.
// If a run that has died left the same task with the workers, Run takes that job
// over; the commit may then be the child of an ancestor of job.Base.
func (c *Client) Run(ctx context.Context, job worker.Job, link worker.Link) (worker.Outcome, error) {
	o, err := newOrder(c.run, job)
	if err != nil {
		detail := fmt.Sprintf("The task cannot go to a remote worker, because %v and no key crosses NATS; keep the key in a variable on the workers, and name it in api_key_env or sandbox.env.", err)
		return worker.Outcome{Refusal: &rules.Refusal{Reason: event.ReasonSecret, Detail: detail}}, nil
	}
	if job.Ahead {
		base, errRead := c.run.Store.Read(job.Base)
		o.Tip = base.Parent
		if o.Base, err = c.run.Store.Bundle(ctx, job.Base); err != nil || errRead != nil {
			return worker.Outcome{}, errors.Join(errRead, err)
		}
	}
	key := o.key()
	if refusal, ok := c.deadly.Load(key); ok {
		return worker.Outcome{Refusal: refusal.(*rules.Refusal)}, nil
	}
	var left []string
	if job.Attempt == 1 && job.Brief.Earlier == nil { // a later attempt knows better than any job that was left
		if left, err = c.jobsOf(ctx, key); err != nil {
			return worker.Outcome{}, err
		}
	}
	for ctx.Err() == nil {
		f := &follower{journal: journal{conn: c.conn}, client: c, order: o, asked: job, link: link}
		if f.inherited = len(left) > 0; f.inherited {
			f.journal.job, left = left[0], left[1:]
		} else {
			f.journal.job = key + "." + rand.Text()
		}
		outcome, err := f.run(ctx)
		if f.end != nil && f.end.Deadly && !f.inherited {
			c.deadly.Store(key, outcome.Refusal)
		}
		if !errors.Is(err, errAgain) {
			return outcome, err
		}
	}
	return worker.Outcome{}, ctx.Err()
}

// jobsOf names the jobs that the server has under a key.
func (c *Client) jobsOf(ctx context.Context, key string) (jobs []string, err error) {
	err = c.conn.persist(ctx, answerTime, func(ctx context.Context) error {
		// Info writes to its handle, so it cannot have the shared one.
		stream, err := c.conn.js.Stream(ctx, journalStream)
		if err != nil {
			return err
		}
		info, err := stream.Info(ctx, jetstream.WithSubjectFilter(journalSubject+key+".*"))
		if err != nil {
			return err
		}
		for subject := range info.State.Subjects {
			jobs = append(jobs, strings.TrimPrefix(subject, journalSubject))
		}
		return nil
	})
	return jobs, err
}

// current reports whether work that began at base can serve for job: the branch
// has that commit, and the task has not landed since.
func (c *Client) current(ctx context.Context, base gitops.Hash, job worker.Job) bool {
	if !hashForm.MatchString(string(base)) || !c.run.Store.Contains(ctx, job.Base, base) {
		return false
	}
	since, err := c.run.Store.Log(ctx, base, job.Base, message.TaskTrailer)
	return err == nil && !slices.ContainsFunc(since, func(commit gitops.Commit) bool {
		return slices.Contains(message.Marks(commit.Message), message.MarkOf(job.Brief.Task))
	})
}

// lookForWorkers warns if there is none, once until a job is claimed again.
func (c *Client) lookForWorkers(ctx context.Context) {
	if c.alone.Load() || time.Since(time.Unix(0, c.called.Load())) < lease {
		return
	}
	c.called.Store(time.Now().UnixNano())
	if _, heard := c.conn.call(ctx, workersSubject); !heard && ctx.Err() == nil && c.conn.nats.IsConnected() && !c.alone.Swap(true) {
		c.run.Emit(event.Event{Kind: event.Warning, Text: fmt.Sprintf("no worker is listening at %[1]s, so tasks wait\n"+
			"hint: start one, of this version of swarm, with: swarm worker --nats %[1]s", c.conn.server)})
	}
}
