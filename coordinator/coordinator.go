// Package coordinator runs a task file: it decides which task runs when, gives each its
// attempts, and lands the changes through a queue.
//
// To run a file from a program:
//
//	file, err := tasks.Load("tasks.yaml")
//	...
//	report, err := coordinator.Run(ctx, file, coordinator.Options{})
//
// This package only does the wiring. Below internal, "prepare" makes a fixed plan, "schedule" and
// "queue" make every decision, "drive" carries those out, "publish" knows where work goes, and
// "answer" acts on what a person decides about an earlier run.
package coordinator

import (
	"context"

	"example.com/swarm/coordinator/internal/answer"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/remote"
	"example.com/swarm/tasks"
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
	Only      []string // Run just these tasks and what they need.
	Again     []string // Make these tasks' changes anew, even if they are on the branch or saved.
	AllowRed  bool     // Go on when the check fails on the untouched tip.
	NoSandbox bool     // Do not confine commands.
	NATS      NATS     // If its URL is set, attempts are made by the workers there.

	// Confirm, if set, is asked about each finished change before it lands.
	Confirm func(ctx context.Context, diff string) bool
	// Watch, if set, is told of each event, one at a time.
	Watch func(Event)
}

// Run runs the tasks of f. It always returns a report. The error is set if the run could not
// start or go on; tasks that merely failed are no error. When ctx ends, Run stops within seconds
// and keeps unfinished work.
func Run(ctx context.Context, f *tasks.File, o Options) (*Report, error) {
	return newRun(f, o, "").execute(ctx)
}

// Approve lands the change that a task of an earlier run was refused for. It asks no model, and
// is a run of its own with that run's settings. Options.Confirm is shown the diff and what the
// change breaks; if it is nil, the call is the approval.
//
// Every rule can be waived but protect, secret, fresh work and the check. The commit says which were.
func Approve(ctx context.Context, runID, taskID string, o Options) (*Report, error) {
	approval, err := answer.OpenApproval(ctx, runID, taskID)
	if err != nil {
		return &Report{Version: event.Version, Error: err.Error(), Tasks: []event.Result{}}, err
	}
	r := newRun(approval.File, Options{AllowRed: o.AllowRed, NoSandbox: o.NoSandbox, Confirm: o.Confirm, Watch: o.Watch}, event.Approve)
	r.approval = approval
	return r.execute(ctx)
}
