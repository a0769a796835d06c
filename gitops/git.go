// Package gitops is the only code in swarm that runs git or reads its objects.
//
// Start with [Locate], which finds where work lands, and [Open], which opens
// the private [Store] kept for that repository. A [Branch] fetches into the
// store and pushes from it; a [Worktree] turns commits into files and back.
// Everything between, from diffs to rebases, happens on objects alone.
package gitops

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.com/swarm/internal/outage"
)

// Hash names a commit or a tree. The zero Hash stands for the state of a
// repository that has no commit yet.
type Hash string

// runner runs git in one folder with one environment.
type runner struct {
	dir   string
	env   []string
	words *strings.Builder // if set, it gets what git says on standard error
}

// setting is one line of git configuration.
type setting struct{ key, value string }

// gitError is a git command that failed, with git's own words.
type gitError struct {
	command, words string
	err            error
}

func (e *gitError) Unwrap() error { return e.err }

func (e *gitError) Error() string {
	if e.words == "" {
		return fmt.Sprintf("git %s: %v", e.command, e.err)
	}
	return fmt.Sprintf("git %s: %s", e.command, e.words)
}

// says reports whether err is git's and holds one of the phrases.
func says(err error, phrases ...string) bool {
	e, ok := errors.AsType[*gitError](err)
	return ok && slices.ContainsFunc(phrases, func(p string) bool { return strings.Contains(e.words, p) })
}

// quiet is in force for every call: no hook file runs, and nothing starts in the
// background. For other hooks, see [runner.withoutHooks].
var quiet = []setting{
	{"core.hooksPath", os.DevNull},
	{"core.fsmonitor", "false"},
	{"maintenance.auto", "false"},
	{"gc.autoDetach", "false"},
}

// asUser runs git in dir with the user's own configuration.
func asUser(dir string) runner {
	// These are set when swarm is started from a hook, and would point every
	// call at the wrong repository.
	local := []string{
		"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX", "GIT_NAMESPACE",
		"GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH",
	}
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains(local, name)
	})
	return runner{dir: dir, env: env}.with("LC_ALL=C", "GIT_TERMINAL_PROMPT=0", "GIT_OPTIONAL_LOCKS=0").set(quiet...)
}

// inBare runs git in a bare repository, which with safe.bareRepository has to be named.
func inBare(dir string) runner { return asUser(dir).with("GIT_DIR=" + dir) }

// sealed runs git with no configuration but swarm's, so that no attribute in a
// worktree can name a filter or a diff driver that exists.
func sealed(dir string) runner {
	env := []string{"LC_ALL=C", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_LITERAL_PATHSPECS=1"}
	for _, name := range []string{"PATH", "HOME", "XDG_CONFIG_HOME", "TMPDIR", "GIT_EXEC_PATH", "DEVELOPER_DIR"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return runner{dir: dir, env: env}.set(quiet...)
}

// with returns r with more environment variables.
func (r runner) with(env ...string) runner {
	r.env = slices.Concat(r.env, env)
	return r
}

// set returns r with more configuration. It travels in the environment, so a
// credential is never on disk or in a command line.
func (r runner) set(settings ...setting) runner {
	n := 0
	for _, entry := range r.env {
		if count, ok := strings.CutPrefix(entry, "GIT_CONFIG_COUNT="); ok {
			n, _ = strconv.Atoi(count)
		}
	}
	var env []string
	for _, s := range settings {
		env = append(env, fmt.Sprintf("GIT_CONFIG_KEY_%d=%s", n, s.key), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", n, s.value))
		n++
	}
	return r.with(append(env, "GIT_CONFIG_COUNT="+strconv.Itoa(n))...)
}

var program = sync.OnceValues(func() (string, error) { return exec.LookPath("git") })

// run returns git's standard output without its last newline.
func (r runner) run(ctx context.Context, args ...string) (string, error) {
	out, err := r.feed(ctx, "", args...)
	return strings.TrimSuffix(out, "\n"), err
}

// value returns the answer to a question that git answers with an error when
// there is none.
func (r runner) value(ctx context.Context, args ...string) string {
	out, err := r.run(ctx, args...)
	if err != nil {
		return ""
	}
	return out
}

// remoteCommands are those that may wait for another machine, and so need a time limit.
var remoteCommands = []string{"fetch", "push", "ls-remote", "lfs"}

// feed runs git on input and returns its standard output, even if it failed.
func (r runner) feed(ctx context.Context, input string, args ...string) (string, error) {
	git, err := program()
	if err != nil {
		return "", errors.New("git is not installed\nhint: install git 2.34 or later")
	}
	if slices.Contains(remoteCommands, args[0]) {
		var done func()
		ctx, done = outage.Call(ctx, "the remote to answer git "+args[0], transferTime)
		defer done()
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, git, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = r.dir, r.env, &stdout, &stderr
	if input != "" {
		cmd.Stdin = strings.NewReader(input)
	}
	// In a session of its own git has no terminal to prompt on, and a signal
	// aimed at swarm's group cannot stop it while it holds a lock. On SIGTERM
	// it removes its locks.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = time.Second // an ssh master connection keeps the pipes open
	if err = cmd.Run(); r.words != nil {
		r.words.Write(stderr.Bytes())
	}
	switch {
	case err == nil, errors.Is(err, exec.ErrWaitDelay):
		return stdout.String(), nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return "", &gitError{command: args[0], words: "it did not finish in time", err: ctx.Err()}
	case ctx.Err() != nil:
		return "", &gitError{command: args[0], err: ctx.Err()}
	}
	return stdout.String(), &gitError{args[0], strings.TrimSpace(stderr.String()), err}
}

// fields splits the output of a git command that was given -z.
func fields(out string) []string {
	return strings.FieldsFunc(out, func(r rune) bool { return r == 0 })
}

// Version returns the version of the installed git, or an error if swarm
// cannot work with it.
func Version(ctx context.Context) (string, error) {
	out, err := sealed("").run(ctx, "version")
	if err != nil {
		return "", err
	}
	version := strings.TrimPrefix(out, "git version ")
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err == nil && major*1000+minor < 2034 {
		return "", fmt.Errorf("git %s is too old\nhint: install git 2.34 or later", version)
	}
	return version, nil
}
