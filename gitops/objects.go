package gitops

import (
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"
	"github.com/go-git/go-git/v5/storage/filesystem/dotgit"
)

const (
	maxBlob         = 16 << 20  // larger files count as binary
	hugeHead        = 4 << 10   // and only this much of them is read
	maxLines        = 1_000_000 // a text with more counts as binary too
	maxCachedFiles  = 100_000   // tree entries kept decoded
	objectCacheSize = 8 * cache.MiByte
)

// objects reads and writes git objects through go-git, whose handles are not
// safe across goroutines and do not notice new or removed packs.
type objects struct {
	gitDir string

	mu     sync.Mutex
	handle *filesystem.ObjectStorage
	trees  map[plumbing.Hash][]object.TreeEntry
	cached int // entries in trees
}

// use calls do with the handle, and again with a new one if that fails.
func (o *objects) use(do func(*filesystem.ObjectStorage) error) (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for range 3 {
		if o.handle == nil {
			dir := dotgit.NewWithOptions(osfs.New(o.gitDir), dotgit.Options{KeepDescriptors: true})
			o.handle = filesystem.NewObjectStorageWithOptions(dir, cache.NewObjectLRU(objectCacheSize),
				filesystem.Options{KeepDescriptors: true, LargeObjectThreshold: maxBlob})
		}
		if err = do(o.handle); err == nil {
			return nil
		}
		_ = o.handle.Close()
		o.handle = nil
	}
	return err
}

func (o *objects) close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.handle == nil {
		return nil
	}
	return o.handle.Close()
}

type (
	decoder interface {
		Decode(plumbing.EncodedObject) error
	}
	encoder interface {
		Encode(plumbing.EncodedObject) error
	}
)

func (o *objects) read(id plumbing.Hash, into decoder) error {
	err := o.use(func(h *filesystem.ObjectStorage) error {
		encoded, err := h.EncodedObject(plumbing.AnyObject, id)
		if err != nil {
			return err
		}
		return into.Decode(encoded)
	})
	if err != nil {
		return fmt.Errorf("read object %s: %w", id, err)
	}
	return nil
}

func (o *objects) write(from encoder) (plumbing.Hash, error) {
	encoded := &plumbing.MemoryObject{}
	if err := from.Encode(encoded); err != nil {
		return plumbing.ZeroHash, err
	}
	err := o.use(func(h *filesystem.ObjectStorage) error {
		_, err := h.SetEncodedObject(encoded)
		return err
	})
	if err != nil {
		return plumbing.ZeroHash, fmt.Errorf("write to the store: %w", err)
	}
	return encoded.Hash(), nil
}

// blob is the content of a file.
type blob struct {
	text string
	huge bool
}

func (b *blob) Decode(from plumbing.EncodedObject) error {
	size := from.Size()
	if b.huge = size > maxBlob; b.huge {
		size = hugeHead
	}
	r, err := from.Reader()
	if err != nil {
		return err
	}
	defer r.Close()
	var text strings.Builder
	text.Grow(int(size))
	_, err = io.CopyN(&text, r, size)
	b.text = text.String()
	return err
}

// size returns the length of a file without reading it.
func (o *objects) size(f file) (size int64, err error) {
	if !f.mode.IsFile() {
		return 0, nil
	}
	err = o.use(func(h *filesystem.ObjectStorage) error {
		size, err = h.EncodedObjectSize(f.id)
		return err
	})
	return size, err
}

func (b *blob) Encode(to plumbing.EncodedObject) error {
	to.SetType(plumbing.BlobObject)
	w, err := to.Writer()
	if err != nil {
		return err
	}
	defer w.Close()
	_, err = io.WriteString(w, b.text)
	return err
}

// tree returns the entries of a tree, which the caller must not change. The
// zero hash is the empty tree.
func (o *objects) tree(id plumbing.Hash) ([]object.TreeEntry, error) {
	o.mu.Lock()
	entries, ok := o.trees[id]
	o.mu.Unlock()
	if ok || id.IsZero() || id == emptyTree {
		return entries, nil
	}
	var tree object.Tree
	if err := o.read(id, &tree); err != nil {
		return nil, err
	}
	o.remember(id, tree.Entries)
	return tree.Entries, nil
}

var emptyTree = plumbing.ComputeHash(plumbing.TreeObject, nil)

func (o *objects) writeTree(entries []object.TreeEntry) (plumbing.Hash, error) {
	id, err := o.write(&object.Tree{Entries: entries})
	if err == nil {
		o.remember(id, entries)
	}
	return id, err
}

func (o *objects) remember(id plumbing.Hash, entries []object.TreeEntry) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.trees == nil || o.cached > maxCachedFiles {
		o.trees, o.cached = map[plumbing.Hash][]object.TreeEntry{}, 0
	}
	o.trees[id] = entries
	o.cached += len(entries)
}
