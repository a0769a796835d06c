package gitops

import (
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"

	"example.com/swarm/internal/wipe"
)

// sweep removes from top/dir all that is neither in tree nor kept. Unlike git
// clean, it also removes what git does not see: sockets, pipes, and anything
// named .git.
func (s *Store) sweep(top, dir string, tree plumbing.Hash, keep func(string) bool) error {
	tracked, err := s.objects.tree(tree)
	if err != nil {
		return err
	}
	folder, err := os.Open(filepath.Join(top, dir))
	if err != nil {
		return err
	}
	present, err := folder.ReadDir(-1)
	if err = errors.Join(err, folder.Close()); err != nil {
		return err
	}
	for _, entry := range present {
		i, asFile := find(tracked, entry.Name(), filemode.Regular)
		if asFile && !entry.IsDir() && tracked[i].Mode != filemode.Submodule {
			continue // git knows whether it has changed
		}
		name := path.Join(dir, entry.Name())
		j, asFolder := find(tracked, entry.Name(), filemode.Dir)
		switch {
		case asFolder && entry.IsDir():
			err = s.sweep(top, name, tracked[j].Hash, keep)
		case asFile && entry.IsDir() && tracked[i].Mode == filemode.Submodule:
			sub, _ := s.root(Hash(tracked[i].Hash.String())) // one that was not fetched stays empty
			err = s.sweep(top, name, sub, keep)
		case asFile || asFolder || name == ".git" || !keep(name):
			err = wipe.Path(filepath.Join(top, name))
		case entry.IsDir():
			err = s.sweep(top, name, plumbing.ZeroHash, keep)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// copyFile keeps the time of modification, by which git tells whether an index
// can be trusted.
func copyFile(from, to string) error {
	src, err := os.Open(from)
	if err != nil {
		return err
	}
	defer src.Close()
	info, err := src.Stat()
	if err != nil {
		return err
	}
	dst, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(dst, src)
	return errors.Join(err, dst.Close(), os.Chtimes(to, time.Time{}, info.ModTime()))
}
