// Package verify judges the commits of a checkout as swarm would judge one
// agent's change, and changes nothing there.
package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Options say what to judge, and by which rules.
type Options struct {
	Base      string      // a branch or commit; empty for the default branch
	File      *tasks.File // the settings, and one task: what the change may touch, and its test
	NoSandbox bool
	Emit      func(event.Event)
}

// Run judges the commits since the base, in the checkout around the current folder.
// Evidence backs a refusal. With an error, no judgement could be made.
func Run(ctx context.Context, o Options) (result event.Verified, evidence string, err error) {
	keys := agent.Keys(o.File.Agents)
	emit := o.Emit
	o.Emit = func(e event.Event) {
		e.Text = keys.Text(e.Text)
		emit(e)
	}
	v, err := judge(ctx, o, keys)
	switch {
	case err != nil:
		err = errors.New(keys.Text(err.Error()))
		return Stopped(err), "", err
	case v.Refusal != nil:
		return event.Verified{Version: event.Version, Reason: v.Refusal.Reason, Detail: keys.Text(v.Refusal.Detail)}, keys.Text(v.Refusal.Output), nil
	}
	return event.Verified{Version: event.Version, OK: true, Proven: v.Proven, Detail: keys.Text(v.Note)}, "", nil
}

// Stopped is the result when no judgement could be made.
func Stopped(err error) event.Verified {
	return event.Verified{Version: event.Version, Detail: err.Error()}
}

func judge(ctx context.Context, o Options, keys *redact.Redactor) (proof.Verdict, error) {
	span, err := gitops.Since(ctx, ".", o.Base)
	if err != nil {
		return proof.Verdict{}, err
	}
	host, err := sandbox.Choose(ctx, o.NoSandbox)
	if err != nil {
		return proof.Verdict{}, err
	}
	spaces, err := workspace.NewPool(ctx, span.Target, host.WithKeys(keys))
	if err != nil {
		return proof.Verdict{}, err
	}
	defer spaces.Close()

	o.Emit(event.Event{Kind: event.Notice, Text: fmt.Sprintf("Verifying %.8s against %s (%.8s)", span.Head, span.Name, span.Base)})
	if span.Dirty {
		o.Emit(event.Event{Kind: event.Warning, Text: "edits that are not committed are left out"})
	}
	if gaps := host.Gaps(); gaps != "" {
		o.Emit(event.Event{Kind: event.Warning, Text: gaps})
	}
	commit, err := spaces.Store.Squash(ctx, span)
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		return proof.Verdict{Refusal: &rules.Refusal{Reason: event.ReasonConflict, Detail: fmt.Sprintf("The change has a %v with %s; merge or rebase first.", conflict, span.Name)}}, nil
	} else if err != nil {
		return proof.Verdict{}, err
	} else if commit == span.Base {
		return proof.Verdict{Note: "There is no change since " + span.Name + "."}, nil
	}

	f, task, project := *o.File, o.File.Tasks[0], spaces.Project(span.Base)
	if f.Check == "" {
		around := project.Around(workspace.Standing(span.Target.Checkout))
		if f.Check = around.Check(); f.Check == "" {
			return proof.Verdict{}, fmt.Errorf("no check was given, and none was found on %s\nhint: name the command that must pass, with --check", span.Name)
		}
		o.Emit(event.Event{Kind: event.Notice, Text: "check: " + f.Check + " (detected)"})
		if warning := workspace.Partial(around); warning != "" {
			o.Emit(event.Event{Kind: event.Warning, Text: warning})
		}
	}
	claim := proof.Claim{
		Task: task, Change: rules.Change{Base: span.Base, Since: span.Base, Commit: commit},
		Scope: &rules.Scope{
			Owns: task.Owns, Extends: task.Extends, Protect: f.Protect, Tests: f.Tests,
			Check: f.Check, Lines: f.Limits.Lines, Bytes: f.Limits.Bytes, Flags: true,
		},
	}
	if refusal, err := rules.Inspect(ctx, spaces.Store, keys, claim.Scope, claim.Change); refusal != nil || err != nil {
		return proof.Verdict{Refusal: refusal}, err
	}
	return prove(ctx, &proof.Prover{Spaces: spaces, File: &f, Emit: o.Emit}, claim, span.Name)
}

// prove takes a change through what a worker and the queue would.
func prove(ctx context.Context, p *proof.Prover, c proof.Claim, base string) (proof.Verdict, error) {
	tip, err := p.Check(ctx, proof.Check{Commit: c.Change.Base, Limit: p.File.Limits.Check})
	if err != nil {
		return proof.Verdict{}, err
	}
	// A change may be what mends a red base, so that is no reason to stop.
	if tip.Failure != nil {
		p.Emit(event.Event{Kind: event.Warning, Text: fmt.Sprintf("the %s fails on %s, without the change", tip.Failure.Reason, base)})
	} else if warning := p.Warning(tip); warning != "" {
		p.Emit(event.Event{Kind: event.Warning, Text: warning})
	}
	v, err := p.Prove(ctx, c)
	if err != nil {
		return proof.Verdict{}, err
	}
	if v.Refusal != nil && (tip.Failure == nil || !mayBeTheChecksFault(v.Refusal, c.Task.Test, p.File.Check)) {
		return v, nil
	}
	failure, err := p.Rehearse(ctx, c, tip)
	if err != nil {
		return proof.Verdict{}, err
	}
	v.Refusal = cmp.Or(v.Refusal, failure)
	unrunnable := []event.Reason{event.ReasonSetup, event.ReasonCheck, event.ReasonBrokeTests}
	failsWithChange := slices.ContainsFunc([]*rules.Refusal{failure, v.Refusal}, func(r *rules.Refusal) bool {
		return r != nil && slices.Contains(unrunnable, r.Reason)
	})
	if tip.Failure != nil && failsWithChange {
		const text = "the %s fails on %s too, so the change may not be to blame:\n%s\n" +
			"hint: see that the check is right, and mend %[2]s first"
		return v, fmt.Errorf(text, tip.Failure.Reason, base, strings.TrimSpace(tip.Failure.Output))
	}
	return v, nil
}

// mayBeTheChecksFault reports whether a check that always fails could explain a refusal
// of the proof. It cannot if a test of the change's own has run and passed.
func mayBeTheChecksFault(r *rules.Refusal, test, check string) bool {
	testPassed := r.Reason == event.ReasonNoRed || r.Reason == event.ReasonWeakTest
	return !testPassed || test == "" || test == check
}
