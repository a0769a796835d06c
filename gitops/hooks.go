package gitops

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var hookSetting = regexp.MustCompile(`^hook\.(.*)\.(command|event)$`)

// hooks names the hooks that are settings, as they can be from git 2.54.
func (c config) hooks() (names []string) {
	for _, entry := range c {
		if m := hookSetting.FindStringSubmatch(entry.key); m != nil && !slices.Contains(names, m[1]) {
			names = append(names, m[1])
		}
	}
	return names
}

// withoutHooks returns r with each hook of c turned off. Git has no switch for
// them all: core.hooksPath covers only those that are files.
func (r runner) withoutHooks(c config) runner {
	for _, name := range c.hooks() {
		r = r.set(setting{"hook." + name + ".enabled", "false"})
	}
	return r
}

// changing runs git to change the user's checkout at dir. Its settings are read
// anew, since each working tree may have its own, and a landing may change them.
func changing(ctx context.Context, dir string) (runner, error) {
	git := asUser(dir)
	c, err := readConfig(ctx, git)
	return git.withoutHooks(c), err
}

// skippedHooks names the checkout's hook files that would have judged a commit,
// and the hooks that are settings.
func (s *Store) skippedHooks(ctx context.Context) []string {
	if s.target.Checkout == "" {
		return nil
	}
	dir := asUser(s.target.Checkout).value(ctx, "rev-parse", "--git-common-dir") + "/hooks"
	for _, entry := range s.config {
		if entry.key == "core.hookspath" && entry.value != os.DevNull {
			dir = entry.value
		}
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(s.target.Checkout, dir)
	}
	hooks := slices.DeleteFunc([]string{"pre-commit", "commit-msg", "pre-push"}, func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err != nil
	})
	for _, name := range s.config.hooks() {
		if key := "hook." + name + ".enabled"; s.config.get(key) == "" || s.config.on(key) {
			hooks = append(hooks, "hook."+name)
		}
	}
	if len(hooks) == 0 {
		return nil
	}
	return []string{"client-side hooks do not run (" + strings.Join(hooks, ", ") + "): put what they enforce into check"}
}
