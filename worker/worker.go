// Package worker makes one attempt at one task: it prepares a worktree, lets an
// agent or a command work in it, and verifies the result.
//
// It serves the coordinator, in this process or across a network, and has no
// use without it. Start with [Worker.Run], and then read attempt.go. A command
// runs once and is verified afterwards (command.go). A model or an ACP agent is
// verified each time that it finishes, and can fix a refusal (conversation.go).
package worker

import (
	"context"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Job is one attempt at a task. It is plain data.
type Job struct {
	// Attempt counts the task's attempts from 1.
	Attempt int
	// Base is the commit to start from.
	Base gitops.Hash
	// Since is the tip at which the task's first attempt began.
	Since gitops.Hash
	// Ahead is set if Base holds changes that still wait in the queue. The branch then
	// has only the parent of Base.
	Ahead bool `json:",omitempty"`
	// Checked is the latest check of a tip, if one has ended.
	Checked *proof.Checked `json:",omitempty"`
	// Relief is set if another agent would take over during a usage limit.
	Relief bool `json:",omitempty"`

	// File holds the task file's settings, without its tasks.
	File *tasks.File
	// Brief holds the task, and what its agent is told.
	Brief agent.Brief
	// Scope says what the task may touch.
	Scope rules.Scope
}

// Outcome is the result of a job. It is plain data. If it has neither a commit nor
// a refusal, there was nothing to change.
type Outcome struct {
	// Commit holds the work, finished or not, as a child of the job's Base.
	Commit gitops.Hash
	// Refusal says why the work may not land.
	Refusal *rules.Refusal
	// Limit is set beside Refusal if a usage limit ended the attempt.
	Limit *quota.Limit
}

// Link connects a running job to its coordinator.
type Link struct {
	// Emit receives the job's events.
	Emit func(event.Event)
	// Spent reports whether the run's budget, or the task's limit on tokens, is reached.
	Spent func() bool
	// Bench limits how many checks and tests run at once, and remembers those that passed. It may be nil.
	Bench *proof.Bench
}

// Worker runs any number of jobs at once, on one repository.
type Worker struct {
	spaces *workspace.Pool
	keys   *redact.Redactor
	models model.Pool
}

// New returns a worker that works in spaces. It redacts keys from its events, its
// refusals and its commit messages.
func New(spaces *workspace.Pool, keys *redact.Redactor) *Worker {
	return &Worker{spaces: spaces, keys: keys}
}

// Run makes the attempt. An error means that the whole run must stop, or has
// been stopped. The outcome then still holds the work so far.
func (w *Worker) Run(ctx context.Context, job Job, link Link) (Outcome, error) {
	outcome, err := w.newAttempt(job, link).run(ctx)
	if refusal := outcome.Refusal; refusal != nil {
		refusal.Detail = w.keys.Text(refusal.Detail)
		refusal.Output = w.keys.Text(refusal.Output)
	}
	if limit := outcome.Limit; limit != nil {
		limit.Words = w.keys.Text(limit.Words)
	}
	return outcome, err
}
