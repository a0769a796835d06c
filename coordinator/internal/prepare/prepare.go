// Package prepare turns a task file, its lists, the branch and the saved changes into the fixed
// plan of a run. It finds out all that could stop the run before anything is spent.
//
// Start with [Plan.Make].
package prepare

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.com/swarm/coordinator/internal/publish"
	"example.com/swarm/coordinator/internal/record"
	"example.com/swarm/coordinator/internal/stacking"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/tasks"
)

// Options are the user's choices beside the task file.
type Options struct {
	Only          []string // Run just these tasks and what they need.
	Again         []string // Make these tasks' changes anew.
	NoSandbox     bool
	RemoteWorkers bool // Attempts are made on other machines.

	// Answer is set if the run carries out a person's answer to an earlier run.
	Answer event.Answer
	// Source, if set, is the [Plan.Source] of that earlier run.
	Source string
}

// Plan is all that a run sets out to do, and what it does it with.
type Plan struct {
	File   *tasks.File // The task file's settings, without its tasks.
	Tasks  []*Task     // The tasks of this run, in file order.
	Record *record.Recorder
	Keys   *redact.Redactor

	// The remaining exported fields are set by [Plan.Make].

	Target      *gitops.Target
	Spaces      *workspace.Pool
	Stacker     *stacking.Stacker
	Destination publish.Destination
	TaskFile    string // The task file's path in its repository, if it is in one.

	options Options
	written []tasks.Task // The tasks as the file has them, with lists not yet expanded.
	byID    map[string]*Task
	here    string // The checkout or folder that the run was started in.
	host    *sandbox.Host
	// notices and warnings are for [Plan.Begin] to say.
	notices  []string
	warnings []string
}

// New returns a plan that has still to be made. It does not change the file.
func New(file *tasks.File, options Options, recorder *record.Recorder, keys *redact.Redactor) *Plan {
	settings := *file
	settings.Tasks = nil
	return &Plan{File: &settings, Record: recorder, Keys: keys, options: options, written: file.Tasks}
}

// Close releases the worktrees and the store.
func (p *Plan) Close() {
	if p.Spaces != nil {
		_ = p.Spaces.Close()
	}
}

// Make finds the tasks of the run, and what is known of each. If it fails, Tasks holds those
// that were found by then.
func (p *Plan) Make(ctx context.Context) error {
	// Without lists the tasks are known now, so a mistake in a flag is found before any fetch.
	hasLists := slices.ContainsFunc(p.written, isList)
	if !hasLists {
		if err := p.choose(selection{tasks: p.written, only: p.options.Only, again: p.options.Again}); err != nil {
			return err
		}
	}
	if _, err := outage.Limit(); err != nil {
		return err
	}
	if err := p.open(outage.Within(ctx, outage.AtStart)); err != nil {
		return err
	}
	if err := p.detectCommands(ctx); err != nil {
		return err
	}
	if hasLists {
		expanded, err := p.expandLists(ctx)
		if err != nil {
			return err
		}
		if err := p.choose(expanded); err != nil {
			return err
		}
	}
	for _, t := range p.Tasks {
		t.Branch = p.Destination.BranchOf(t.Spec)
		t.Scope.TaskFile = p.TaskFile
		t.Scope.Check = p.File.Check
	}
	if err := p.findDone(); err != nil {
		return err
	}
	p.markBases()
	return p.prepareWork(ctx)
}

// open proves the sandbox, opens the store and fetches the branch.
func (p *Plan) open(ctx context.Context) error {
	var g errgroup.Group
	g.Go(func() (err error) {
		p.host, err = sandbox.Choose(ctx, p.options.NoSandbox)
		return err
	})
	g.Go(func() error {
		p.TaskFile = pathInRepository(ctx, p.File.Path)
		p.here, _ = workspace.Here(ctx)
		return nil
	})
	g.Go(func() (err error) {
		current, _ := os.Getwd()
		p.Target, err = gitops.Locate(ctx, cmp.Or(p.File.Repo, current), p.File.Branch)
		return err
	})
	if err := g.Wait(); err != nil {
		return err
	}

	var err error
	p.Spaces, err = workspace.NewPool(ctx, p.Target, p.host.WithKeys(p.Keys))
	if err != nil {
		return err
	}
	p.Spaces.SetupProgress = func(line string) {
		p.Record.Notice(fmt.Sprintf("setup is still running: %.200s", line))
	}
	p.Stacker = &stacking.Stacker{Store: p.Spaces.Store, Keys: p.Keys, TaskFile: p.TaskFile}
	p.Destination, err = publish.Open(ctx, publish.Config{
		File:          p.File,
		Target:        p.Target,
		Spaces:        p.Spaces,
		Record:        p.Record,
		Keys:          p.Keys,
		Source:        p.Source(),
		RemoteWorkers: p.options.RemoteWorkers,
	})
	return err
}

// Source names where the tasks come from. Runs with the same source share a pull request.
func (p *Plan) Source() string {
	switch {
	case p.options.Source != "":
		return p.options.Source
	case p.File.Path != "":
		return cmp.Or(p.TaskFile, filepath.Base(p.File.Path))
	case len(p.written) > 0:
		return p.written[0].ID
	default:
		return ""
	}
}

