// Package proof judges what a commit's tests are worth, by running them on
// trees made from it. It does not know who made the commit.
//
// Start with [Prover.Prove]. [Prover.Check] is the run that gates a push.
// Package results reads what a runner says, and package breaks makes the
// mistakes that tests have to notice.
package proof

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Prover runs one task file's commands on commits, each time in a worktree of
// its own, where no stray file or process can sway them. It is safe for
// concurrent use if Emit is.
type Prover struct {
	Spaces *workspace.Pool
	File   *tasks.File
	Bench  *Bench
	Emit   func(event.Event)
}

// Claim is a change that says it does a task.
type Claim struct {
	Task   tasks.Task
	Scope  *rules.Scope
	Change rules.Change
	Named  string   // the test command that the worker named, if any
	Env    []string // more variables for the commands, as NAME=value
	// OnlyRefusals is set for a change that a person is about to approve. Unless proof is required,
	// no break is tried, and no test is run whose result would only be noted.
	OnlyRefusals bool
}

// Verdict is what a change's tests are worth.
type Verdict struct {
	Refusal *rules.Refusal // why it may not land
	Proven  bool
	Note    string // for a person: how it was proven, or why not
}

// Prove runs the trials that apply to a change.
func (p *Prover) Prove(ctx context.Context, c Claim) (Verdict, error) {
	paths, err := p.Spaces.Store.Changed(c.Change.Base, c.Change.Commit)
	if err != nil {
		return Verdict{}, err
	}
	v, err := p.proveTests(ctx, c, paths)
	if v.Refusal != nil || err != nil {
		return v, err
	}
	refusal, err := p.runOldTests(ctx, c, paths)
	if refusal != nil || err != nil {
		return Verdict{Refusal: refusal}, err
	}
	return v, nil
}

// nameTheTests is the way forward for a change whose tests were taken for code.
const nameTheTests = "If one of its files is a test, list the project's test files under the task file's `tests` key."

// proveTests decides by which command a change is proven, and what follows if it is not.
func (p *Prover) proveTests(ctx context.Context, c Claim, paths []string) (Verdict, error) {
	if c.Task.Test == "" && c.Task.Run != "" {
		return Verdict{Note: "The task has no test."}, nil
	}
	if c.Task.Test == "" && p.skipsTrials(c) {
		return Verdict{Note: "A person approved it, and its new tests were not tried on the old code."}, nil
	}
	f, err := p.sort(c, paths, c.Task.Test)
	if err != nil {
		return Verdict{}, err
	}
	t := trial{prover: p, claim: c, command: c.Task.Test, extra: c.Task.Sandbox, files: f}
	if t.command == "" {
		if t.command, t.extra = p.File.Check, (tasks.Sandbox{}); c.Named != "" {
			if err := t.takeNamed(paths); err != nil {
				return Verdict{}, err
			}
		}
	}
	var v Verdict
	switch f := t.files; {
	case c.Task.Test != "", f.bringsTests() && len(f.code)+f.others > 0:
		v, err = t.prove(ctx)
	case len(f.code) == 0:
		return Verdict{Note: "It changes no code."}, nil
	default:
		v.Refusal = &rules.Refusal{Reason: event.ReasonNoRed, Detail: "It brings no tests. " + nameTheTests}
	}
	required := p.File.Proof == "required" && c.Task.Run == "" && len(t.files.code) > 0
	switch {
	case err != nil || v.Proven:
	case required && v.Refusal == nil:
		v.Refusal = &rules.Refusal{Reason: event.ReasonWeakTest, Detail: v.Note}
		fallthrough
	case required:
		v.Refusal.Detail += " Proof is required: a change to code needs a test that fails without it and checks what it gives."
	case v.Refusal != nil && c.Task.Test == "":
		v = Verdict{Note: v.Refusal.Detail}
	}
	return v, err
}

func (p *Prover) skipsTrials(c Claim) bool {
	return c.OnlyRefusals && p.File.Proof != "required"
}

// Needless is Prove for an empty change: the task's test must pass as it is.
func (p *Prover) Needless(ctx context.Context, c Claim) (*rules.Refusal, error) {
	t := trial{prover: p, claim: c, command: c.Task.Test, extra: c.Task.Sandbox}
	o, err := t.step(ctx, event.Green, c.Change.Base, c.Task.Limits.Check, outcome.passed)
	if err != nil || o.passed() {
		return nil, err
	}
	return t.refusal(event.ReasonAgent, o, "The agent changed nothing, and the test (%s) does not pass."), nil
}

// trial is the runs of one command on trees made from a change.
type trial struct {
	prover  *Prover
	claim   Claim
	command string
	extra   tasks.Sandbox
	files   files

	red, green outcome
}

// takeNamed uses the worker's command, if that is a run of tests.
func (t *trial) takeNamed(paths []string) error {
	f, err := t.prover.sort(t.claim, paths, t.claim.Named)
	if err != nil {
		return err
	}
	if runsTests(t.claim.Named, pathsOf(f.tests)) && len(f.code) >= min(1, len(t.files.code)) {
		t.command, t.extra, t.files = t.claim.Named, t.claim.Task.Sandbox, f
	} else if t.files.bringsTests() && t.claim.Named != t.command {
		t.prover.Emit(event.Event{Kind: event.Notice, Text: "the command that the worker named is not just a run of tests, so the check stands in for it"})
	}
	return nil
}

