// Package wipe removes folders that commands have had their way with.
package wipe

import (
	"errors"
	"io/fs"
	"os"
	"path"
)

// In removes name from parent, even if parts of it were made read-only, as Go's
// module cache is. It follows no link out of parent.
func In(parent *os.Root, name string) error {
	if parent.RemoveAll(name) == nil {
		return nil
	}
	_ = fs.WalkDir(parent.FS(), name, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = parent.Chmod(name, 0o700) // what stays shut fails below
		}
		return nil
	})
	return parent.RemoveAll(name)
}

// Path is [In] for a whole path. One that does not exist is no error.
func Path(name string) error {
	if err := os.Remove(name); err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	parent, err := os.OpenRoot(path.Dir(name))
	if err != nil {
		return err
	}
	defer parent.Close()
	return In(parent, path.Base(name))
}
