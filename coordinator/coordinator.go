// Package coordinator runs a task file: it decides which task runs when, gives
// each its attempts, and lands the changes through one queue.
//
// To run a file from a program:
//
//	file, err := tasks.Load("tasks.yaml")
//	...
//	report, err := coordinator.Run(ctx, file, coordinator.Options{})
//
// Inside, start.go gets a run ready, lists.go and plan.go find its tasks, scheduler.go starts attempts and the
// package internal/queue lands what they make.
package coordinator

import (
	"context"
	"errors"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/remote"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

type (
	// Event is one thing that happened in a run.
	Event = event.Event
	// Report is how a run ended. Its JSON form is what swarm run --json prints.
	Report = event.Report
	// NATS is a JetStream server on which workers listen.
	NATS = remote.Server
)

// Options adjust a run. The zero value runs every task on this machine.
type Options struct {
	Only      []string // run just these tasks and what they need
	Again     []string // make these tasks' changes anew, even if they are on the branch or waiting
	AllowRed  bool     // go on when the check fails on the untouched tip
	NoSandbox bool     // do not confine commands
	NATS      NATS     // if its URL is set, attempts are made by the workers there

	// Confirm, if set, is asked about each finished change before it lands.
	Confirm func(ctx context.Context, diff string) bool
	// Watch, if set, is told of each event, one at a time.
	Watch func(Event)
}

// runner makes attempts: a [worker.Worker] here, or workers across a network.
type runner interface {
	Run(context.Context, worker.Job, worker.Link) (worker.Outcome, error)
}

// run gets ready what the scheduler needs, and closes it afterwards.
type run struct {
	options  Options
	file     tasks.File   // the settings; the tasks are below
	tasks    []*task      // in file order
	taskFile string       // the file's path in its repository, if it has one
	here     string       // the checkout or folder that the run was started in
	unlisted []rules.Peer // the lists whose tasks are not all in this run
	firstID  string       // of the tasks as they are written
	keys     *redact.Redactor
	began    time.Time
	record   *recorder
	news     []Event            // found before there was a log to say it in
	cancel   context.CancelFunc // as Ctrl-C does

	target *gitops.Target
	spaces *workspace.Pool
	store  *gitops.Store
	branch *queue.Branch
	runner runner
	pr     *proposal // nil unless land is pr
}

// Run runs the tasks of f. It always returns a report. The error is set if the
// run could not start or go on; tasks that merely failed are no error. When ctx
// ends, Run stops within seconds and keeps unfinished work.
func Run(ctx context.Context, f *tasks.File, o Options) (*Report, error) {
	return execute(ctx, f, o, nil)
}

// execute is Run, or with a kept change [Approve].
func execute(ctx context.Context, f *tasks.File, o Options, k *kept) (*Report, error) {
	r := &run{options: o, file: *f, keys: agent.Keys(f.Agents), began: time.Now()}
	r.record = &recorder{keys: r.keys, watch: o.Watch, budget: f.Budget}
	if len(f.Tasks) > 0 {
		r.firstID = f.Tasks[0].ID
	}
	defer r.close()
	ctx, r.cancel = context.WithCancel(ctx)
	defer r.cancel()

	err := r.start(ctx)
	if err == nil && k != nil {
		err = k.adopt(ctx, r.tasks[0], r)
	}
	if err == nil {
		err = r.schedule(ctx)
		err = errors.Join(err, r.propose(ctx))
	}
	if ctx.Err() != nil {
		err = reworded{"interrupted; run it again to carry on", ctx.Err()}
	} else if err != nil {
		err = reworded{r.keys.Text(err.Error()), err}
	}
	report := r.report(err)
	r.record.emit(Event{Kind: event.RunEnded, Report: report})
	return report, err
}

func (r *run) close() {
	if client, ok := r.runner.(*remote.Client); ok {
		_ = client.Close()
	}
	if r.spaces != nil {
		_ = r.spaces.Close()
	}
	if r.record.log != nil {
		_ = r.record.log.Close()
	}
}

// report closes the account of every task.
func (r *run) report(err error) *Report {
	took := time.Since(r.began)
	report := &Report{Version: event.Version, Seconds: took.Round(time.Millisecond).Seconds(), CheckRuns: r.record.checks, Tasks: []event.Result{}}
	if err != nil {
		report.Error = err.Error()
	}
	if r.record.started {
		report.Run, report.Branch = r.record.log.ID(), r.branch.Name
		report.Base, report.Head = string(r.branch.Base), string(r.branch.Tip())
	}
	if r.pr != nil {
		report.PullRequest = r.pr.url
	}
	for _, t := range r.tasks {
		if t.state != ended {
			t.result.Status, t.result.Detail = event.Cancelled, "The run could not start."
		}
		report.Tasks = append(report.Tasks, t.result)
	}
	return report
}

// reworded is an error with other words, such as its own without any key.
type reworded struct {
	text string
	err  error
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.err }
