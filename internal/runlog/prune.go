package runlog

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"
)

// Prune removes the runs below root whose log was last written before the
// given time. It never removes a live run. Nor does it remove one that is needed;
// kept counts the runs spared for that reason.
func Prune(root string, before time.Time, needed func(id string) bool) (removed, kept int, err error) {
	gate := flock.New(filepath.Join(root, lockFile))
	if err := gate.Lock(); errors.Is(err, fs.ErrNotExist) {
		return 0, 0, nil
	} else if err != nil {
		return 0, 0, err
	}
	ids, err := List(root)
	if err = errors.Join(err, gate.Close()); err != nil {
		return 0, 0, err
	}
	for _, id := range ids {
		dir := filepath.Join(root, id)
		switch {
		case live(dir) || !lastWrite(dir).Before(before):
		case needed(id):
			kept++
		default:
			if failure := os.RemoveAll(dir); failure != nil {
				err = errors.Join(err, failure)
			} else {
				removed++
			}
		}
	}
	return removed, kept, err
}

// live reports whether a process holds the run's lock, or may for all we can tell.
func live(dir string) bool {
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return !free && !errors.Is(err, fs.ErrNotExist)
}

// lastWrite is the zero time for a run that was killed before it had a log.
func lastWrite(dir string) time.Time {
	info, err := os.Stat(filepath.Join(dir, logFile))
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// HasPatches reports whether the run in dir holds unlanded work, or may for all we can tell.
func HasPatches(dir string) bool {
	entries, err := os.ReadDir(filepath.Join(dir, patchFolder))
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return filepath.Ext(e.Name()) == ".patch" })
}
