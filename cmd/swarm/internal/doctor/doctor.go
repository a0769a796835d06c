// Package doctor looks after swarm's place on a machine: [Examine] finds what
// would keep a run from working, and [Clean] gives disk space back.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/cachedir"
	"example.com/swarm/internal/forge"
	"example.com/swarm/internal/outage"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/internal/view/words"
	"example.com/swarm/internal/workspace"
	"example.com/swarm/internal/workspace/detect"
	"example.com/swarm/tasks"
)

// level is how much a finding matters, and its sign.
type level string

const (
	fine    level = "✓"
	warning level = "!"
	fault   level = "✗" // it would stop every run
)

// exam is the state of one [Examine].
type exam struct {
	file *tasks.File // empty if there is none that loads
	host *sandbox.Host
	say  func(l level, subject, text string)
}

// Examine checks git, the sandbox, the task file, the remote and the models,
// and gives tell each finding as text that holds no key and is safe to print.
// With no path, the task file is tasks.yaml, if there is one; repo and branch
// override it. The error names what would stop every run; the rest are only warnings.
func Examine(ctx context.Context, path, repo, branch string, tell func(string)) error {
	var faults []string
	e := &exam{file: &tasks.File{}, host: sandbox.Off()}
	keys := agent.Keys(nil)
	e.say = func(l level, subject, text string) {
		if ctx.Err() != nil {
			return
		}
		if l == fault {
			faults = append(faults, subject)
		}
		text = words.Text(keys.Text(fmt.Sprintf("%s %s: %s", l, subject, text)))
		tell(words.Defuse(strings.ReplaceAll(text, "\n", "\n    ")))
	}

	hasGit := e.git(ctx)
	e.sandbox(ctx)
	e.taskFile(path)
	e.file.Repo, e.file.Branch = cmp.Or(repo, e.file.Repo), cmp.Or(branch, e.file.Branch)
	keys = agent.Keys(e.file.Agents)
	if hasGit {
		if err := e.remote(ctx); err != nil {
			e.say(warning, "remote", withHint(err, "git fetch and git push must work here with no prompt"))
		}
	}
	e.models(ctx)

	if len(faults) > 0 {
		return errors.New("no run can start until this is mended: " + words.List(faults, 5))
	}
	return ctx.Err()
}

// withHint adds a mend to an error that names none.
func withHint(err error, hint string) string {
	if strings.Contains(err.Error(), "\nhint: ") {
		return err.Error()
	}
	return err.Error() + "\nhint: " + hint
}

func (e *exam) git(ctx context.Context) bool {
	version, err := gitops.Version(ctx)
	if err != nil {
		e.say(fault, "git", withHint(err, "install git 2.34 or later"))
	} else {
		e.say(fine, "git", version)
	}
	return err == nil
}

func (e *exam) sandbox(ctx context.Context) {
	host, err := sandbox.Probe(ctx)
	e.host = cmp.Or(host, e.host)
	switch {
	case err != nil:
		e.say(fault, "sandbox", err.Error())
	case host.Gaps() != "":
		e.say(warning, "sandbox", host.String()+"; "+host.Gaps()+"\nhint: the sandbox is strongest on Linux 6.12 or later, with user namespaces allowed")
	default:
		e.say(fine, "sandbox", host.String())
	}
}

func (e *exam) taskFile(path string) {
	name := cmp.Or(path, "tasks.yaml")
	switch f, err := tasks.Load(name); {
	case err == nil:
		e.file = f
		e.say(fine, "task file", name+", "+words.Count(len(f.Tasks), "task"))
	case path != "" || !errors.Is(err, os.ErrNotExist):
		e.say(warning, "task file", err.Error())
	}
}

// remote takes the steps by which a run starts, and changes nothing there.
func (e *exam) remote(ctx context.Context) error {
	if _, err := outage.Limit(); err != nil {
		return err
	}
	ctx = outage.Within(ctx, 0) // it tells how things are now
	here, _ := os.Getwd()
	target, err := gitops.Locate(ctx, cmp.Or(e.file.Repo, here), e.file.Branch)
	if err != nil {
		return err
	}
	if e.file.Land == "pr" {
		e.forge(ctx, target)
	}
	dir, err := cachedir.Find()
	if err != nil {
		return err
	}
	spaces, err := workspace.NewPool(ctx, target, e.host)
	if err != nil {
		return errors.New(withHint(err, "swarm must be able to write to "+string(dir)))
	}
	defer spaces.Close()
	branch := spaces.Store.Branch()
	if e.file.Land == "pr" {
		branch = spaces.Store.Upstream()
	}
	tip, err := branch.Fetch(ctx)
	if err != nil {
		if target.Checkout != "" && e.file.Repo == "" {
			e.commands(workspace.ProjectHere(ctx))
		}
		return err
	}
	e.commands(spaces.Project(tip).Around(workspace.Standing(target.Checkout)))
	warnings, err := branch.Rehearse(ctx, tip)
	if err != nil {
		return err
	}
	e.say(fine, "remote", "work can land on "+target.String())
	for _, text := range warnings {
		e.say(warning, "checkout", text)
	}
	return nil
}

// commands looks for the check, and for the programs that it, setup, tasks and services call.
func (e *exam) commands(project detect.Project) {
	check := cmp.Or(e.file.Check, project.Check())
	if check == "" {
		e.say(warning, "check", workspace.NoCheck(project).Error())
		return
	}
	setup := cmp.Or(e.file.Setup, &tasks.Setup{Run: project.Setup(check)}).Run
	look := func(subject, commands, unless string) {
		if missing := workspace.Missing(commands, setup); len(missing) > 0 {
			e.say(warning, subject, "not on PATH: "+strings.Join(missing, ", ")+"\nhint: install what is missing"+unless)
		}
	}
	look("setup", setup, "")
	for _, text := range e.host.Withheld(setup, slices.Concat(e.file.Sandbox.Read, e.file.Sandbox.Write)) {
		e.say(warning, "registry", text)
	}
	unless := ""
	if setup != "" {
		unless = ", unless setup does"
	}
	look("check", check, unless)
	var ofTasks []string
	for _, t := range e.file.Tasks {
		if ofTasks = append(ofTasks, t.Run, t.Test); t.Each != nil {
			look("the list of "+t.ID, t.Each.Run, unless)
		}
	}
	look("tasks", strings.Join(ofTasks, "\n"), unless)
	for _, service := range e.file.Services {
		if !strings.Contains(service.Run, "PATH=") { // then only the shell knows where it looks
			look("services", service.Run+"\n"+service.Ready, unless)
		}
	}
}

func (e *exam) forge(ctx context.Context, target *gitops.Target) {
	const subject = "pull requests"
	switch repo, err := forge.Connect(ctx, target.URL, target.Upstream); {
	case err != nil:
		e.say(warning, subject, err.Error())
	case repo == nil:
		e.say(warning, subject, "the remote is not known to be on GitHub, so swarm can only ask by push options, as GitLab takes them\nhint: for GitHub Enterprise, set GH_HOST")
	default:
		e.say(fine, subject, "the token can read "+repo.String())
	}
}
