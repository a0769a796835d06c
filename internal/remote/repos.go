package remote

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/worker"
)

// repos opens repositories as jobs name them.
type repos struct {
	machine Machine
	keys    *redact.Redactor
	hide    []string // the files that let this worker into NATS
	named   []source // by the worker's flags

	mu   sync.Mutex
	open map[[2]string]*repo // by address and branch
}

// source is a repository that the worker was told to serve.
type source struct {
	address string // as it was given, so with any credentials
	*gitops.Target
}

type repo struct {
	spaces   *workspace.Pool
	worker   *worker.Worker
	checkout string
	tips     sync.Map // the gitops.Hash that was last fetched, by branch
}

func newRepos(ctx context.Context, s Server, m Machine, keys *redact.Redactor) (*repos, error) {
	r := &repos{machine: m, keys: keys, open: map[[2]string]*repo{}}
	for _, file := range []string{s.Credentials, s.Key} {
		if path, err := filepath.Abs(file); err == nil && file != "" {
			r.hide = append(r.hide, path)
		}
	}
	for _, address := range m.Allow.Repos {
		// With a branch named, a detached HEAD does no harm and no remote is called.
		target, err := gitops.Locate(ctx, address, "main")
		if err != nil {
			return nil, fmt.Errorf("--repo: %w", err)
		}
		r.named = append(r.named, source{address, target})
	}
	return r, nil
}

// fetch returns the repository of an order, with the job's base in its store.
func (r *repos) fetch(ctx context.Context, o *order) (*repo, error) {
	found, err := r.get(context.WithoutCancel(ctx), o) // it outlives the job
	if err != nil {
		return nil, err
	}
	file := o.Job.File
	if copies := file.Sandbox.With(o.Job.Brief.Task.Sandbox).With(file.Agents[doer(o.Job)].Sandbox).Copy; len(copies) > 0 && found.checkout == "" {
		return nil, &denial{"has a sandbox.copy", "--repo and the path of a checkout to copy from"}
	}
	store := found.spaces.Store
	landed := o.Job.Base
	if o.Job.Ahead {
		landed = o.Tip
	}
	tip, err := found.tip(ctx, o, landed)
	if err != nil {
		return nil, fmt.Errorf("%w\nhint: every worker needs read access to the repository, at the address that the coordinator uses", err)
	}
	if !store.Contains(ctx, tip, landed) || !store.Contains(ctx, landed, o.Job.Since) {
		return nil, fmt.Errorf("%s at %s does not have commit %.8s\nhint: make sure that this address means the same repository on every machine", o.Branch, o.Repo, landed)
	}
	if o.Job.Ahead {
		if base, err := store.Unbundle(ctx, o.Base, landed); err != nil || base != o.Job.Base {
			return nil, fmt.Errorf("cannot take in the changes that the job builds on: %w", cmp.Or(err, fs.ErrInvalid))
		}
	}
	return found, nil
}

// tip fetches the branch of an order. If the remote has answered before and does not
// now, the last known tip will do if it has the commit that is needed.
func (r *repo) tip(ctx context.Context, o *order, needed gitops.Hash) (gitops.Hash, error) {
	store := r.spaces.Store
	branch := store.Branch()
	if o.Branch != o.Target {
		branch = branch.Fork(o.Branch)
	}
	last, reached := r.tips.Load(o.Branch)
	once := ctx
	if reached {
		once = outage.Within(ctx, 0)
	}
	for wait := new(outage.Wait); ; {
		tip, err := branch.Fetch(once)
		switch {
		case err == nil:
			r.tips.Store(o.Branch, tip)
			return tip, nil
		case reached && store.Contains(ctx, last.(gitops.Hash), needed):
			return last.(gitops.Hash), nil
		case !reached || !wait.Again(ctx, err):
			return "", err
		}
	}
}

func (r *repos) get(ctx context.Context, o *order) (*repo, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := [2]string{o.Repo, o.Target}
	if found := r.open[key]; found != nil {
		return found, nil
	}
	target, err := r.locate(ctx, o)
	if err != nil {
		return nil, err
	}
	spaces, err := workspace.NewPool(ctx, target, r.machine.Host.WithKeys(r.keys))
	if err != nil {
		return nil, err
	}
	spaces.Hide, spaces.Offline = append(spaces.Hide, r.hide...), !r.machine.Allow.Sandbox.Network
	r.open[key] = &repo{spaces: spaces, worker: worker.New(spaces, r.keys), checkout: target.Checkout}
	return r.open[key], nil
}

// locate finds the repository of an order. Only a checkout that the worker was
// given counts as one: a job may not borrow another's settings or ignored files.
func (r *repos) locate(ctx context.Context, o *order) (*gitops.Target, error) {
	address, checkout := o.Repo, ""
	if filepath.IsAbs(address) {
		address = "file://" + strings.ReplaceAll(address, "%", "%25") // the repository itself, not its upstream
	}
	if len(r.named) > 0 {
		i := slices.IndexFunc(r.named, func(s source) bool {
			return sameRepo(s.URL, o.Repo) || sameRepo(s.Upstream, o.Repo) || sameRepo(s.Checkout, o.Repo)
		})
		if i < 0 {
			return nil, &denial{"is for a repository that this worker does not serve", "--repo " + o.Repo}
		}
		if s := r.named[i]; sameRepo(s.URL, o.Repo) && !sameRepo(s.Checkout, o.Repo) {
			address = s.address
		} else { // the checkout itself, or what it fetches from while it pushes to a fork
			checkout = s.Checkout
		}
	}
	target, err := gitops.Locate(ctx, address, o.Target)
	if err == nil && checkout != "" {
		target.Checkout = checkout
	}
	return target, err
}

func sameRepo(ours, theirs string) bool {
	plain := func(address string) string {
		address = strings.TrimPrefix(withoutLogin(address), "file://")
		if path, err := filepath.EvalSymlinks(address); err == nil && filepath.IsAbs(address) {
			return path
		}
		return strings.TrimSuffix(strings.TrimRight(address, "/"), ".git")
	}
	return ours != "" && plain(ours) == plain(theirs)
}

// close lets go of every store, so that it can be packed or cleaned. No job may
// be under way.
func (r *repos) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for key, found := range r.open {
		_ = found.spaces.Close()
		delete(r.open, key)
	}
}
