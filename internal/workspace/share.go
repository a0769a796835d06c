package workspace

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"example.com/swarm/internal/sandbox"
)

// borrow copies a fitting setup's result from another worktree into this empty
// one. That takes one path for all of them, since installs write theirs down.
// The copies are no hard links, through which one worker's edit would reach all.
func (w *Workspace) borrow(ctx context.Context) (done bool, err error) {
	if w.shown == "" {
		return false, nil
	}
	slots := filepath.Dir(filepath.Dir(w.Notes))
	entries, _ := os.ReadDir(slots)
	for _, entry := range entries {
		if _, err := strconv.Atoi(entry.Name()); err != nil {
			continue
		}
		notes := filepath.Join(slots, entry.Name(), filepath.Base(w.Notes))
		m := readManifest(notes)
		if m.OwnSlot || !w.fits(m) {
			continue
		}
		dir := filepath.Join(slots, entry.Name(), filepath.Base(w.Dir))
		if !intact(dir, m.Files) || !intact(homeOf(notes), m.Home) {
			continue
		}
		// Its user may change it meanwhile, so it must be intact afterwards too.
		if copyAll(ctx, dir, w.Dir, m.Files) == nil && copyAll(ctx, homeOf(notes), homeOf(w.Notes), m.Home) == nil &&
			intact(dir, m.Files) && intact(homeOf(notes), m.Home) {
			return true, w.record(ctx, m)
		}
		if err := w.empty(ctx); err != nil {
			return false, err
		}
	}
	return false, nil
}

// copyAll copies the named files, links and folders. Commands have had both
// folders, so no link is followed out of either.
func copyAll(ctx context.Context, source, target string, names map[string]stamp) error {
	if len(names) == 0 {
		return nil
	}
	if err := os.MkdirAll(target, 0o700); err != nil {
		return err
	}
	from, err := os.OpenRoot(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenRoot(target)
	if err != nil {
		return err
	}
	defer to.Close()
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if err := errors.Join(ctx.Err(), copyEntry(from, to, name)); err != nil {
			return err
		}
	}
	return nil
}

// copyEntry keeps the mode and the time, and leaves a file alone that has the same size and time already.
func copyEntry(from, to *os.Root, name string) error {
	info, err := from.Lstat(name)
	if err != nil {
		return err
	}
	if info.IsDir() {
		return to.MkdirAll(name, info.Mode().Perm()|0o700)
	}
	if old, err := to.Lstat(name); err == nil {
		if old.Size() == info.Size() && old.ModTime().Equal(info.ModTime()) {
			return nil
		}
		_ = to.Remove(name) // if it stays, making the new one fails
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		link, err := from.Readlink(name)
		return errors.Join(err, to.Symlink(link, name))
	}
	if !info.Mode().IsRegular() {
		return nil // a socket or a pipe, whose server has gone
	}
	source, err := from.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may be a pipe by now
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := to.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source) // shares the blocks, where the file system can
	return errors.Join(err, target.Close(), to.Chtimes(name, time.Time{}, info.ModTime()))
}

// seed gives the agents' cache a copy of what this workspace's setup fetched, once.
func (w *Workspace) seed(ctx context.Context) error {
	trusted, agents := w.pool.turns.cache, w.pool.agentsCache
	mark := filepath.Join(trusted, "seeded", w.key)
	seeded := func() bool {
		_, errMark := os.Stat(mark)
		_, errCache := os.Stat(agents)
		return errMark == nil && errCache == nil
	}
	if w.key == "" || seeded() {
		return nil
	}
	lock := flock.New(agents + ".lock")
	if _, err := lock.TryLockContext(ctx, lockPoll); err != nil {
		return err
	}
	defer lock.Close()
	if seeded() {
		return nil
	}
	for _, folder := range sandbox.Installed {
		names := map[string]stamp{}
		for name := range stampAll(filepath.Join(trusted, folder)) {
			names[folder], names[filepath.Join(folder, name)] = stamp{}, stamp{}
		}
		// Another setup may be moving its downloads, or an agent have spoilt its own
		// cache. The agent does without, and the next one tries again.
		if copyAll(ctx, trusted, agents, names) != nil {
			mark = ""
		}
	}
	if mark == "" {
		return ctx.Err()
	}
	return os.MkdirAll(mark, 0o700)
}

// bulky is the size of a setup's result above which only one copy outlasts a run.
const bulky = 50 << 20

// noteSize remembers the highest slot that has been given a bulky result.
func (p *Pool) noteSize(slot int, m manifest) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown != "" && m.size() > bulky {
		p.lastBulky = max(p.lastBulky, slot)
	}
}

// shrink empties the idle worktrees of bulky results that another one has too.
func (p *Pool) shrink() {
	kept := map[string]bool{}
	for slot := 0; slot < p.lastBulky; {
		tree, err := p.Store.Worktree()
		if err != nil {
			return
		}
		defer tree.Release() // not before, or the next turn would get the same one
		slot = tree.Slot
		m, home := readManifest(tree.Notes), homeOf(tree.Notes)
		switch {
		case m.OwnSlot || m.size() <= bulky:
		case !kept[m.Key] && intact(tree.Dir, m.Files) && intact(home, m.Home):
			kept[m.Key] = true
		case os.Remove(tree.Notes) == nil:
			removeIntact(tree.Dir, m.Files)
			removeIntact(home, m.Home)
		}
	}
}
