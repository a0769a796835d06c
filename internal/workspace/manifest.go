package workspace

import (
	"bytes"
	"encoding/gob"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"example.com/swarm/internal/wipe"
)

// manifest lists what a setup left in a worktree. One that cannot be read only
// costs another setup.
type manifest struct {
	Key     string // the command, its inputs and the path that it ran at
	Sources sources
	Edited  []string // the tracked files that it changed
	OwnSlot bool     // it may have used SWARM_SLOT, so no other worktree can have a copy
	Slot    int      // the value that it had

	Files, Home map[string]stamp // in the worktree, and in its home folder
}

// stamp changes when a file does.
type stamp struct {
	Mode, Size, Modified, Changed int64
}

func stampOf(dir, path string) stamp {
	var stat unix.Stat_t
	if unix.Lstat(filepath.Join(dir, path), &stat) != nil {
		return stamp{}
	}
	s := stamp{Mode: int64(stat.Mode)}
	if stat.Mode&unix.S_IFMT == unix.S_IFDIR {
		return s // each of its files has a stamp of its own
	}
	s.Size, s.Modified = stat.Size, stat.Mtim.Nano()
	// The change time cannot be set back, but it also moves whenever pnpm or uv
	// links the same file into another worktree.
	if stat.Nlink == 1 {
		s.Changed = stat.Ctim.Nano()
	}
	return s
}

// has reports whether dir/path is just as setup left it.
func (m manifest) has(dir, path string) bool {
	want, ok := m.Files[path]
	return ok && want == stampOf(dir, path)
}

func readManifest(name string) (m manifest) {
	data, err := os.ReadFile(name)
	if err != nil || gob.NewDecoder(bytes.NewReader(data)).Decode(&m) != nil {
		return manifest{}
	}
	return m
}

func (m manifest) write(name string) error {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(m); err != nil {
		return err
	}
	return os.WriteFile(name, data.Bytes(), 0o600)
}

// size is the bytes of all that setup left.
func (m manifest) size() (bytes int64) {
	for _, files := range []map[string]stamp{m.Files, m.Home} {
		for _, s := range files {
			bytes += s.Size
		}
	}
	return bytes
}

// stampAll stamps all that is below dir.
func stampAll(dir string) map[string]stamp {
	stamps := map[string]stamp{}
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, _ error) error {
		if name != "." {
			stamps[name] = stampOf(dir, name)
		}
		return nil
	})
	return stamps
}

func intact(dir string, stamps map[string]stamp) bool {
	for name, want := range stamps {
		if stampOf(dir, name) != want {
			return false
		}
	}
	return true
}

// restoreHome removes what setup did not leave in the home folder, and reports whether the rest is intact.
func (m manifest) restoreHome(dir string) bool {
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if _, ours := m.Home[name]; ours || name == "." || err != nil {
			return err
		}
		if err := wipe.Path(filepath.Join(dir, name)); err != nil || !entry.IsDir() {
			return err
		}
		return fs.SkipDir
	})
	return (err == nil || errors.Is(err, fs.ErrNotExist)) && intact(dir, m.Home)
}

// removeIntact removes the files that are as setup left them, and the folders that are then empty.
func removeIntact(dir string, stamps map[string]stamp) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return
	}
	defer root.Close()
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(stamps))) {
		if now := stampOf(dir, name); now.Size == stamps[name].Size && now.Modified == stamps[name].Modified {
			_ = root.Remove(name) // the worktree's next user sweeps what stays
		}
	}
}
