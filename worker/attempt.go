package worker

import (
	"context"
	"fmt"
	"os"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/relay"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// attempt is a job that is under way.
type attempt struct {
	// These do not change once the work has begun.
	job    Job
	link   Link
	task   tasks.Task
	author author
	keys   *redact.Redactor
	models *model.Pool
	spaces *workspace.Pool
	store  *gitops.Store
	prover *proof.Prover
	space  *workspace.Workspace
	relay  *relay.Relay // It is nil unless the author is relayed.

	latest snapshot // The worktree as it was last committed.
	proven bool     // The last change that passed the proof was proven by its tests.

	prompt      string         // The first prompt of an outside agent.
	lastReply   string         // The agent's latest words.
	toldNotes   string         // The notes on its change that the agent was last told.
	lastRefused *refusedChange // The agent's latest change that was refused.
	lastWarning *rules.Refusal // What a model was last warned of, right after an edit.
	objections  []string       // The comments of each review that did not approve.
	usageLimit  *quota.Limit   // The usage limit that ended the attempt.
}

// refusedChange is a change that an agent handed in, with the reason why it was refused.
type refusedChange struct {
	commit  gitops.Hash
	refusal *rules.Refusal
}

func (w *Worker) newAttempt(job Job, link Link) *attempt {
	job.File = settingsFor(job)
	a := &attempt{
		job:    job,
		link:   link,
		task:   job.Brief.Task,
		author: authorOf(job),
		keys:   w.keys,
		models: &w.models,
		spaces: w.spaces,
		store:  w.spaces.Store,
	}
	a.prover = &proof.Prover{Spaces: w.spaces, File: job.File, Bench: link.Bench, Emit: a.emit}
	return a
}

// run opens a workspace, lets the author work in it, and keeps the work whatever happens.
func (a *attempt) run(ctx context.Context) (Outcome, error) {
	a.beginPhase(event.SettingUp, "")
	space, refusal, err := a.openWorkspace(ctx)
	if space == nil {
		return Outcome{Refusal: refusal}, err
	}
	a.space = space
	defer space.Release()
	if err := space.Begin(); err != nil {
		return Outcome{}, fmt.Errorf("prepare the worktree's git repository: %w", err)
	}

	a.beginPhase(event.Working, a.author.name)
	if a.author.converses() {
		refusal, err = a.converse(ctx)
	} else {
		refusal, err = a.runCommand(ctx)
	}
	for _, warning := range space.Warnings() {
		a.warn(warning)
	}

	// Work is saved even if the run has been interrupted.
	ctx = context.WithoutCancel(ctx)
	failed := refusal != nil || err != nil
	if failed {
		refusal = a.saveUnfinished(ctx, refusal)
	}
	commit := a.latest.commit
	if refusal != nil && err == nil && a.usageLimit == nil {
		commit, refusal = a.preferEarlierRefusal(refusal)
	}
	a.reportLeftOut(ctx, refusal)
	if refusal != nil {
		a.offerWayForward(refusal)
	}
	if failed && commit == a.job.Base {
		commit = a.strayInstead()
	}
	if commit == a.job.Base {
		commit = ""
	}
	return Outcome{Commit: commit, Refusal: refusal, Limit: a.usageLimit}, err
}

// openWorkspace returns a workspace at the job's base, or else why there is none.
func (a *attempt) openWorkspace(ctx context.Context) (*workspace.Workspace, *rules.Refusal, error) {
	space, refusal, err := a.prover.Open(ctx, a.job.Base, a.author.sandbox)
	tipIsRed := a.job.Checked != nil && a.job.Checked.Failure != nil
	if refusal == nil || !tipIsRed {
		return space, refusal, err
	}

	// The run allows a red tip, and this task may be the one that fixes the setup.
	a.notice("the setup fails on the tip, so the work begins without it")
	file := *a.job.File
	file.Setup = &tasks.Setup{}
	file.Services = nil
	space, err = a.spaces.Open(ctx, a.job.Base, &file, a.author.sandbox)
	return space, nil, err
}

// team returns the agents of the task file, ready to work in the attempt's worktree.
func (a *attempt) team() *agent.Team {
	file := a.job.File
	// The list is only for the prompt. A fault of the store shows when the change is judged.
	definers, _ := rules.CheckFiles(a.store, &a.job.Scope, a.job.Base, a.job.Base)
	return &agent.Team{
		Models:       a.models,
		Getenv:       os.Getenv,
		Agents:       file.Agents,
		Tools:        file.Tools,
		Commands:     file.Commands,
		Limits:       a.task.Limits,
		Dir:          a.space.Dir,
		Network:      a.hasNetwork(),
		Hosts:        a.sandbox().Hosts,
		Relief:       a.job.Relief,
		DefinesCheck: definers.Has,
		Linters:      a.space.Linters,
		Keys:         a.keys,
		Emit:         a.emit,
		Spent:        a.link.Spent,
	}
}

// sandbox returns all that the author's commands may reach.
func (a *attempt) sandbox() tasks.Sandbox { return a.job.File.Sandbox.With(a.author.sandbox) }

// hasNetwork reports whether the author's commands have the open network.
func (a *attempt) hasNetwork() bool { return a.sandbox().Network && !a.spaces.Offline }

// env returns the variables that tell a command which attempt it is part of.
func (a *attempt) env() []string {
	return append(workspace.TaskEnv(a.task), fmt.Sprint("SWARM_ATTEMPT=", a.job.Attempt))
}

// emit sends an event about this attempt to the coordinator, and remembers the agent's latest reply.
func (a *attempt) emit(e event.Event) {
	e.Task = a.task.ID
	e.Attempt = a.job.Attempt
	e.Text = a.keys.Text(e.Text)
	if e.Kind == event.Said && e.Role == event.Reply && e.Agent == "" {
		a.lastReply = e.Text
	}
	a.link.Emit(e)
}

func (a *attempt) beginPhase(phase event.Phase, agentName string) {
	a.emit(event.Event{Kind: event.PhaseBegan, Phase: phase, Text: agentName})
}

func (a *attempt) notice(text string) { a.emit(event.Event{Kind: event.Notice, Text: text}) }

func (a *attempt) warn(text string) { a.emit(event.Event{Kind: event.Warning, Text: text}) }
