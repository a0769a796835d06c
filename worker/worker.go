// Package worker makes one attempt at one task: it prepares a worktree, lets an
// agent or a command work in it, and verifies what comes out.
//
// It serves the coordinator, in this process or across a network, and has no
// use without it. Start with [Worker.Run].
package worker

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/script"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Job is one attempt at a task. It is plain data.
type Job struct {
	Attempt int         // from 1
	Base    gitops.Hash // the commit to start from
	Since   gitops.Hash // the tip when the task's first attempt began
	// Ahead is set if the branch has only the parent of Base, which holds changes
	// that still wait in the queue.
	Ahead bool `json:",omitempty"`
	// Checked is the latest check of a tip, if one has ended.
	Checked *proof.Checked `json:",omitempty"`
	// Relief is set if another agent would take over during a usage limit.
	Relief bool `json:",omitempty"`

	File  *tasks.File // the task file's settings, without its tasks
	Brief agent.Brief // the task, and what its agent is told
	Scope rules.Scope // what it may touch
}

// Outcome is what came of a job. It is plain data. With neither a commit nor a
// refusal, there was nothing to change.
type Outcome struct {
	Commit  gitops.Hash    // the work, finished or not, as a child of the job's Base
	Refusal *rules.Refusal // why it may not land
	Limit   *quota.Limit   // set beside Refusal if a usage limit ended the attempt
}

// Link is a running job's line to its coordinator.
type Link struct {
	Emit  func(event.Event)
	Spent func() bool  // reports that the run's budget is reached
	Bench *proof.Bench // bounds the runs of check and test, and remembers passes; may be nil
}

// Worker runs any number of jobs at once, on one repository.
type Worker struct {
	spaces *workspace.Pool
	keys   *redact.Redactor
	models model.Pool
}

// New returns a worker that works in spaces, and keeps keys out of all that it
// says and makes.
func New(spaces *workspace.Pool, keys *redact.Redactor) *Worker {
	return &Worker{spaces: spaces, keys: keys}
}

// Run makes the attempt. An error means that the whole run must stop, or has
// been stopped; the outcome then still holds the work so far.
func (w *Worker) Run(ctx context.Context, job Job, link Link) (Outcome, error) {
	a := &attempt{job: job, link: link, task: job.Brief.Task, keys: w.keys, models: &w.models, store: w.spaces.Store, offline: w.spaces.Offline}
	a.prover = &proof.Prover{Spaces: w.spaces, File: job.File, Bench: link.Bench, Emit: a.emit}
	outcome, err := a.run(ctx)
	if r := outcome.Refusal; r != nil {
		r.Detail, r.Output = w.keys.Text(r.Detail), w.keys.Text(r.Output)
	}
	if limit := outcome.Limit; limit != nil {
		limit.Words = w.keys.Text(limit.Words)
	}
	return outcome, err
}

// attempt is a job under way.
type attempt struct {
	job     Job
	link    Link
	task    tasks.Task
	keys    *redact.Redactor
	models  *model.Pool
	store   *gitops.Store
	prover  *proof.Prover
	space   *workspace.Workspace
	offline bool // no command has the network, whatever asks for it

	commit     gitops.Hash    // the latest snapshot; Base if it was empty
	proven     bool           // by its tests, when it was last judged
	work       workspace.Work // what that snapshot found
	litter     []string       // what it lacks of the task's paths, since the check writes that
	heavy      *rules.Refusal // set if it lacks files for their size
	told       string         // the last leftOut that the agent has heard
	refused    *refused       // the agent's latest change that was
	objections []string       // of each review
	words      string         // the agent's latest
	prompt     string         // an outside agent's first
	limit      *quota.Limit   // that ended the attempt
}

type refused struct {
	why    *rules.Refusal
	commit gitops.Hash
}

