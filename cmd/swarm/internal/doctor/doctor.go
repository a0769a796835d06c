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
	"example.com/swarm/internal/advice"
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

// Patient is the settings that [Examine] looks at.
type Patient struct {
	Path      string      // of the task file; empty if there is none
	File      *tasks.File // has only the settings of flags if no file was loaded
	FileError error       // why the file at Path could not be loaded
	NoSandbox bool
}

// Examine checks git, the sandbox, the task file, the remote and the models,
// and gives tell each finding as text that holds no key and is safe to print.
// The error names what would stop every run; the rest are only warnings.
func Examine(ctx context.Context, p Patient, tell func(string)) error {
	var faults []string
	e := &exam{file: p.File, host: sandbox.Off()}
	keys := agent.Keys(p.File.Agents)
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
	e.sandbox(ctx, p.NoSandbox)
	if p.FileError != nil {
		e.say(warning, "task file", p.FileError.Error())
	} else if p.Path != "" {
		e.say(fine, "task file", p.Path+", "+words.Count(len(p.File.Tasks), "task"))
	}
	if hasGit {
		if err := e.remote(ctx); err != nil {
			e.say(warning, "remote", withHint(err, "git fetch and git push must work here with no prompt"))
		}
	}
	e.models(ctx)
	e.installedAgents()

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

func (e *exam) sandbox(ctx context.Context, off bool) {
	host, err := sandbox.Choose(ctx, off)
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

func locate(ctx context.Context, f *tasks.File) (*gitops.Target, error) {
	here, _ := os.Getwd()
	return gitops.Locate(ctx, cmp.Or(f.Repo, here), f.Branch)
}

// landingBranch returns the branch that work is meant for.
func landingBranch(store *gitops.Store, f *tasks.File) *gitops.Branch {
	if f.Land == "pr" {
		return store.Upstream()
	}
	return store.Branch()
}

// remote takes the steps by which a run starts, and changes nothing there.
func (e *exam) remote(ctx context.Context) error {
	if _, err := outage.Limit(); err != nil {
		return err
	}
	ctx = outage.Within(ctx, 0) // it tells how things are now
	target, err := locate(ctx, e.file)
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
	branch := landingBranch(spaces.Store, e.file)
	tip, err := branch.Fetch(ctx)
	if err != nil {
		if target.Checkout != "" && e.file.Repo == "" {
			e.commands(ctx, workspace.ProjectHere(ctx))
		}
		return err
	}
	e.commands(ctx, spaces.Project(tip).Around(workspace.Standing(target.Checkout)))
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
func (e *exam) commands(ctx context.Context, project detect.Project) {
	check := cmp.Or(e.file.Check, project.Check())
	if check == "" {
		e.say(warning, "check", workspace.NoCheck(ctx, project).Error())
		return
	}
	setup := cmp.Or(e.file.Setup, &tasks.Setup{Run: project.Setup(check)}).Run
	look := func(subject, commands, unless string) {
		if missing := workspace.Missing(commands, setup); len(missing) > 0 {
			e.say(warning, subject, "not on PATH: "+strings.Join(missing, ", ")+"\nhint: install what is missing"+unless)
		}
	}
	look("setup", setup, "")
	for _, text := range e.host.Withheld(ctx, setup, slices.Concat(e.file.Sandbox.Read, e.file.Sandbox.Write)) {
		e.say(warning, "registry", text)
	}
	unless := ""
	if setup != "" {
		unless = ", unless setup does"
	}
	look("check", check, unless)
	for _, linter := range project.LintersOf(check) {
		if project.Runs(check, linter) {
			e.say(fine, "linter", "the check runs "+linter.Name)
			continue
		}
		e.say(warning, "linter", "the project has set up "+linter.Command+", which the check does not run"+
			"\nhint: to refuse changes that it faults, add it to "+advice.Setting(ctx, "check", ""))
	}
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
