// Package workspace provides a place to run a repository's code: a worktree at
// one commit, set up, with a sandbox around whatever runs in it.
//
// Start with [NewPool] and [Pool.Open].
package workspace

import (
	"context"
	"errors"
	"sync"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// Pool hands out the workspaces of one repository.
type Pool struct {
	Store   *gitops.Store
	Hide    []string // paths that no command may read
	Offline bool     // no command has the network, whatever asks for it

	boxes    *sandbox.Pool
	checkout string
	ignored  func() ([]string, error)
}

// NewPool opens the store of a target. Commands will be confined by host.
func NewPool(ctx context.Context, target *gitops.Target, host *sandbox.Host) (*Pool, error) {
	dir, err := cachedir.Find()
	if err != nil {
		return nil, err
	}
	store, err := gitops.Open(ctx, dir.Stores(), target)
	if err != nil {
		return nil, err
	}
	return &Pool{
		Store:    store,
		boxes:    &sandbox.Pool{Host: host},
		Hide:     append(target.Private(ctx), string(dir)),
		checkout: target.Checkout,
		ignored:  sync.OnceValues(func() ([]string, error) { return target.Ignored(ctx) }),
	}, nil
}

// Close ends the idle sandboxes and closes the store.
func (p *Pool) Close() error { return errors.Join(p.boxes.Close(), p.Store.Close()) }

// Workspace is a worktree that is ready for use.
type Workspace struct {
	*gitops.Worktree
	// SetupOutput is what setup printed, if it had to run.
	SetupOutput *string

	pool    *Pool
	commit  gitops.Hash
	sandbox tasks.Sandbox
	made    manifest
	copied  []string
}

// Open returns a workspace that holds commit, the result of the file's setup,
// and nothing else. Extra adds to the file's sandbox. If the setup fails, the
// error is a [*SetupError].
func (p *Pool) Open(ctx context.Context, commit gitops.Hash, f *tasks.File, extra tasks.Sandbox) (*Workspace, error) {
	tree, err := p.Store.Worktree()
	if err != nil {
		return nil, err
	}
	w := &Workspace{Worktree: tree, pool: p, commit: commit, sandbox: f.Sandbox.With(extra)}
	if err := w.prepare(ctx, f); err != nil {
		w.Release()
		return nil, err
	}
	return w, nil
}

// Box opens a sandbox around the workspace. Its commands see the variables in
// env, given as NAME=value.
func (w *Workspace) Box(ctx context.Context, env ...string) (*sandbox.Box, error) {
	return w.box(ctx, w.sandbox, env...)
}

func (w *Workspace) box(ctx context.Context, s tasks.Sandbox, env ...string) (*sandbox.Box, error) {
	cache, read := w.pool.Store.Folders()
	return w.pool.boxes.Open(ctx, sandbox.Policy{
		Dir: w.Dir, Cache: cache, Hide: w.pool.Hide,
		Read: append(read, s.Read...), Write: s.Write, Network: s.Network && !w.pool.Offline,
		Env: s.Env, Set: append([]string{"SWARM=1"}, env...),
	})
}

// Run runs one command in a sandbox of its own, and ends all that it started.
func (w *Workspace) Run(ctx context.Context, c sandbox.Command) (sandbox.Result, error) {
	return w.run(ctx, w.sandbox, c)
}

func (w *Workspace) run(ctx context.Context, s tasks.Sandbox, c sandbox.Command) (sandbox.Result, error) {
	box, err := w.box(ctx, s)
	if err != nil {
		return sandbox.Result{}, err
	}
	result, err := box.Run(ctx, c)
	return result, errors.Join(err, box.Close())
}

// Discard undoes all work in the workspace.
func (w *Workspace) Discard(ctx context.Context) error {
	return w.Reset(ctx, w.commit, func(path string) bool { return w.made.has(w.Dir, path) })
}
