package proof

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// job is a command to run on a commit.
type job struct {
	commit  gitops.Hash
	command string
	extra   tasks.Sandbox
	env     []string
	limit   time.Duration
	ready   func(*workspace.Workspace) // called when only the command is left to do
	isCheck bool                       // it is the file's check: what it writes is noted, and a pass is remembered
	afresh  bool                       // it runs even if the tree is known to pass
}

// outcome is how a job ended.
type outcome struct {
	sandbox.Result                       // with the output that is fit to show
	setup          *workspace.SetupError // if so, the command has not run
	tests          results.Results
	took           time.Duration
	modified       []string
	created        []string
	recalled       bool // it has not run, since the tree is known to pass
}

// passed reports whether the command succeeded, and not by running nothing.
func (o outcome) passed() bool { return o.OK() && !o.tests.None() }

// run is the way of every run of check and of test.
func (p *Prover) run(ctx context.Context, j job) (outcome, error) {
	name := p.passName(j.commit)
	if !j.isCheck || name == "" {
		return p.execute(ctx, j)
	}
	if o, ok := p.Bench.recall(name, j.limit); ok && !j.afresh {
		return o, nil
	}
	o, err := p.execute(ctx, j)
	if err == nil {
		p.Bench.note(name, o)
	}
	return o, err
}

func (p *Prover) execute(ctx context.Context, j job) (outcome, error) {
	release, err := p.Bench.take(ctx)
	if err != nil {
		return outcome{}, err
	}
	defer release()
	space, err := p.Spaces.Open(ctx, j.commit, p.File, j.extra)
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		return outcome{Result: sandbox.Result{Code: 1, Output: failed.Output}, setup: failed}, nil
	} else if err != nil {
		return outcome{}, err
	}
	defer space.Release()
	request, err := results.Ask(space.Dir, j.command)
	if err != nil {
		return outcome{}, err
	}
	defer request.Close()

	j.ready(space)
	var o outcome
	began := time.Now()
	o.Result, err = space.Run(ctx, sandbox.Command{
		Script: results.Prologue + j.command, Env: j.env, Timeout: j.limit, Filter: request.Filter,
		Progress: func(line string) {
			p.Emit(event.Event{Kind: event.Acted, Text: fmt.Sprintf("still running: %.200s", line)})
		},
	})
	for _, warning := range space.Warnings() {
		p.Emit(event.Event{Kind: event.Warning, Text: warning})
	}
	if err != nil {
		return o, err
	}
	o.took = time.Since(began)
	tracked := func(name string) bool {
		_, err := p.Spaces.Store.ReadFile(j.commit, name)
		return err == nil
	}
	o.tests = request.Read(tracked, p.Spaces.Keys().Text)
	if j.isCheck {
		_, err = space.Commit(context.WithoutCancel(ctx), "", tasks.Task{}, func(edits []gitops.Edit) []gitops.Edit {
			for _, e := range edits {
				if e.Created {
					o.created = append(o.created, e.Path)
				} else {
					o.modified = append(o.modified, e.Path)
				}
			}
			return nil // nothing is stored
		})
		slices.Sort(o.created)
		o.modified = slices.Compact(slices.Sorted(slices.Values(append(o.modified, space.Undone()...))))
	}
	if undone := space.Undone(); len(undone) > 0 && !o.OK() {
		o.Output += fmt.Sprintf("\n[setup has changed %.200s, which git tracks, so that was undone; commit it, or have the command do it]", strings.Join(undone, ", "))
	}
	return o, err
}

// Open returns a workspace at commit, or else why there is none.
func (p *Prover) Open(ctx context.Context, commit gitops.Hash, extra tasks.Sandbox) (*workspace.Workspace, *rules.Refusal, error) {
	space, err := p.Spaces.Open(ctx, commit, p.File, extra)
	if failed, ok := errors.AsType[*workspace.SetupError](err); ok {
		return nil, p.setupFailed(failed), nil
	}
	if err == nil {
		p.setUp(space)
	}
	return space, nil, err
}

func (p *Prover) setUp(space *workspace.Workspace) {
	if space.SetupOutput != nil {
		p.Emit(event.Event{Kind: event.Ran, Name: event.Setup, OK: true, Text: *space.SetupOutput})
	}
}

func (p *Prover) setupFailed(failed *workspace.SetupError) *rules.Refusal {
	p.Emit(event.Event{Kind: event.Ran, Name: event.Setup, Text: failed.Output})
	return &rules.Refusal{Reason: event.ReasonSetup, Detail: fmt.Sprintf("The setup (%s) failed.", failed.Command), Output: failed.Output}
}
