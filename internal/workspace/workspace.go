// Package workspace provides a place to run a repository's code: a worktree at
// one commit, set up, with a sandbox around whatever runs in it.
//
// Start with [NewPool] and [Pool.Open]. setup.go decides when setup runs, and
// box.go what commands may reach.
package workspace

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// Pool hands out the workspaces of one repository.
type Pool struct {
	Store   *gitops.Store
	Hide    []string // paths that no command may read
	Offline bool     // no command has the network, whatever asks for it
	// SetupProgress, if set, is told now and then what a long setup last printed.
	SetupProgress func(lastLine string)

	boxes    *sandbox.Pool
	checkout string
	shown    string // where commands see every worktree; empty without namespaces
	ignored  func() ([]string, error)

	agentsCache string
	turns       turns
	stamps      sync.Map // of paths outside the tree
	gaps        sync.Map // The limits on the network that the user has been warned of.

	mu        sync.Mutex
	lastBulky int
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
	cache, _ := store.Folders()
	return &Pool{
		Store:       store,
		boxes:       &sandbox.Pool{Host: host, Linger: time.Second}, // for slower work, a new one costs little
		Hide:        append(target.Private(ctx), string(dir)),
		checkout:    target.Checkout,
		shown:       shownAt(target, host),
		agentsCache: cache,
		turns:       turns{cache: cache + "-trusted"},
		ignored:     sync.OnceValues(func() ([]string, error) { return target.Ignored(ctx) }),
	}, nil
}

// Keys returns the keys that are taken out of the output of the pool's commands.
func (p *Pool) Keys() *redact.Redactor { return p.boxes.Host.Keys() }

// Close ends the idle sandboxes, gives back disk space and closes the store. No workspace may be in use.
func (p *Pool) Close() error {
	err := p.boxes.Close()
	p.shrink()
	return errors.Join(err, p.Store.Close())
}

// Workspace is a worktree that is ready for use.
type Workspace struct {
	*gitops.Worktree
	// SetupOutput is what setup printed, if it had to run.
	SetupOutput *string

	pool    *Pool
	slot    int // what its commands get as SWARM_SLOT
	commit  gitops.Hash
	file    *tasks.File
	sandbox tasks.Sandbox
	shown   string // where commands see it, if not at Dir
	key     string // of its setup; empty if there is none
	made    manifest
	copied  []string

	warnings warnings

	built    []*built
	builtFor string // the cache of its first sandbox
}

// Open returns a workspace that holds commit, the result of the file's setup,
// and nothing else. Extra adds to the file's sandbox. If the setup fails, the
// error is a [*SetupError].
func (p *Pool) Open(ctx context.Context, commit gitops.Hash, f *tasks.File, extra tasks.Sandbox) (*Workspace, error) {
	return p.open(ctx, commit, f, f.Sandbox.With(extra), 0)
}

// open can make a workspace whose setup runs for another's slot. Zero stands for its own.
func (p *Pool) open(ctx context.Context, commit gitops.Hash, f *tasks.File, s tasks.Sandbox, slot int) (*Workspace, error) {
	tree, err := p.Store.Worktree()
	if err != nil {
		return nil, err
	}
	w := &Workspace{Worktree: tree, pool: p, slot: cmp.Or(slot, tree.Slot), commit: commit, file: f, sandbox: s}
	if p.boxes.Host.CanShow(p.shown, w.sandbox.Write) {
		w.shown = p.shown
	}
	if err := w.prepare(ctx); err != nil {
		w.Release()
		return nil, err
	}
	return w, nil
}

// Linters returns the commands of the linters and formatters that the project has set up.
func (w *Workspace) Linters() (commands []string) {
	for _, linter := range w.pool.Project(w.commit).LintersOf(w.file.Check) {
		commands = append(commands, linter.Command)
	}
	return commands
}

// Release gives the workspace back. Its sandboxes must have been closed.
func (w *Workspace) Release() {
	w.saveBuilt()
	w.Worktree.Release()
}

// Discard undoes all work in the workspace.
func (w *Workspace) Discard(ctx context.Context) error {
	w.saveBuilt()
	return w.Reset(ctx, w.commit, func(path string) bool { return w.made.has(w.Dir, path) })
}
