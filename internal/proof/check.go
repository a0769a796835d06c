package proof

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/advice"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Check asks whether the file's check passes on a commit.
type Check struct {
	Commit  gitops.Hash
	Changes []Change // those that it holds, oldest first; none for an untouched tip
	Limit   time.Duration
	// Rewrites are the tracked files that the check changes on the untouched
	// tip. With Changes, a change to any other is a failure.
	Rewrites []string
	// Known is the latest check of a tip. It saves checking the one below Changes,
	// even if that is newer, as long as they have the same test files.
	Known   Checked
	Afresh  bool // run it even if the tree is known to pass
	MayLose bool // a person has allowed the changes to lose tests
}

// Change is one task's commit in a [Check].
type Change struct {
	Task         string
	Owns         tasks.Globs
	Base, Commit gitops.Hash
}

// Checked is what came of a [Check]. It is plain data.
type Checked struct {
	Commit   gitops.Hash    `json:"commit"`
	Failure  *rules.Refusal `json:"failure,omitempty"`  // nil if it passed
	Modified []string       `json:"modified,omitempty"` // the tracked files that it or its setup changed
	Created  []string       `json:"created,omitempty"`  // the files that it left, and that git does not ignore; both are sorted
	Passed   results.Passed `json:"passed,omitempty"`   // none if the runner's results cannot be read
	NoTests  bool           `json:"no_tests,omitempty"` // the runner said that it ran none
	Took     time.Duration  `json:"took"`
	CPU      time.Duration  `json:"cpu"`
	Recalled bool           `json:"-"` // it has not run, since the tree is known to pass
	// Skipped tells a skipped case that got another number from one that is lost.
	Skipped results.Passed `json:"skipped,omitempty"`
}

// lostIn returns the tests that passed here and do not pass in a later check.
func (c *Checked) lostIn(later Checked) results.Passed {
	before := results.Run{Passed: c.Passed, Skipped: c.Skipped}
	return before.Lost(results.Run{Passed: later.Passed, Skipped: later.Skipped})
}

// Wrote reports whether a file in a task's worktree is the check's doing, if this
// was a check of the tip. A task can claim a new one by its very name, and a
// tracked one by any right to it.
func (c *Checked) Wrote(t tasks.Task, path string) bool {
	if _, created := slices.BinarySearch(c.Created, path); created {
		return !slices.Contains(t.Owns, path) && !slices.Contains(t.Extends, path)
	}
	_, modified := slices.BinarySearch(c.Modified, path)
	return modified && len(t.Owns)+len(t.Extends) > 0 && !t.Owns.Match(path) && !t.Extends.Match(path)
}

// Check runs the check, and states it as events. With changes, it also fails if
// a test that passes on the tip below them no longer does. Only then, or if Known
// is out of date, does it take more than one run.
func (p *Prover) Check(ctx context.Context, c Check) (Checked, error) {
	return checking{prover: p, check: c, emit: p.Emit}.judge(ctx)
}

// Recheck is Check, and runs once more if the command fails. It is flaky if it then passes.
func (p *Prover) Recheck(ctx context.Context, c Check) (checked Checked, flaky bool, err error) {
	return checking{prover: p, check: c, emit: p.Emit}.rejudge(ctx)
}

// Rehearse is Check for a worker's own change, and states it as steps of its task.
// A check that fails is run again, in case it is flaky. The tip may be the zero value, at the cost of a run.
func (p *Prover) Rehearse(ctx context.Context, c Claim, tip Checked) (*rules.Refusal, error) {
	check := Check{
		Commit: c.Change.Commit, Changes: []Change{{Task: c.Task.ID, Owns: c.Task.Owns, Base: c.Change.Base, Commit: c.Change.Commit}},
		Limit: c.Task.Limits.Check, Rewrites: tip.Modified, Known: tip,
	}
	checked, _, err := checking{prover: p, check: check, emit: p.asSteps, claim: &c}.rejudge(ctx)
	return checked.Failure, err
}

// BaseIsGreen reports whether the check passes without a worker's change. Afresh, it
// takes no earlier pass for that.
func (p *Prover) BaseIsGreen(ctx context.Context, c Claim, afresh bool) (bool, error) {
	if c.Change.Base == "" {
		return true, nil
	}
	checked, err := checking{prover: p, check: Check{Limit: c.Task.Limits.Check}, emit: p.asSteps}.again(ctx, c.Change.Base, nil, afresh)
	return err == nil && checked.Failure == nil, err
}

// asSteps states a check as a step of a task.
func (p *Prover) asSteps(e event.Event) {
	switch e.Kind {
	case event.CheckStarted:
		p.Emit(event.Event{Kind: event.Acted, Text: "check: " + p.File.Check})
	case event.CheckEnded:
		p.Emit(event.Event{Kind: event.Ran, Name: event.Check, OfCheck: true, OK: e.OK, Text: e.Text})
	}
}

