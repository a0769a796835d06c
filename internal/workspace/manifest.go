package workspace

import (
	"bytes"
	"encoding/gob"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// manifest lists what a setup left in a worktree. One that cannot be read only
// costs another setup.
type manifest struct {
	Key   string // the command and its inputs
	Files map[string]stamp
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
