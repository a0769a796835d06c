// Package scratch makes small git repositories for the demo and for tests. It
// plays the user, and so is the one place besides gitops that runs git.
package scratch

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Files maps paths to contents. A file that starts with #! is executable.
type Files map[string]string

// Repo is the folder of a repository.
type Repo string

// New makes dir/remote.git, whose main branch has one commit with the files,
// and dir/checkout, a clone of it. With no files there is no commit.
func New(dir string, files Files) (remote, checkout Repo, err error) {
	remote, checkout = Repo(filepath.Join(dir, "remote.git")), Repo(filepath.Join(dir, "checkout"))
	if _, err := Repo(dir).Git("init", "--bare", "--initial-branch=main", string(remote)); err != nil {
		return "", "", err
	}
	if _, err := Repo(dir).Git("-c", "init.defaultBranch=main", "clone", string(remote), string(checkout)); err != nil || len(files) == 0 {
		return remote, checkout, err
	}
	if err := checkout.Commit("Start the project", files); err != nil {
		return "", "", err
	}
	_, err = checkout.Git("push", "origin", "main")
	return remote, checkout, err
}

// Git runs git in r with none of the user's configuration, and returns its
// standard output. What it makes has the same format with every version of git.
func (r Repo) Git(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command("git", append([]string{"-c", "user.name=swarm", "-c", "user.email=swarm@localhost", "-c", "safe.bareRepository=all"}, args...)...)
	cmd.Dir, cmd.Stderr = string(r), &stderr
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "GIT_") })
	cmd.Env = append(cmd.Env, "GIT_CONFIG_GLOBAL="+os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_DEFAULT_HASH=sha1", "GIT_DEFAULT_REF_FORMAT=files")
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %w: %s", strings.Join(args, " "), err, stderr.String())
	}
	return string(out), nil
}

// Write writes files into the folder.
func (r Repo) Write(files Files) error {
	for name, content := range files {
		name = filepath.Join(string(r), name)
		mode := os.FileMode(0o644)
		if strings.HasPrefix(content, "#!") {
			mode = 0o755
		}
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(name, []byte(content), mode); err != nil {
			return err
		}
	}
	return nil
}

// Commit writes files and commits all that has changed.
func (r Repo) Commit(message string, files Files) error {
	if err := r.Write(files); err != nil {
		return err
	}
	if _, err := r.Git("add", "--all"); err != nil {
		return err
	}
	_, err := r.Git("commit", "--allow-empty", "--message", message)
	return err
}
