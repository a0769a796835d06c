package workspace

import (
	"context"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

const slotVariable = "SWARM_SLOT"

// TaskEnv tells a command which task it is for, as NAME=value.
func TaskEnv(t tasks.Task) []string {
	if t.Item == "" {
		return []string{"SWARM_TASK=" + t.ID}
	}
	return []string{"SWARM_TASK=" + t.ID, "SWARM_ITEM=" + t.Item}
}

// Box opens a sandbox for an agent or a command that makes a change, with the
// file's services up. Nothing that it puts in a cache reaches a check. Its
// commands see the variables in env, given as NAME=value.
func (w *Workspace) Box(ctx context.Context, env ...string) (*sandbox.Box, error) {
	if err := w.seed(ctx); err != nil {
		return nil, err
	}
	box, err := w.box(ctx, w.sandbox, forWork, env...)
	if err != nil {
		return nil, err
	}
	failure, err := w.serve(ctx, box, true)
	if failure != nil {
		err = errors.New(failure.String())
	}
	if err != nil {
		return nil, errors.Join(err, box.Close())
	}
	return box, nil
}

// CheckBox opens a sandbox for commands whose result is believed. It has only
// the caches that setup and other checks fill, and no remembered test results.
// If a service does not come up, each command fails with its output.
func (w *Workspace) CheckBox(ctx context.Context, env ...string) (*sandbox.Box, error) {
	box, err := w.box(ctx, w.sandbox, forTests, env...)
	if err != nil {
		return nil, err
	}
	if _, err := w.serve(ctx, box, false); err != nil {
		return nil, errors.Join(err, box.Close())
	}
	return box, nil
}

// Run runs one command in a [Workspace.CheckBox] of its own, and ends all that it started.
func (w *Workspace) Run(ctx context.Context, c sandbox.Command) (sandbox.Result, error) {
	box, err := w.CheckBox(ctx)
	if err != nil {
		return sandbox.Result{}, err
	}
	result, err := box.Run(ctx, c)
	return result, errors.Join(err, box.Close())
}

func (w *Workspace) serve(ctx context.Context, box *sandbox.Box, borrow bool) (failure *sandbox.Result, err error) {
	for _, s := range w.file.Services {
		failure, err = box.Serve(ctx, sandbox.Service{Run: s.Run, Ready: s.Ready, Limit: w.file.Limits.Command, Borrow: borrow})
		if failure != nil || err != nil {
			break
		}
	}
	return failure, err
}

// purpose is what a sandbox is opened for.
type purpose int

const (
	forWork purpose = iota // an agent or a command that makes a change
	forSetup
	forTests // the check, or a task's test
)

func (w *Workspace) box(ctx context.Context, s tasks.Sandbox, use purpose, env ...string) (*sandbox.Box, error) {
	pool := w.pool
	trusted := use != forWork
	_, read := pool.Store.Folders()
	policy := sandbox.Policy{
		Dir: w.Dir, Cache: pool.turns.cache, Hide: pool.Hide, Retest: trusted, Tests: use == forTests,
		Read: slices.Concat(read, s.Read), Write: s.Write, Network: s.Network && !pool.Offline,
		Env: s.Env, Set: append([]string{"SWARM=1", fmt.Sprint(slotVariable, "=", w.slot)}, env...),
	}
	policy.Memory = w.file.Limits.Memory
	if w.key != "" {
		policy.Home, policy.Store = homeOf(w.Notes), pool.agentsCache+"-pnpm"
		for _, project := range pool.Project(w.commit).Visited(w.file.Check)[1:] {
			policy.Bin = slices.Insert(policy.Bin, 0, path.Join(project.Dir(), ".venv", "bin"))
		}
	}
	if w.shown != "" {
		policy.DirAs, policy.HomeAs = []string{w.shown}, filepath.Join(pool.agentsCache, "..", "home")
	} else if pool.checkout != "" {
		w.linkSiblings(s)
	}
	if !trusted {
		policy.Cache = pool.agentsCache
		if w.key != "" {
			policy.Read = append(policy.Read, pool.turns.cache) // an install may point into it
		}
		if w.shown != "" {
			// An agent starts at a path of its own, so that one which it has from another agent leads nowhere.
			policy.DirAs = []string{fmt.Sprint(w.shown, "-", w.Slot), w.shown}
		}
	}
	if use != forSetup && w.key != "" { // With no setup, nothing has been downloaded.
		w.restoreBuilt(ctx, policy.Cache)
	}
	return w.openBox(ctx, policy, s.Hosts)
}