func (a *attempt) run(ctx context.Context) (Outcome, error) {
	name, command, extra := a.doer()
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.SettingUp})
	space, refusal, err := a.prover.Open(ctx, a.job.Base, extra)
	if tip := a.job.Checked; refusal != nil && tip != nil && tip.Failure != nil { // a red tip is allowed, and this task may mend it
		a.emit(event.Event{Kind: event.Notice, Text: "the setup fails on the tip, so the work begins without it"})
		bare := *a.job.File
		bare.Setup, bare.Services, refusal = &tasks.Setup{}, nil, nil
		space, err = a.prover.Spaces.Open(ctx, a.job.Base, &bare, extra)
	}
	if space == nil {
		return Outcome{Refusal: refusal}, err
	}
	a.space = space
	defer space.Release()
	if err := space.Begin(); err != nil {
		return Outcome{}, fmt.Errorf("prepare the worktree's git repository: %w", err)
	}

	a.emit(event.Event{Kind: event.PhaseBegan, Phase: event.Working, Text: name})
	if a.converses() {
		refusal, err = a.runAgent(ctx, name)
	} else {
		refusal, err = a.runCommand(ctx, name, command)
	}
	if refusal != nil || err != nil {
		refusal = a.keep(context.WithoutCancel(ctx), refusal)
	}
	if refusal != nil && err == nil && a.refused != nil && a.limit == nil {
		refusal = a.unmended(refusal)
	}
	if len(a.litter) > 0 {
		a.emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("left out, since the check writes it too: %.200s; a file that owns names in full does land", strings.Join(a.litter, ", "))})
	}
	for _, note := range append(a.notes(), a.saveStrays(context.WithoutCancel(ctx))...) {
		a.emit(event.Event{Kind: event.Warning, Text: note})
		if refusal != nil && !strings.Contains(refusal.Detail, note) {
			refusal.Detail += " Also, " + note + "."
		}
	}
	if a.commit == a.job.Base && (refusal != nil || err != nil) {
		a.commit = a.strayInstead()
	}
	if a.commit == a.job.Base {
		a.commit = ""
	}
	return Outcome{a.commit, refusal, a.limit}, err
}

// doer returns the agent of this attempt, the command that does the work if no
// model does, and what they add to the sandbox.
func (a *attempt) doer() (name, command string, extra tasks.Sandbox) {
	if a.task.Run != "" {
		return "", a.task.Run, a.task.Sandbox
	}
	name = a.task.Agent[min(a.job.Attempt, len(a.task.Agent))-1]
	settings := a.job.File.Agents[name]
	return name, settings.Program(), a.task.Sandbox.With(settings.Sandbox).With(tasks.Sandbox{Network: settings.Program() != ""})
}

// converses reports whether the doer can be told of a refusal, and mend it.
func (a *attempt) converses() bool {
	name, command, _ := a.doer()
	return command == "" || a.job.File.Agents[name].ACP != ""
}

// maker names the model that does the work, or else the outside agent.
func (a *attempt) maker() string {
	name, command, _ := a.doer()
	if command == "" {
		return cmp.Or(a.job.File.Agents[name].Model, os.Getenv("SWARM_MODEL"))
	}
	if programs := script.Programs(command); name == "default" && len(programs) > 0 {
		return path.Base(programs[0])
	}
	return name
}

func (a *attempt) compose(summary string, v proof.Verdict) string {
	return a.keys.Text(message.Notes{Proven: v.Proven, Proof: v.Note, Agent: a.maker()}.Onto(message.Compose(a.task, summary)))
}

func (a *attempt) snapshot(ctx context.Context, summary string) error {
	work, err := a.space.Commit(ctx, a.compose(summary, proof.Verdict{}), a.task, func(edits []gitops.Edit) []gitops.Edit {
		if tip := a.job.Checked; tip != nil {
			a.litter = nil
			edits = slices.DeleteFunc(edits, func(e gitops.Edit) bool {
				wrote := tip.Wrote(a.task, e.Path)
				if wrote && (a.task.Owns.Match(e.Path) || a.task.Extends.Match(e.Path) || len(a.task.Owns)+len(a.task.Extends) == 0) {
					a.litter = append(a.litter, e.Path)
				}
				return wrote
			})
		}
		edits, a.heavy = a.job.Scope.Afford(edits)
		return edits
	})
	if err == nil {
		a.commit, a.work = work.Commit, work
	}
	return err
}

// keep saves work that did not succeed before the worktree is wiped. If that
// fails, the files are set aside and the refusal says where.
func (a *attempt) keep(ctx context.Context, refusal *rules.Refusal) *rules.Refusal {
	err := a.snapshot(ctx, "")
	if err == nil {
		if refusal != nil && (a.heavy != nil || len(a.work.Conflicts) > 0) {
			refusal.Final = true // what is kept is not the whole change
		}
		_ = a.space.Discard(ctx) // the next user of the worktree does it again
		return refusal
	}
	dir, errRescue := a.space.Rescue()
	if errRescue != nil {
		dir = a.space.Dir
	}
	detail := fmt.Sprintf("The work could not be saved (%v); its files are in %s.", err, dir)
	a.emit(event.Event{Kind: event.Warning, Text: detail})
	if refusal == nil {
		refusal = &rules.Refusal{Reason: event.ReasonAgent}
	}
	refusal.Detail = detail
	return refusal
}

func (a *attempt) emit(e event.Event) {
	e.Task, e.Attempt, e.Text = a.task.ID, a.job.Attempt, a.keys.Text(e.Text)
	if e.Kind == event.Said && e.Role == event.Reply && e.Agent == "" {
		a.words = e.Text
	}
	a.link.Emit(e)
}

// env tells a command which attempt it is part of.
func (a *attempt) env() []string {
	return append(workspace.TaskEnv(a.task), fmt.Sprint("SWARM_ATTEMPT=", a.job.Attempt))
}
