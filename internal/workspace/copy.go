package workspace

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// copyIgnored brings the files that sandbox.copy names from the checkout.
func (w *Workspace) copyIgnored() error {
	w.copied = nil
	if len(w.sandbox.Copy) == 0 {
		return nil
	}
	ignored, err := w.pool.ignored()
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(w.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for _, name := range ignored {
		if _, err := root.Lstat(name); err == nil || !w.sandbox.Copy.Match(name) {
			continue // the commit's own file comes first
		}
		if err := copyInto(root, name, filepath.Join(w.pool.checkout, name)); err != nil {
			return fmt.Errorf("sandbox.copy: %w", err)
		}
		w.copied = append(w.copied, name)
	}
	return nil
}

func copyInto(root *os.Root, name, source string) error {
	info, err := os.Stat(source)
	if err != nil || !info.Mode().IsRegular() {
		return nil // a dangling link or a socket has nothing to copy
	}
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	if err := root.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	to, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}
