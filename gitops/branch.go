package gitops

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-git/go-git/v5/plumbing"

	"example.com/swarm/internal/outage"
)

// Branch is one branch of the target repository.
type Branch struct {
	store   *Store
	name    string
	remote  string  // where it is fetched from
	start   *source // what it is made from if it is missing
	request *MergeRequest

	reached, existed atomic.Bool          // at some earlier fetch
	began            atomic.Pointer[Hash] // what start was when it was first fetched
	stalls           atomic.Int32         // fetches that ran out of time
}

// source is a ref of a remote, and what stands in for it if there is no such ref.
type source struct {
	remote, ref string
	otherwise   *source
}

// Branch returns the branch that the target names.
func (s *Store) Branch() *Branch {
	b := s.Upstream()
	if s.target.Upstream != "" {
		b.start = &source{b.remote, b.ref(), b.start}
		b.remote = s.remoteName
	}
	return b
}

// Upstream returns the target's branch where the checkout fetches it from, which
// differs from [Store.Branch] if work lands in a fork. It is not for pushing.
func (s *Store) Upstream() *Branch {
	b := &Branch{store: s, name: s.target.Branch, remote: s.upstreamName}
	if s.target.explicit {
		if b.start = (&source{b.remote, "HEAD", nil}); s.target.URL == "" { // a checkout's HEAD is no default
			b.start = &source{b.remote, "refs/heads/main", &source{b.remote, "refs/heads/master", b.start}}
		}
	}
	return b
}

// Fork returns another branch where work lands, which starts from b if it does not exist yet.
func (b *Branch) Fork(name string) *Branch {
	return &Branch{store: b.store, name: name, remote: b.store.remoteName, start: &source{b.remote, b.ref(), nil}}
}

// Exists reports whether a fetch has found the branch, or a push has made it.
func (b *Branch) Exists() bool { return b.existed.Load() }

func (b *Branch) ref() string { return "refs/heads/" + b.name }

const (
	// transferTime ends a fetch or a push that will never finish.
	transferTime = 30 * time.Minute
	// updateTime is for a fetch after the first, which has little to bring. If it has
	// not hung but is only large, it gets twice as long each time.
	updateTime = 30 * time.Second
)

// Fetch returns the branch's newest commit, or the commit that it will start
// from if it does not exist yet. It never falls back to an older answer. Once the
// remote has answered, it waits out an outage for as long as SWARM_OUTAGE says.
func (b *Branch) Fetch(ctx context.Context) (tip Hash, err error) {
	s := b.store
	try := func(ctx context.Context) error {
		if tip, err = b.fetch(ctx); err != nil {
			return fmt.Errorf("cannot fetch %s: %w", b.where(), err)
		}
		s.reaches(b.name, tip)
		return s.fetchContent(ctx, tip)
	}
	if !b.reached.Load() {
		if err = firstContact(ctx, func() error { return try(ctx) }); says(err, "mismatched algorithms", "does not support sha256") {
			return "", errSHA256
		}
		b.reached.Store(err == nil)
		return tip, err
	}
	if s.target.URL == "" {
		ctx = outage.Within(ctx, stumbleTime)
	}
	for wait := new(outage.Wait); ; {
		limited, cancel := context.WithTimeout(ctx, updateTime<<min(b.stalls.Load(), 6))
		err = try(limited)
		stalled := err != nil && limited.Err() != nil && ctx.Err() == nil
		if cancel(); stalled {
			b.stalls.Add(1)
		} else if !away(err) {
			return tip, err
		}
		if !wait.Again(ctx, err) {
			return "", awayError{err}
		}
	}
}

// where says in words where the branch is fetched from.
func (b *Branch) where() string {
	t := *b.store.target
	if b.remote != b.store.remoteName {
		t.URL = t.Upstream
	} else if t.Upstream != "" {
		return t.String() + ", where git push would go"
	}
	return t.String()
}

var errNoRef = errors.New("no such ref")

func (b *Branch) fetch(ctx context.Context) (Hash, error) {
	s := b.store
	tip, err := s.fetch(ctx, b.remote, b.ref())
	switch {
	case err == nil:
		b.existed.Store(true)
		return tip, nil
	case !errors.Is(err, errNoRef):
		return "", err
	case b.existed.Load():
		return "", fmt.Errorf("the branch %s was deleted during the run", b.name)
	}
	if tip := b.began.Load(); tip != nil {
		return *tip, nil // to follow a busy start would be to lose a race that there is not
	}
	for start := b.start; start != nil; start = start.otherwise {
		if tip, err := s.fetch(ctx, start.remote, start.ref); !errors.Is(err, errNoRef) {
			if err == nil {
				b.began.Store(&tip)
			}
			return tip, err
		}
	}
	heads, err := s.remote.run(ctx, "ls-remote", "--heads", b.remote)
	switch {
	case err != nil || heads == "":
		return "", err // a repository with no commit yet
	case strings.Contains(heads+"\n", "\trefs/heads/"+b.name+"\n"):
		return b.fetch(ctx) // another run has just made it
	}
	return "", fmt.Errorf("there is no branch %s\nhint: name one that exists with --branch; a new one needs a default branch to start from", b.name)
}

// fetch brings one ref of a remote into the store.
func (s *Store) fetch(ctx context.Context, remote, ref string) (tip Hash, err error) {
	// The limit covers the wait for the store's lock too.
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	local := "refs/swarm/tips/" + digest(ref)
	if remote != s.upstreamName {
		local += "-fork"
	}
	err = s.exclusively(ctx, func() error {
		_ = os.Remove(filepath.Join(s.gitDir, local+".lock")) // only a crash leaves one
		s.seed(ctx, ref, local)
		if _, err := s.remote.run(ctx, fetchArgs(remote, "+"+ref+":"+local)...); err != nil {
			return err
		}
		if loose, _ := os.ReadFile(filepath.Join(s.gitDir, local)); len(loose) == len(plumbing.ZeroHash.String())+1 {
			tip = Hash(bytes.TrimSpace(loose)) // as it is until git packs its refs
			return nil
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
	if _, err := os.Stat(filepath.Join(s.gitDir, "refs", "swarm")); err == nil || t.remote == "" || folderOf(cmp.Or(t.Upstream, t.URL)) != "" {
		return
	}
	// A shallow checkout will not do, since the store needs every trailer. If
	// this fails, the remote has it all.
	tracking := "refs/remotes/" + t.remote + "/" + strings.TrimPrefix(ref, "refs/heads/")
	if asUser(t.Checkout).value(ctx, "rev-parse", "--is-shallow-repository") == "false" {
		_, _ = s.git.with("GIT_NO_LAZY_FETCH=1").run(ctx, fetchArgs(t.Checkout, "+"+tracking+":"+local)...)
	}
}