// pathInRepository returns the path of a file within its checkout, if it is in one.
func pathInRepository(ctx context.Context, name string) string {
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

// detectCommands fills in the check if the file has none, and notes what was detected.
func (p *Plan) detectCommands(ctx context.Context) error {
	start := p.Destination.Start()
	project := p.Spaces.Project(start)
	if p.File.Check == "" {
		project = project.Around(workspace.Standing(p.Target.Checkout))
		p.File.Check = project.Check()
		if p.File.Check == "" {
			return workspace.NoCheck(ctx, project)
		}
		p.notices = append(p.notices, fmt.Sprintf("check: %s (detected)", p.File.Check))
	}
	setup := p.Spaces.Setup(start, p.File).Run
	if p.File.Setup == nil && setup != "" {
		p.notices = append(p.notices, fmt.Sprintf("setup: %s (detected)", setup))
	}
	p.warnings = append(p.warnings, workspace.Partial(project))
	shared := slices.Concat(p.File.Sandbox.Read, p.File.Sandbox.Write)
	p.warnings = append(p.warnings, p.host.Withheld(ctx, setup, shared)...)
	p.warnings = append(p.warnings, p.host.Gaps())
	return nil
}

// prepareWork makes sure of what only the tasks that are still to do depend on: that their
// agents can be asked, and that their commits can be signed and pushed.
func (p *Plan) prepareWork(ctx context.Context) error {
	todo := p.todo()
	if len(todo) == 0 {
		return nil
	}
	agentWarnings, err := p.checkAgents(todo)
	if err != nil {
		return err
	}

	var saved errgroup.Group
	saved.Go(func() error { return p.findSaved(ctx, todo) })
	main := p.Destination.Main()
	pushWarnings, err := main.Git.Rehearse(ctx, main.Base)
	p.warnings = slices.Concat(agentWarnings, pushWarnings, p.warnings)
	return cmp.Or(err, saved.Wait())
}

// todo returns the tasks that the branch does not have yet.
func (p *Plan) todo() []*Task {
	return slices.DeleteFunc(slices.Clone(p.Tasks), func(t *Task) bool {
		_, landed := t.Landing()
		return landed
	})
}

// Begin opens the run log, says what has been found, and makes the branches ready. Cancel is
// called if another process asks the run to stop.
func (p *Plan) Begin(ctx context.Context, cancel func()) error {
	if err := p.Record.Start(p.describe(), cancel); err != nil {
		return err
	}
	for _, text := range p.notices {
		p.Record.Notice(text)
	}
	p.Record.Flush()
	for _, text := range p.warnings {
		if text != "" {
			p.Record.Warn(text)
		}
	}

	var subject string
	if len(p.Tasks) > 0 {
		subject = p.Tasks[0].Spec.Goal
	}
	if err := p.Destination.Begin(ctx, len(p.todo()) > 0, subject); err != nil {
		return err
	}
	p.warnOfHistory()
	p.settleHopeless()
	return nil
}

func (p *Plan) describe() event.Run {
	main := p.Destination.Main()
	run := p.describeOn(main.Name)
	run.Base = string(main.Base)
	if main.Name != p.Target.Branch {
		run.Target = p.Target.Branch
	}
	return run
}

// describeOn says as much of the run as is known before anything has been fetched.
func (p *Plan) describeOn(branch string) event.Run {
	run := event.Run{
		File:    p.File.Path,
		Folders: []string{p.here},
		Branch:  branch,
		Check:   p.Keys.Text(p.File.Check),
		Workers: p.File.Workers,
		Answer:  p.options.Answer,
	}
	if p.Target != nil && branch != "" {
		where := *p.Target
		where.Branch = branch
		run.Where = where.String()
		run.Folders = slices.Compact([]string{p.here, cmp.Or(p.Target.Checkout, p.here)})
	}
	for _, t := range p.Tasks {
		planned := event.Planned{ID: t.Spec.ID, Goal: p.Keys.Text(t.Spec.Goal), Needs: t.Spec.Needs, Hash: t.Mark.Goal}
		planned.Owns = t.Spec.Owns
		planned.Extends = t.Spec.Extends
		planned.Test = p.Keys.Text(t.Spec.Test)
		run.Tasks = append(run.Tasks, planned)
	}
	return run
}

// LeaveTrace records that the run could not start, so that a person hears of it even if nobody
// was watching.
func (p *Plan) LeaveTrace(ctx context.Context, cause error) error {
	if p.here == "" {
		p.here, _ = workspace.Here(ctx)
	}
	branch := p.File.Branch
	if p.Target != nil {
		branch = p.Target.Branch
	}
	return runlog.LeaveTrace(p.describeOn(branch), cause)
}

// noticeLater and warnLater keep a remark until the run has said where it lands.
func (p *Plan) noticeLater(text string) {
	p.Record.Postpone(event.Event{Kind: event.Notice, Text: text})
}

func (p *Plan) warnLater(text string) {
	p.Record.Postpone(event.Event{Kind: event.Warning, Text: text})
}
