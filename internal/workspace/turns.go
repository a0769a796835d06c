package workspace

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"example.com/swarm/gitops"
)

const lockPoll = 20 * time.Millisecond

// turns decides which setups may run at once. The first with given inputs runs
// alone: several would download the same, and Yarn 1 would corrupt its cache.
type turns struct {
	cache string // the trusted one

	running sync.Map // a channel that closes when the setup of a commit ends, by key and commit
}

func (t *turns) mark(key string) string { return filepath.Join(t.cache, "warm", key) }

// warm reports whether the cache holds what a setup with this key fetches.
func (t *turns) warm(key string) bool {
	_, err := os.Stat(t.mark(key))
	return err == nil
}

func (t *turns) markWarm(key string) error { return os.MkdirAll(t.mark(key), 0o700) }

// take waits until a setup may run. It returns no release if it has waited for
// another whose result may be copied instead; with follow, it always waits for
// one that is under way on the same commit.
func (t *turns) take(ctx context.Context, key string, commit gitops.Hash, follow bool) (release func() error, err error) {
	leave := func() {}
	if follow {
		name, done := key+string(commit), make(chan struct{})
		if other, led := t.running.LoadOrStore(name, done); led {
			select {
			case <-other.(chan struct{}):
			case <-ctx.Done():
			}
			return nil, ctx.Err()
		}
		leave = func() {
			t.running.Delete(name)
			close(done)
		}
	}
	lock, cold := flock.New(t.cache+".lock"), !t.warm(key)
	release = func() error {
		defer leave()
		return lock.Close()
	}
	if cold {
		_, err = lock.TryLockContext(ctx, lockPoll)
	} else {
		_, err = lock.TryRLockContext(ctx, lockPoll)
	}
	if err != nil || cold && t.warm(key) {
		return nil, errors.Join(err, release())
	}
	return release, nil
}
