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
	"example.com/swarm/coordinator/internal/prepare"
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
	// Amendment is what a person adds to a task for one retry: Words for the agent, more paths in
	// Owns and Extends, another Agent, and the task File that defines the agents.
	Amendment = answer.Amendment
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
	// Show, if set, is given the diff of an approval or an undo at once, before any command runs.
	// Confirm is then given only what there is to say about that diff.
	Show func(diff string)
	// Watch, if set, is told of each event, one at a time.
	Watch func(Event)
}

// Run runs the tasks of f. It always returns a report. The error is set if the run could not
// start or go on; tasks that merely failed are no error. When ctx ends, Run stops within seconds
// and keeps unfinished work.
func Run(ctx context.Context, f *tasks.File, o Options) (*Report, error) {
	choices := prepare.Options{Only: o.Only, Again: o.Again}
	return newRun(f, choices, o).execute(ctx)
}

// Approve lands the change that a task of an earlier run was refused for. It asks no model, and
// is a run of its own with that run's settings. Options.Confirm is shown the diff and what the
// change breaks; if it is nil, the call is the approval.
//
// Every rule can be waived but protect, secret, fresh work and the check. The commit says which were.
func Approve(ctx context.Context, runID, taskID string, o Options) (*Report, error) {
	a, err := answer.Approve(ctx, runID, taskID, answer.Person{Show: o.Show, Confirm: o.Confirm})
	if err != nil {
		return notStarted(err)
	}
	return runAnswer(ctx, a, o)
}

// Retry makes new attempts at a task of an earlier run that did not succeed. The first starts on
// the newest tip, with the kept change in its worktree. It is a run of its own with the earlier
// run's settings, and every rule holds.
func Retry(ctx context.Context, runID, taskID string, with Amendment, o Options) (*Report, error) {
	a, err := answer.Retry(ctx, runID, taskID, with)
	if err != nil {
		return notStarted(err)
	}
	return runAnswer(ctx, a, o)
}

// Undo takes back a landed task of an earlier run, and the landed tasks that need it, in one
// commit that goes through the queue. It is a run of its own with one task, "undo-" and the id.
// Options.Confirm is shown the revert; if it is nil, the call is the consent.
func Undo(ctx context.Context, runID, taskID string, o Options) (*Report, error) {
	a, err := answer.Undo(ctx, runID, taskID, answer.Person{Show: o.Show, Confirm: o.Confirm})
	if err != nil {
		return notStarted(err)
	}
	// The task may be why the tip is red. The revert must pass the check all the same.
	o.AllowRed = true
	return runAnswer(ctx, a, o)
}

func runAnswer(ctx context.Context, a *answer.Answer, o Options) (*Report, error) {
	o.NATS = NATS{}
	r := newRun(a.File, a.Options, o)
	r.answer = a
	return r.execute(ctx)
}

func notStarted(err error) (*Report, error) {
	return &Report{Version: event.Version, Error: err.Error(), Tasks: []event.Result{}}, err
}
