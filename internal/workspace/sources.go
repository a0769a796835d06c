package workspace

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

// sources are the tracked files that a setup's result was made from. No list of
// manifests can know them, since an install may run any script.
type sources struct {
	All    bool     // it is not known which
	Read   []string // the files that it read, sorted
	Listed []string // the folders whose names it read, sorted
	Sum    string   // of those, at the commit that it ran on
}

func (s sources) sum(store *gitops.Store, commit gitops.Hash) (string, error) {
	if !s.All && len(s.Read)+len(s.Listed) == 0 {
		return "", nil
	}
	names := map[string]bool{}
	contents, err := store.Fingerprint(commit, func(name string) bool {
		for entry := name; entry != "." && len(s.Listed) > 0; entry = path.Dir(entry) {
			if _, listed := slices.BinarySearch(s.Listed, path.Dir(entry)); listed {
				names[entry] = true
			}
		}
		_, read := slices.BinarySearch(s.Read, name)
		return read || s.All
	})
	return fmt.Sprintf("%s %x", contents, sha256.Sum256(fmt.Appendf(nil, "%q", slices.Sorted(maps.Keys(names))))), err
}

func (s sources) same(store *gitops.Store, commit gitops.Hash) bool {
	sum, err := s.sum(store, commit)
	return err == nil && sum == s.Sum
}

// A watch tells by access times what is read in a worktree.
type watch struct {
	dir            string
	files, folders []string
	blind          bool // the file system keeps no access times
}

// longAgo is an access time that even a relatime mount replaces at the next read.
var longAgo = time.Unix(1, 0)

func startWatch(dir string, files []string) *watch {
	w := &watch{dir: dir, files: slices.Sorted(slices.Values(files))}
	folders := map[string]bool{".": true}
	for _, name := range files {
		for folder := path.Dir(name); !folders[folder]; folder = path.Dir(folder) {
			folders[folder] = true
		}
	}
	w.folders = slices.Sorted(maps.Keys(folders))
	const probe = ".git/HEAD"
	w.forget(probe)
	_, _ = os.ReadFile(filepath.Join(dir, probe))
	if w.blind = !w.seen(probe); !w.blind {
		for _, name := range slices.Concat(w.files, w.folders) {
			w.forget(name)
		}
	}
	return w
}

// forget sets an access time back. What it leaves alone, such as a link or a submodule, counts as read.
func (w *watch) forget(name string) {
	info, err := os.Lstat(filepath.Join(w.dir, name))
	if _, folder := slices.BinarySearch(w.folders, name); err == nil && (folder || info.Mode().IsRegular()) {
		_ = os.Chtimes(filepath.Join(w.dir, name), longAgo, time.Time{})
	}
}

func (w *watch) seen(name string) bool {
	var stat unix.Stat_t
	return unix.Lstat(filepath.Join(w.dir, name), &stat) != nil || stat.Atim.Nano() != longAgo.UnixNano()
}

// sources ends the watch. Package managers list folders in search of manifests,
// so listing counts only for a setup that builds.
func (w *watch) sources(builds bool) sources {
	if w.blind {
		return sources{All: builds}
	}
	unseen := func(name string) bool { return !w.seen(name) }
	found := sources{Read: slices.DeleteFunc(w.files, unseen)}
	if builds {
		found.Listed = slices.DeleteFunc(w.folders, unseen)
	}
	return found
}

// usesSlot reports whether a setup's result may differ from slot to slot.
func (w *Workspace) usesSlot(setup tasks.Setup, s sources) bool {
	return strings.Contains(setup.Run, slotVariable) || slices.ContainsFunc(w.pool.files(w.commit), func(name string) bool {
		if _, read := slices.BinarySearch(s.Read, name); !read && !isInput(setup, name) && !script.Names(setup.Run, name) {
			return false
		}
		text, _ := w.pool.Store.ReadFile(w.commit, name)
		return strings.Contains(text, slotVariable)
	})
}
