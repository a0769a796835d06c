package coordinator

import (
	"context"
	"errors"
	"time"

	"example.com/swarm/coordinator/internal/answer"
	"example.com/swarm/coordinator/internal/drive"
	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/record"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/remote"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// run is one call of [Run], [Approve], [Retry] or [Undo].
type run struct {
	options Options
	plan    *prepare.Plan
	answer  *answer.Answer // Nil for [Run].
	began   time.Time

	results     []event.Result // Nil if the run could not start.
	pullRequest string
}

func newRun(f *tasks.File, choices prepare.Options, o Options) *run {
	keys := agent.Keys(f.Agents)
	choices.NoSandbox = o.NoSandbox
	choices.RemoteWorkers = o.NATS.URL != ""
	return &run{options: o, plan: prepare.New(f, choices, record.New(keys, o.Watch), keys), began: time.Now()}
}

func (r *run) execute(ctx context.Context) (*Report, error) {
	defer r.plan.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	recorder := r.plan.Record
	ctx = outage.Telling(ctx, recorder.Warn)
	ctx = outage.Noting(ctx, recorder.Notice)

	err := r.carryOut(ctx, cancel)
	if ctx.Err() != nil {
		err = reworded{text: event.Interrupted, err: ctx.Err()}
	} else if err != nil {
		err = reworded{text: r.plan.Keys.Text(err.Error()), err: err}
	}

	report := r.report(err)
	recorder.Emit(Event{Kind: event.RunEnded, Report: report})
	if log := recorder.Log(); log != nil {
		_ = log.Close()
	} else if ctx.Err() == nil && r.answer == nil {
		// The caller has the cause anyway, so a trace that cannot be written adds nothing.
		_ = r.plan.LeaveTrace(ctx, err)
	}
	return report, err
}

// carryOut makes the plan, takes its tasks to their ends, and offers what has landed.
func (r *run) carryOut(ctx context.Context, cancel func()) error {
	plan := r.plan
	if err := plan.Make(ctx); err != nil {
		return err
	}
	if r.answer != nil {
		if err := r.answer.Adopt(ctx, plan); err != nil {
			return err
		}
	}
	var runner drive.Runner = worker.New(plan.Spaces, plan.Keys)
	if r.options.NATS.URL != "" {
		client, err := r.dial(ctx)
		if err != nil {
			return err
		}
		defer client.Close()
		runner = client
	}
	if err := plan.Begin(ctx, cancel); err != nil {
		return err
	}
	if err := answer.KeepPlan(plan, r.answer); err != nil {
		plan.Record.Warn("the run's settings could not be stored for swarm retry and swarm undo: " + err.Error())
	}
	if r.answer != nil {
		// After an interrupt the loop still runs, to end the task and keep its patch.
		if err := r.answer.Begin(ctx, plan); err != nil && ctx.Err() == nil {
			return err
		}
	}

	config := drive.Config{Plan: plan, Runner: runner, AllowRed: r.options.AllowRed, Confirm: r.options.Confirm}
	outcome, runErr := drive.Run(ctx, config)
	r.results = outcome.Results
	if ctx.Err() != nil {
		return runErr
	}
	// What has landed is offered even if the run has stopped early.
	url, finishErr := plan.Destination.Finish(ctx, r.report(nil), outcome.Subject)
	r.pullRequest = url
	return errors.Join(runErr, finishErr)
}

func (r *run) dial(ctx context.Context) (*remote.Client, error) {
	return remote.Dial(ctx, r.options.NATS, remote.Run{
		Store:  r.plan.Spaces.Store,
		Target: r.plan.Target,
		Branch: r.plan.Destination.Main().Name,
		Keys:   r.plan.Keys,
		Emit:   r.plan.Record.Emit,
	})
}

// report says how the run stands.
func (r *run) report(err error) *Report {
	report := &Report{
		Version:     event.Version,
		Seconds:     time.Since(r.began).Round(time.Millisecond).Seconds(),
		CheckRuns:   r.plan.Record.Checks(),
		PullRequest: r.pullRequest,
		Tasks:       r.results,
	}
	if err != nil {
		report.Error = err.Error()
	}
	if log := r.plan.Record.Log(); log != nil {
		main := r.plan.Destination.Main()
		report.Run = log.ID()
		report.Branch = main.Name
		report.Base = string(main.Base)
		report.Head = string(main.Tip)
	}
	if r.results == nil {
		report.Tasks = []event.Result{}
		for _, t := range r.plan.Tasks {
			report.Tasks = append(report.Tasks, event.Result{
				ID:     t.Spec.ID,
				Status: event.Cancelled,
				Detail: "The run could not start.",
			})
		}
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