// advise adds to a refusal the owns with which the old tests would be the task's to change.
func (p *Prover) advise(r *rules.Refusal, c Claim) *rules.Refusal {
	r.Detail = strings.TrimSpace(r.Detail + "\n" + c.Scope.Suggest(p.Spaces.Store, c.Change))
	return r
}

// checking is a Check under way.
type checking struct {
	prover *Prover
	check  Check
	emit   func(event.Event)
	claim  *Claim // set for a worker's own change, whose refusal may advise owns
}

func (k checking) rejudge(ctx context.Context) (checked Checked, flaky bool, err error) {
	checked, err = k.judge(ctx)
	if err != nil || checked.Failure == nil || checked.Failure.Reason != event.ReasonCheck {
		return checked, false, err
	}
	checked, err = k.judge(ctx)
	return checked, err == nil && checked.Failure == nil, err
}

func (k checking) judge(ctx context.Context) (Checked, error) {
	c := k.check
	var names []string
	for _, change := range c.Changes {
		names = append(names, change.Task)
	}
	o, ended, err := k.run(ctx, c.Commit, names, c.Afresh)
	if err != nil {
		return Checked{}, err
	}
	checked := k.checked(c.Commit, o)
	if checked.Failure == nil && len(c.Changes) > 0 {
		if unexpected := slices.DeleteFunc(slices.Clone(o.modified), func(name string) bool { return slices.Contains(c.Rewrites, name) }); len(unexpected) > 0 {
			detail := fmt.Sprintf("With this change the check rewrites %s, or its setup does, so what passed is not what would be pushed.", strings.Join(unexpected, ", "))
			checked.Failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: detail, Output: o.Output}
		} else if checked.Failure, err = k.lost(ctx, checked, names); err != nil {
			k.emit(event.Event{Kind: event.CheckDropped, Tasks: names})
			return Checked{}, err
		}
	}
	ended(checked.Failure)
	return checked, nil
}

// run runs the check once. The caller says how that ended.
func (k checking) run(ctx context.Context, commit gitops.Hash, names []string, afresh bool) (o outcome, ended func(*rules.Refusal), err error) {
	started := false
	o, err = k.prover.run(ctx, job{commit: commit, command: k.prover.File.Check, limit: k.check.Limit, isCheck: true, afresh: afresh, ready: func(*workspace.Workspace) {
		started = true
		k.emit(event.Event{Kind: event.CheckStarted, Tasks: names})
	}})
	if err != nil && started {
		k.emit(event.Event{Kind: event.CheckDropped, Tasks: names})
	}
	if o.TimedOut {
		o.Hint = advice.TimeLimit(ctx, k.check.Limit)
	}
	return o, func(failure *rules.Refusal) {
		e := event.Event{Kind: event.CheckEnded, Tasks: names, OK: failure == nil}
		if failure != nil {
			if e.Text = failure.Output; o.OK() {
				e.Text = failure.Detail
			}
		}
		if started {
			k.emit(e)
		}
	}, err
}

// again runs the check only to see which tests pass.
func (k checking) again(ctx context.Context, commit gitops.Hash, names []string, afresh bool) (Checked, error) {
	o, ended, err := k.run(ctx, commit, names, afresh)
	if err != nil {
		return Checked{}, err
	}
	checked := k.checked(commit, o)
	ended(checked.Failure)
	return checked, nil
}

func (k checking) checked(commit gitops.Hash, o outcome) Checked {
	checked := Checked{
		Commit: commit, Modified: o.modified, Created: o.created,
		Passed: o.tests.Passed(), Skipped: o.tests.Skipped(), NoTests: o.tests.None(),
		Took: o.took, CPU: o.CPU, Recalled: o.recalled,
	}
	switch {
	case o.setup != nil:
		checked.Failure = &rules.Refusal{Reason: event.ReasonSetup, Detail: fmt.Sprintf("The setup (%s) fails with this change.", o.setup.Command), Output: o.Output}
	case !o.OK():
		checked.Failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: fmt.Sprintf("The check (%s) fails with this change.", k.prover.File.Check), Output: o.String()}
	}
	return checked
}

// Warning says what is amiss with a check that passed on an untouched tip, if anything is.
func (p *Prover) Warning(tip Checked) string {
	if tip.Failure != nil || !tip.NoTests {
		return ""
	}
	return fmt.Sprintf("the check (%s) runs no tests on the untouched tip, so it would pass a change that breaks the code\n"+
		"hint: if the project has tests, give a check that runs them", p.File.Check)
}
