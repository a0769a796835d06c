package gitops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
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
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var meanwhile sync.WaitGroup
	var ofCheckout, ofUpstream []string
	meanwhile.Go(func() { ofCheckout = slices.Concat(s.unseen(ctx, tip), s.skippedHooks(ctx)) })
	meanwhile.Go(func() {
		s.needTags(ctx)
		ofUpstream = b.behindUpstream(ctx, tip)
	})
	if s.target.URL != "" {
		err = b.rehearsePush(ctx, commit)
	}
	if err != nil {
		// A remote that hangs would hold the other calls too.
		cancel()
	}
	meanwhile.Wait()
	if err != nil {
		return nil, fmt.Errorf("cannot push to %s: %w", s.target, err)
	}
	warnings, err = s.checkFilters(tip)
	return slices.Concat(warnings, ofCheckout, ofUpstream), err
}

func (b *Branch) rehearsePush(ctx context.Context, commit Hash) (err error) {
	if t := b.store.target; t.Checkout == "" { // or else that is a fork
		if to := rerouted(b.store.config, t.address); to != "" {
			return fmt.Errorf("by a pushInsteadOf, git would push to %s instead\nhint: say --repo %[1]s, or start swarm in a checkout", to)
		}
	}
	if dir := folderOf(b.store.target.URL); dir != "" {
		git := asUser(dir)
		if git.value(ctx, "rev-parse", "--is-bare-repository", "--symbolic-full-name", "HEAD") == "false\nrefs/heads/"+b.name &&
			slices.Contains([]string{"", "true", "refuse"}, git.value(ctx, "config", "receive.denyCurrentBranch")) {
			return errors.New("the branch is checked out there\nhint: run swarm in that checkout, or name another branch with --branch")
		}
	}
	// A dry run sends its push options to a server that may have hung up, and then dies.
	git := b.store.remote.set(setting{"push.pushOption", ""})
	for range 2 {
		err = firstContact(ctx, func() error {
			// A dry run sends no objects, so it has no reason to be slow.
			ctx, cancel := context.WithTimeout(ctx, updateTime)
			defer cancel()
			out, err := b.send(ctx, git, commit, "--dry-run", "--porcelain")
			if strings.HasSuffix(out, "Done") { // the remote has let us in; a lost race is no refusal
				return nil
			}
			return err
		})
		if errors.Is(err, context.DeadlineExceeded) {
			return fmt.Errorf("the remote did not answer a trial push within %s\nhint: check that git push --dry-run works here", updateTime)
		}
		if err == nil || passing(err) {
			return err
		}
	}
	return fmt.Errorf("%w\nhint: git push must work here with no prompt", err)
}

// unseen describes what the checkout holds that workers, who start from tip,
// will not see.
func (s *Store) unseen(ctx context.Context, tip Hash) []string {
	t := s.target
	if t.Checkout == "" {
		return nil
	}
	var found []string
	git := asUser(t.Checkout).withoutHooks(t.config)
	// The checkout may not have tip, and the store may not have HEAD.
	if count := git.value(ctx, "rev-list", "--count", "--ignore-missing", "HEAD", "--not", "--remotes", cmp.Or(string(tip), "HEAD")); count != "" && count != "0" {
		found = append(found, fmt.Sprintf("workers will not see %s local commit(s) that are not on %s", count, t))
	}
	if git.value(ctx, "status", "--porcelain", "--untracked-files=no", "--ignore-submodules") != "" {
		found = append(found, "workers will not see the uncommitted edits in "+t.Checkout)
	}
	return found
}
