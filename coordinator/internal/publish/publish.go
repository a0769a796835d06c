// Package publish knows where the work of a run goes: straight to the branch, or to a branch
// of its own that a pull request offers. The rest of a run sees only a [Destination].
package publish

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/record"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Destination is where the work of a run goes. Its methods are listed in the order in which a
// run first calls them.
type Destination interface {
	// Main returns the branch that the run names in its log and its report.
	Main() *branch.Branch
	// Start returns the commit that tasks are expected to start from.
	Start() gitops.Hash
	// VerifyStart makes sure that Start will not change any more. It may cost a check, so it is
	// only for a run that reads its tasks from that commit.
	VerifyStart(ctx context.Context) error

	// BranchOf returns the branch that a task lands on. Each branch gets a queue of its own.
	BranchOf(task tasks.Task) *branch.Branch
	// HasLanded reports whether a task was done when the run began.
	HasLanded(mark message.Mark) bool
	// CountAsDone makes a task count as done, though no trailer says so.
	CountAsDone(mark message.Mark)
	// InheritSaved brings over the changes that earlier runs saved for other branches.
	InheritSaved(ctx context.Context, wanted []Saved) error

	// Begin makes the branches ready to take tasks. The subject describes the run's first task.
	Begin(ctx context.Context, hasWork bool, subject string) error
	// OutOfReach reports whether a task is done, but not on the branch that others start from.
	OutOfReach(mark message.Mark) bool
	// Status returns what to call a task that has ended with this status on its branch.
	Status(mark message.Mark, again bool, status event.Status) event.Status
	// Finish offers what has landed. It returns the address of the pull request, if there is one.
	Finish(ctx context.Context, report *event.Report, subject string) (string, error)
}

// Saved names a change that an earlier run may have saved.
type Saved struct {
	Name  string
	Again bool // Its task is done in every run, whatever has landed before.
}

// Config is what a destination works with.
type Config struct {
	File   *tasks.File
	Target *gitops.Target
	Spaces *workspace.Pool
	Record *record.Recorder
	Keys   *redact.Redactor
	// Source names where the tasks come from: the task file, or else the first task.
	Source string
	// RemoteWorkers is true if attempts are made on other machines.
	RemoteWorkers bool
}

// Open fetches the branches that the run starts from.
func Open(ctx context.Context, config Config) (Destination, error) {
	if config.File.Land == "pr" {
		return openPullRequest(ctx, config)
	}
	store := config.Spaces.Store
	b, err := branch.Open(ctx, store, config.Target, store.Branch(), config.Target.Branch)
	if err != nil {
		return nil, err
	}
	return &direct{config: config, branch: b}, nil
}

// maxRaces is how often a push at the start of a run may lose to another push.
const maxRaces = 3

// createForWorkers creates the run's branch in a fork. Workers on other machines fetch only
// from the fork, which may lack the commit that the branch starts from.
func (c Config) createForWorkers(ctx context.Context, b *branch.Branch) error {
	if !c.RemoteWorkers || c.Target.Upstream == "" || b.Base == "" {
		return nil
	}
	for range maxRaces {
		if b.Git.Exists() {
			return nil
		}
		failure, err := c.checkAndBeginAt(ctx, b, b.Tip)
		if failure != "" {
			return fmt.Errorf("cannot create %s in the fork, where workers look for it: %s\n"+
				"hint: fix the branch that it starts from, or run without --nats", b.Name, failure)
		}
		if !errors.Is(err, gitops.ErrMoved) {
			return err
		}
	}
	return nil
}

// checkAndBeginAt checks a commit that is no task's change, and pushes it unless it fails.
func (c Config) checkAndBeginAt(ctx context.Context, b *branch.Branch, commit gitops.Hash) (failure string, err error) {
	failure, err = c.check(ctx, b, commit, c.Record.Emit)
	if failure != "" || err != nil {
		return failure, err
	}
	return "", b.BeginAt(ctx, commit)
}

// check runs the check on a commit that a branch is to start from, and says how it fails.
func (c Config) check(
	ctx context.Context, b *branch.Branch, commit gitops.Hash, emit func(event.Event),
) (string, error) {
	c.Record.Notice("checking what " + b.Name + " is to start from")
	prover := proof.Prover{Spaces: c.Spaces, File: c.File, Bench: proof.NewBench(1)}
	prover.Emit = func(e event.Event) {
		// If it were stated as a check of the queue, it would be taken for one of the untouched tip.
		if e.Kind == event.CheckEnded {
			emit(event.Event{Kind: event.Ran, Name: event.Check, OfCheck: true, OK: e.OK, Text: e.Text})
		}
	}
	checked, _, err := prover.Recheck(ctx, proof.Check{Commit: commit, Limit: c.File.Limits.Check})
	if checked.Failure == nil {
		return "", err
	}
	output := strings.TrimSpace(clip.Quote(checked.Failure.Output, 12))
	return fmt.Sprintf("the %s would fail:\n%s", checked.Failure.Reason, output), err
}
