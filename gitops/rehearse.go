package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Rehearse finds out, before any work is paid for, whether commits on top of
// tip can be signed and pushed. It returns what the user should know.
func (b *Branch) Rehearse(ctx context.Context, tip Hash) (warnings []string, err error) {
	s := b.store
	tree, err := s.root(tip)
	if err != nil {
		return nil, err
	}
	commit, err := s.finalCommit(ctx, tip, tree, "A rehearsal that is never pushed\n")
	if err != nil {
		return nil, err
	}
	if s.target.URL != "" {
		if err := b.rehearsePush(ctx, commit); err != nil {
			return nil, fmt.Errorf("cannot push to %s: %w", s.target, err)
		}
	}
	warnings, err = s.checkFilters(tip)
	return slices.Concat(warnings, s.unseen(ctx, tip), s.skippedHooks(ctx)), err
}

func (b *Branch) rehearsePush(ctx context.Context, commit Hash) (err error) {
	if dir := b.store.target.remoteFolder(); dir != "" {
		git := asUser(dir)
		if git.value(ctx, "rev-parse", "--is-bare-repository", "--symbolic-full-name", "HEAD") == "false\nrefs/heads/"+b.name &&
			slices.Contains([]string{"", "true", "refuse"}, git.value(ctx, "config", "receive.denyCurrentBranch")) {
			return errors.New("the branch is checked out there\nhint: run swarm in that checkout, or name another branch with --branch")
		}
	}
	for range 2 {
		// Once git says Done, the remote has let us in; a lost race is no refusal.
		var out string
		if out, err = b.send(ctx, commit, "--dry-run", "--porcelain"); err == nil || strings.HasSuffix(out, "Done") {
			return nil
		}
	}
	return fmt.Errorf("%w\nhint: git push must work here with no prompt", err)
}

// skippedHooks names the checkout's hooks that would have judged a commit.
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
	if len(hooks) == 0 {
		return nil
	}
	return []string{"client-side hooks do not run (" + strings.Join(hooks, ", ") + "): put what they enforce into check"}
}

// unseen describes what the checkout holds that workers, who start from tip,
// will not see.
func (s *Store) unseen(ctx context.Context, tip Hash) []string {
	t := s.target
	if t.Checkout == "" {
		return nil
	}
	var found []string
	git := asUser(t.Checkout)
	// The checkout may not have tip, and the store may not have HEAD.
	if count := git.value(ctx, "rev-list", "--count", "--ignore-missing", "HEAD", "--not", "--remotes", cmp.Or(string(tip), "HEAD")); count != "" && count != "0" {
		found = append(found, fmt.Sprintf("workers will not see %s local commit(s) that are not on %s", count, t))
	}
	if git.value(ctx, "status", "--porcelain", "--untracked-files=no", "--ignore-submodules") != "" {
		found = append(found, "workers will not see the uncommitted edits in "+t.Checkout)
	}
	return found
}
