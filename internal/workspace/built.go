package workspace

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"example.com/swarm/internal/wipe"
)

// built keeps what cargo has compiled from dependencies into one target folder, so
// that no tree has to compile it again. Nothing that is made from the project's own
// files is kept, since cargo judges those by their times.
//
// It is stored in numbered layers, where no command can reach it. A worktree gets
// a copy of all layers, and what it compiles beyond them becomes the next one. A
// layer appears by a rename and never changes, so no lock is needed.
type built struct {
	target   string // from the worktree's root
	cache    string // the download cache of the commands that build there
	layers   string // the folder of the layers
	next     int    // the number of layers that the worktree has got
	restored map[string]stamp
}

// restoreBuilt brings compiled dependencies into the worktree, before its first sandbox opens.
// Workers and tests each have their own, as they have their own caches.
func (w *Workspace) restoreBuilt(ctx context.Context, cache string) {
	if w.builtFor != "" {
		if w.builtFor != cache {
			w.built = nil // Both kinds of command have had the worktree, so nothing of it is kept.
		}
		return
	}
	w.builtFor = cache
	for _, project := range w.pool.Project(w.commit).Visited(w.file.Check) {
		if _, err := project.Read("Cargo.toml"); err != nil {
			continue
		}
		target := path.Join(project.Dir(), "target")
		key, err := w.builtKey()
		// What a setup has compiled is kept as its result.
		if err != nil || len(cargoProfiles(os.DirFS(w.Dir), target)) > 0 {
			continue
		}
		b := &built{target: target, cache: cache, layers: filepath.Join(cache+"-built", shortHash(target), key)}
		if b.restore(ctx, w.Dir) == nil {
			w.built = append(w.built, b)
		}
	}
}

// builtKey changes with the settings that cargo does not always notice. It also
// changes every week, so that versions which are no longer used do not pile up.
func (w *Workspace) builtKey() (string, error) {
	settings, err := w.pool.Store.Fingerprint(w.commit, func(name string) bool {
		return path.Base(path.Dir(name)) == ".cargo" || strings.HasPrefix(path.Base(name), "rust-toolchain")
	})
	year, week := time.Now().ISOWeek()
	return shortHash(fmt.Sprint(settings, year, week)), err
}

func shortHash(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) }

func (b *built) layer(n int) string { return filepath.Join(b.layers, strconv.Itoa(n)) }

// restore copies all layers into a worktree, or else none.
func (b *built) restore(ctx context.Context, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	b.restored = map[string]stamp{}
	for ; ; b.next++ {
		names := stampAll(b.layer(b.next))
		if len(names) == 0 {
			break
		}
		maps.Copy(b.restored, names)
		err := copyAll(ctx, b.layer(b.next), dir, names)
		if err == nil {
			_, err = os.Stat(b.layer(b.next)) // A layer is renamed before it is deleted, so one that is still there was whole.
		}
		if err != nil {
			for _, profile := range cargoProfiles(root.FS(), b.target) {
				err = errors.Join(err, root.RemoveAll(profile))
			}
			return err
		}
	}
	// These files are no part of a worker's change, also where git would not ignore them.
	ignore := path.Join(b.target, ".gitignore")
	if _, err := root.Lstat(ignore); err != nil && b.next > 0 {
		return root.WriteFile(ignore, []byte("*\n"), 0o644)
	}
	return nil
}

// saveBuilt keeps the dependencies that have been compiled in the worktree. No command may be running.
func (w *Workspace) saveBuilt() {
	for _, b := range w.built {
		_ = b.save(w) // The next tree then compiles them again.
	}
	w.built = nil
}

func (b *built) save(w *Workspace) error {
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	origin := cargoOrigin{downloads: filepath.Join(b.cache, "cargo"), worktree: []string{w.Dir, w.shown}}
	names := map[string]stamp{}
	for _, profile := range cargoProfiles(root.FS(), b.target) {
		for _, unit := range cargoDependencies(root.FS(), profile, origin) {
			if _, kept := b.restored[unit.fingerprint]; !kept {
				unit.addFiles(root.FS(), names)
			}
		}
	}
	if len(names) == 0 {
		return nil
	}
	if err := os.MkdirAll(b.layers, 0o700); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(b.layers, "draft")
	if err != nil {
		return err
	}
	// The rename fails if another worktree was first. Its files may not fit these, so they are not mixed.
	err = copyAll(context.Background(), w.Dir, draft, names)
	if err == nil {
		err = os.Rename(draft, b.layer(b.next))
	}
	return errors.Join(err, wipe.Path(draft), b.deleteOtherKeys())
}

func (b *built) deleteOtherKeys() error {
	parent := filepath.Dir(b.layers)
	entries, err := os.ReadDir(parent)
	for _, entry := range entries {
		if other := filepath.Join(parent, entry.Name()); other != b.layers {
			doomed := strings.TrimSuffix(other, ".old") + ".old"
			_ = os.Rename(other, doomed) // It may have that name from a run that was killed.
			err = errors.Join(err, wipe.Path(doomed))
		}
	}
	return err
}
