package gitops

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"example.com/swarm/internal/wipe"
)

// Store is swarm's private bare copy of one repository. Any number of
// goroutines and processes may use it at once.
type Store struct {
	dir, gitDir string
	target      *Target
	inUse       *flock.Flock
	objects     *objects
	roots       sync.Map // the tree of each commit seen

	git    runner // for all that is local
	remote runner // for fetching, pushing and signing, as the user would
	config config // the user's

	// The remotes to fetch from where work lands, to fetch from what the checkout
	// follows, and to push to. They differ only for a fork.
	remoteName, upstreamName, pushName string

	author, committer identity
	sign              bool
	lfs               atomic.Bool // the repository keeps files in Git LFS, and git-lfs is here
	complete          sync.Map    // of Hash: commits whose submodules and large files were fetched

	tagsOnce sync.Once
	tags     atomic.Pointer[string] // as lines of a packed-refs file
	trailsMu sync.RWMutex
	trails   map[string]*trail // by branch
	spanned  bool              // it holds a [Span], which has brought its own branches
}

// Open opens the store for t, creating it below root if need be.
func Open(ctx context.Context, root string, t *Target) (*Store, error) {
	if err := os.MkdirAll(root, 0o700); err != nil {
		return nil, err
	}
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return nil, err
	}
	dir := filepath.Join(root, folderName(cmp.Or(t.Upstream, t.URL, t.Checkout)))
	s := &Store{dir: dir, gitDir: filepath.Join(dir, "store.git"), target: t, trails: map[string]*trail{}, inUse: flock.New(dir + ".lock")}
	s.git = sealed(s.gitDir).with("GIT_DIR=" + s.gitDir)
	s.objects = &objects{gitDir: s.gitDir}
	if _, err := s.inUse.TryRLockContext(ctx, lockPoll); err != nil {
		return nil, err
	}
	if err = s.create(ctx); err == nil {
		err = s.configure(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

const lockPoll = 5 * time.Millisecond

var notInName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// folderName is a name that people recognise and that no other repository has.
func folderName(address string) string {
	name := notInName.ReplaceAllString(strings.TrimSuffix(filepath.Base(address), ".git"), "-")
	return fmt.Sprintf("%.40s-%s", name, digest(address))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:6])
}

// create makes the bare repository, or tidies the one that is there.
func (s *Store) create(ctx context.Context) error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	return s.exclusively(ctx, func() error {
		if _, err := os.Stat(s.gitDir); err == nil {
			s.tidy(ctx)
			return nil
		}
		draft := s.gitDir + ".new"
		if err := os.RemoveAll(draft); err != nil {
			return err
		}
		git := sealed(s.dir).with("GIT_DEFAULT_REF_FORMAT=files")
		if _, err := git.run(ctx, "init", "--quiet", "--bare", "--template=", "--object-format=sha1", draft); err != nil {
			return err
		}
		return os.Rename(draft, s.gitDir)
	})
}

// tidy packs the store when git thinks that it is time. Like git, it tells from
// one of the 256 folders of loose objects, so most runs are spared the question.
func (s *Store) tidy(ctx context.Context) {
	const few = 20 // git waits for 27 objects in that folder, or for 50 packs
	for _, folder := range []string{"17", "pack"} {
		if entries, _ := os.ReadDir(filepath.Join(s.gitDir, "objects", folder)); len(entries) > few {
			_, _ = s.git.run(ctx, "gc", "--auto", "--quiet") // a store that is not packed is only slower
			return
		}
	}
}

// exclusively runs do while no other goroutine or process changes the store's
// shared refs.
func (s *Store) exclusively(ctx context.Context, do func() error) error {
	lock := flock.New(filepath.Join(s.dir, "refs.lock"))
	if _, err := lock.TryLockContext(ctx, lockPoll); err != nil {
		return err
	}
	defer lock.Close()
	return do()
}

// Close releases the store.
func (s *Store) Close() error {
	return errors.Join(s.objects.close(), s.inUse.Close())
}

// Folders returns a folder for build caches, which workers may write, and
// those that they must be able to read for git to work in a worktree.
func (s *Store) Folders() (cache string, read []string) {
	return filepath.Join(s.dir, "cache"), []string{filepath.Join(s.gitDir, "objects")}
}

// Clean removes the worktrees of every store below root that no process has
// open. With all, it removes those stores whole, with their caches and the
// changes that wait in them. It returns how many stores it cleaned, and how
// many were in use.
func Clean(root string, all bool) (cleaned, inUse int, err error) {
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return 0, 0, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		dir := filepath.Join(root, entry.Name())
		lock := flock.New(dir + ".lock")
		free, err := lock.TryLock()
		if err != nil {
			return cleaned, inUse, err
		}
		if !free {
			inUse++
			continue
		}
		if !all {
			dir = filepath.Join(dir, worktreesFolder)
		}
		if err := errors.Join(wipe.Path(dir), lock.Close()); err != nil {
			return cleaned, inUse, err
		}
		cleaned++
	}
	return cleaned, inUse, nil
}
