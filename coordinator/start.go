package coordinator

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/remote"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/worker"
)

// start finds out all that could stop the run, before anything is spent.
func (r *run) start(ctx context.Context) error {
	listed := slices.ContainsFunc(r.file.Tasks, isList)
	if !listed {
		if err := r.plan(); err != nil {
			return err
		}
	}
	if _, err := outage.Limit(); err != nil {
		return err
	}
	warn := func(text string) { r.sayEarly(event.Warning, text) }
	host, err := r.open(outage.Within(outage.Telling(ctx, warn), outage.AtStart))
	if err != nil {
		return err
	}
	project := r.spaces.Project(r.base())
	detected := r.file.Check == ""
	if detected {
		project = project.Around(workspace.Standing(r.target.Checkout))
		if r.file.Check = project.Check(); r.file.Check == "" {
			return workspace.NoCheck(ctx, project)
		}
	}
	if listed {
		if err := r.planLists(ctx); err != nil {
			return err
		}
	}
	if err := r.findDone(); err != nil {
		return err
	}
	warnings, err := r.rehearse(ctx)
	if err != nil {
		return err
	}
	if r.options.NATS.URL != "" {
		client, err := remote.Dial(ctx, r.options.NATS, remote.Run{Store: r.store, Target: r.target, Branch: r.branch.Name, Keys: r.keys, Emit: r.record.emit})
		if err != nil {
			return err
		}
		r.runner = client
	}
	if err := r.announce(); err != nil {
		return err
	}
	if detected {
		r.record.notice("check: %s (detected)", r.file.Check)
	}
	warnings = append(warnings, workspace.Partial(project))
	setup := r.spaces.Setup(r.base(), &r.file).Run
	if r.file.Setup == nil && setup != "" {
		r.record.notice("setup: %s (detected)", setup)
	}
	for _, e := range r.news {
		r.record.emit(e)
	}
	r.spaces.SetupProgress = func(line string) { r.record.notice("setup is still running: %.200s", r.keys.Text(line)) }
	warnings = append(warnings, host.Withheld(ctx, setup, slices.Concat(r.file.Sandbox.Read, r.file.Sandbox.Write))...)
	for _, text := range append(warnings, host.Gaps()) {
		if text != "" {
			r.record.warn(text)
		}
	}
	if r.pr != nil {
		return r.readyProposal(ctx)
	}
	return r.showWorkers(ctx)
}

// sayEarly explains a wait that comes before the run has a log.
func (r *run) sayEarly(kind event.Kind, text string) {
	if r.options.Watch != nil {
		r.options.Watch(Event{Time: time.Now(), Kind: kind, Text: r.keys.Text(text)})
	}
}

// base is the commit that tasks are expected to start from.
func (r *run) base() gitops.Hash {
	if r.pr != nil {
		return cmp.Or(r.pr.merged, r.branch.Base)
	}
	return r.branch.Base
}

// todo returns the tasks that are not done.
func (r *run) todo() []*task {
	return slices.DeleteFunc(slices.Clone(r.tasks), func(t *task) bool {
		_, done := t.doneOn(r.branch)
		return done
	})
}

// open proves the sandbox, opens the store and fetches the branch.
func (r *run) open(ctx context.Context) (host *sandbox.Host, err error) {
	var g errgroup.Group
	g.Go(func() (err error) {
		host, err = sandbox.Choose(ctx, r.options.NoSandbox)
		return err
	})
	g.Go(func() error {
		r.taskFile = inRepository(ctx, r.file.Path)
		r.here, _ = workspace.Here(ctx)
		return nil
	})
	g.Go(func() (err error) {
		here, _ := os.Getwd()
		r.target, err = gitops.Locate(ctx, cmp.Or(r.file.Repo, here), r.file.Branch)
		return err
	})
	if err := g.Wait(); err != nil {
		return nil, err
	}
	if r.spaces, err = workspace.NewPool(ctx, r.target, host.WithKeys(r.keys)); err != nil {
		return nil, err
	}
	r.store, r.runner = r.spaces.Store, worker.New(r.spaces, r.keys)
	from := r.store.Branch()
	if r.file.Land == "pr" {
		from = r.store.Upstream()
	}
	if r.branch, err = queue.OpenBranch(ctx, r.store, r.target, from, r.target.Branch); err != nil {
		return nil, err
	}
	r.branch.Warn = r.record.warn
	if r.file.Land == "pr" {
		err = r.openProposal(ctx)
	}
	return host, err
}

// rehearse checks what only tasks that are still to do depend on.
func (r *run) rehearse(ctx context.Context) (warnings []string, err error) {
	todo := r.todo()
	if len(todo) == 0 {
		return nil, nil
	}
	for _, t := range r.tasks {
		t.scope.Check, t.scope.TaskFile = r.file.Check, r.taskFile
	}
	if warnings, err = r.checkAgents(todo); err != nil {
		return nil, err
	}
	var g errgroup.Group
	g.Go(func() error { return r.findHeld(ctx, todo) })
	more, err := r.branch.Git.Rehearse(ctx, r.branch.Base)
	return append(warnings, more...), cmp.Or(err, g.Wait())
}

// inRepository returns the path of a file within its checkout, if it is in one.
func inRepository(ctx context.Context, name string) string {
	name, err := filepath.EvalSymlinks(name)
	if err != nil || !filepath.IsAbs(name) {
		return ""
	}
	top, err := gitops.Top(ctx, filepath.Dir(name))
	if err != nil {
		return ""
	}
	name, _ = filepath.Rel(top, name)
	return name
}

// announce opens the run log with the first event.
func (r *run) announce() error {
	dir, err := cachedir.Find()
	if err != nil {
		return err
	}
	if r.record.log, err = runlog.Create(dir.Runs()); err != nil {
		return err
	}
	r.record.log.OnCancel(r.cancel)
	where := *r.target
	where.Branch = r.branch.Name
	about := &event.Run{
		ID: r.record.log.ID(), File: r.file.Path, Folders: slices.Compact([]string{r.here, cmp.Or(r.target.Checkout, r.here)}),
		Where: where.String(), Branch: r.branch.Name, Base: string(r.branch.Base),
		Check: r.keys.Text(r.file.Check), Workers: r.file.Workers,
	}
	for _, t := range r.tasks {
		about.Tasks = append(about.Tasks, event.Planned{ID: t.ID, Goal: r.keys.Text(t.Goal), Needs: t.Needs})
	}
	r.record.emit(Event{Kind: event.RunStarted, Run: about})
	return nil
}
