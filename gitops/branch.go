package gitops

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// Branch is one branch of the target repository.
type Branch struct {
	store  *Store
	name   string
	from   string // what a missing branch is made from; empty for the default branch
	create bool

	reached, existed atomic.Bool // at some earlier fetch
}

// Branch returns the branch that the target names.
func (s *Store) Branch() *Branch {
	return &Branch{store: s, name: s.target.Branch, create: s.target.explicit}
}

// Fork returns another branch, which starts from b if it does not exist yet.
func (b *Branch) Fork(name string) *Branch {
	return &Branch{store: b.store, name: name, from: b.name, create: true}
}

// transferTime ends a fetch or a push that will never finish.
const transferTime = 30 * time.Minute

// pauses are the waits before each further try at a remote that has answered
// before and does not now.
var pauses = []time.Duration{100 * time.Millisecond, 500 * time.Millisecond, 2 * time.Second, 5 * time.Second}

// pause waits before try number n+1, and reports whether there is to be one.
func pause(ctx context.Context, n int) bool {
	if n >= len(pauses) {
		return false
	}
	select {
	case <-time.After(pauses[n]):
		return true
	case <-ctx.Done():
		return false
	}
}

// Fetch returns the branch's newest commit, or the commit that it will start
// from if it does not exist yet. It never falls back to an older answer.
func (b *Branch) Fetch(ctx context.Context) (Hash, error) {
	for try := 0; ; try++ {
		tip, err := b.fetch(ctx)
		if err == nil {
			b.reached.Store(true)
			b.reaches(tip)
			b.store.tagsOnce.Do(func() { b.store.fetchTags(ctx) })
			return tip, b.store.fetchContent(ctx, tip)
		}
		if says(err, "mismatched algorithms", "does not support sha256") {
			return "", errSHA256
		}
		if !b.reached.Load() || !pause(ctx, try) {
			return "", fmt.Errorf("cannot fetch %s: %w", b.store.target, err)
		}
	}
}

var errNoRef = errors.New("no such ref")

func (b *Branch) fetch(ctx context.Context) (Hash, error) {
	s := b.store
	tip, err := s.fetch(ctx, "refs/heads/"+b.name)
	switch {
	case err == nil:
		b.existed.Store(true)
		return tip, nil
	case !errors.Is(err, errNoRef):
		return "", err
	case b.existed.Load():
		return "", fmt.Errorf("the branch %s was deleted during the run", b.name)
	}
	starts := []string{"HEAD"}
	if b.from != "" {
		starts = []string{"refs/heads/" + b.from}
	} else if s.target.URL == "" {
		starts = []string{"refs/heads/main", "refs/heads/master", "HEAD"} // a checkout's HEAD is no default
	}
	for i := 0; b.create && i < len(starts); i++ {
		if tip, err := s.fetch(ctx, starts[i]); !errors.Is(err, errNoRef) {
			return tip, err
		}
	}
	heads, err := s.remote.run(ctx, "ls-remote", "--heads", s.remoteName)
	switch {
	case err != nil || heads == "":
		return "", err // a repository with no commit yet
	case strings.Contains(heads+"\n", "\trefs/heads/"+b.name+"\n"):
		return b.fetch(ctx) // another run has just made it
	}
	return "", fmt.Errorf("there is no branch %s\nhint: name one that exists with --branch; a new one needs a default branch to start from", b.name)
}

// fetch brings one ref of the remote into the store.
func (s *Store) fetch(ctx context.Context, ref string) (tip Hash, err error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	local := "refs/swarm/tips/" + digest(ref)
	err = s.exclusively(ctx, func() error {
		_ = os.Remove(filepath.Join(s.gitDir, local+".lock")) // only a crash leaves one
		s.seed(ctx, ref, local)
		if _, err := s.remote.run(ctx, fetchArgs(s.remoteName, "+"+ref+":"+local)...); err != nil {
			return err
		}
		out, err := s.git.run(ctx, "rev-parse", "--verify", local)
		tip = Hash(out)
		return err
	})
	if says(err, "couldn't find remote ref") {
		return "", errNoRef
	}
	return tip, err
}

func fetchArgs(from string, refspecs ...string) []string {
	return append([]string{
		"fetch", "--quiet", "--no-tags", "--no-prune", "--no-write-fetch-head", "--no-recurse-submodules",
		"--no-auto-gc", "--update-shallow", "--refmap=", "--", from,
	}, refspecs...)
}

// seed fills a new store from the checkout, so that only what is new has to
// cross the network.
func (s *Store) seed(ctx context.Context, ref, local string) {
	t := s.target
	if _, err := os.Stat(filepath.Join(s.gitDir, "refs", "swarm")); err == nil || t.remote == "" || t.remoteFolder() != "" {
		return
	}
	// A shallow checkout will not do, since the store needs every trailer. If
	// this fails, the remote has it all.
	tracking := "refs/remotes/" + t.remote + "/" + strings.TrimPrefix(ref, "refs/heads/")
	if asUser(t.Checkout).value(ctx, "rev-parse", "--is-shallow-repository") == "false" {
		_, _ = s.git.with("GIT_NO_LAZY_FETCH=1").run(ctx, fetchArgs(t.Checkout, "+"+tracking+":"+local)...)
	}
}