// prove wants the command to fail without the change, pass with it, and notice a break.
func (t *trial) prove(ctx context.Context) (Verdict, error) {
	if t.mendsTests() {
		if v, ok, err := t.proveMend(ctx); ok || err != nil {
			return v, err
		}
	}
	old, complete, err := t.oldCodeWithNewTests()
	if err != nil {
		return Verdict{}, err
	}
	if t.green, err = t.step(ctx, event.Green, t.claim.Change.Commit, t.claim.Task.Limits.Check, outcome.passed); err != nil {
		return Verdict{}, err
	}
	if !t.green.passed() {
		return t.notGreen(), nil
	}
	// A test that has no place in the old code, such as one inside a new source file, is red if it did not pass there.
	isRed := func(o outcome) bool {
		return !o.passed() || (!complete && len(t.green.tests.Passed().Missing(o.tests.Passed())) > 0)
	}
	if t.red, err = t.step(ctx, event.Red, old, t.hangLimit(), isRed); err != nil {
		return Verdict{}, err
	}
	if !isRed(t.red) {
		return t.notRed(), nil
	}
	if t.prover.skipsTrials(t.claim) {
		return t.proven(event.NoBreak), nil
	}
	return t.breakCode(ctx)
}

// oldCodeWithNewTests returns the tree of the red run. Complete is false if it has no
// place for some of the tests inside source files.
func (t *trial) oldCodeWithNewTests() (commit gitops.Hash, complete bool, err error) {
	store := t.prover.Spaces.Store
	change := t.claim.Change
	commit, err = store.Graft(change.Base, change.Commit, pathsOf(t.files.tests))
	if err != nil {
		return "", false, err
	}
	complete = true
	for _, inline := range t.files.inline {
		d, err := store.Diff(change.Base, change.Commit, inline.Path)
		if err != nil {
			return "", false, err
		}
		if d.Created || d.Opaque {
			complete = false
			continue
		}
		text, placed := parts.Tests(d.Path, d.Old).With(parts.Tests(d.Path, d.New))
		complete = complete && placed
		commit, err = store.Rewrite(commit, d.Path, text)
		if err != nil {
			return "", false, err
		}
	}
	return commit, complete, nil
}

func (t *trial) notGreen() Verdict {
	return Verdict{Refusal: t.refusal(event.ReasonNoGreen, t.green, "The test (%s) does not pass with the change, in a clean checkout that has no ignored files.")}
}

func (t *trial) notRed() Verdict {
	r := t.refusal(event.ReasonNoRed, t.red, "The test (%s) passes on the old code, so it proves nothing; it has to fail without the change.")
	if len(t.files.code)+t.files.others == 0 && len(t.files.tests) > 0 {
		r.Detail += fmt.Sprintf(" All that changed counts as tests: %.200s.", strings.Join(pathsOf(t.files.tests), ", "))
	}
	if !t.files.bringsTests() && len(t.files.code) > 0 {
		r.Detail += " The change brings no tests. " + nameTheTests
	}
	return Verdict{Refusal: r}
}

// step runs the command on a commit, and states whether that went as it must.
func (t *trial) step(ctx context.Context, name event.Step, commit gitops.Hash, limit time.Duration, must func(outcome) bool) (outcome, error) {
	o, err := t.run(ctx, name, commit, limit)
	if err == nil {
		t.state(name, o, must(o), "")
	}
	return o, err
}

func (t *trial) run(ctx context.Context, name event.Step, commit gitops.Hash, limit time.Duration) (outcome, error) {
	p := t.prover
	p.Emit(event.Event{Kind: event.Acted, Text: name + ": " + t.command})
	j := job{commit: commit, command: t.command, extra: t.extra, env: t.claim.Env, limit: limit, ready: p.setUp}
	if j.isCheck = t.command == p.File.Check && reflect.DeepEqual(t.extra, tasks.Sandbox{}); j.isCheck {
		j.env = nil // as the queue runs it, so that one result serves both
	}
	o, err := p.run(ctx, j)
	if o.TimedOut && name == event.Red && t.green.took > 0 {
		o.Hint = t.hangHint()
	}
	if o.OK() && !o.passed() && name != event.OldTests {
		o.Output += "\n[it ran no tests, so it has not passed]"
	}
	return o, err
}

func (t *trial) state(name event.Step, o outcome, ok bool, heading string) {
	t.prover.Emit(event.Event{Kind: event.Ran, Name: name, OK: ok, OfCheck: t.command == t.prover.File.Check && o.setup == nil && !o.recalled, Text: heading + o.String()})
}

// refusal takes a sentence with a place for the command.
func (t *trial) refusal(reason event.Reason, o outcome, detail string) *rules.Refusal {
	if o.setup != nil && reason != event.ReasonBrokeTests {
		return t.prover.setupFailed(o.setup)
	}
	return &rules.Refusal{Reason: reason, Detail: fmt.Sprintf(detail, t.command), Output: o.String()}
}
