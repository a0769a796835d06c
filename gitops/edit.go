package gitops

import (
	"errors"
	"path"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
)

// Edit is what can be known of a changed path without reading the file.
type Edit struct {
	Path             string
	Created, Deleted bool
	OldSize, NewSize int64
	// Generated is set for a lock file, and for one that the old .gitattributes
	// mark as linguist-generated.
	Generated bool
	Moved     bool   // it was created or deleted, and the same content went or came elsewhere
	Twin      string // if it was created: another path that differs from it, or from a new folder of it, only in case
}

// Edits lists how two commits differ.
func (s *Store) Edits(from, to Hash) ([]Edit, error) {
	edits, err := s.edits(from, to)
	if err != nil {
		return nil, err
	}
	gone, come := map[plumbing.Hash]int{}, map[plumbing.Hash]int{}
	for _, e := range edits {
		if e.to == (file{}) {
			gone[e.from.id]++
		} else if e.from == (file{}) {
			come[e.to.id]++
		}
	}
	found := make([]Edit, len(edits))
	attributes, twins := s.attributesOf(from), twins{s, from, to, map[string]map[string][]string{}}
	for i, e := range edits {
		f := Edit{Path: e.path, Created: e.from == file{}, Deleted: e.to == file{}}
		var errOld, errNew, errGenerated, errTwin error
		f.OldSize, errOld = s.objects.size(e.from)
		f.NewSize, errNew = s.objects.size(e.to)
		f.Generated, errGenerated = attributes.generated(e.path)
		if f.Created {
			gone[e.to.id]--
			f.Moved = gone[e.to.id] >= 0
			f.Twin, errTwin = twins.of(e.path)
		} else if f.Deleted {
			come[e.from.id]--
			f.Moved = come[e.from.id] >= 0
		}
		if err := errors.Join(errOld, errNew, errGenerated, errTwin); err != nil {
			return nil, err
		}
		found[i] = f
	}
	return found, nil
}

// twins finds the names that macOS and Windows would take for one.
type twins struct {
	store    *Store
	from, to Hash
	folders  map[string]map[string][]string // of to: the names in each, by their lower case
}

// of returns a twin of a new file, or of a folder that is new with it.
func (t twins) of(name string) (string, error) {
	before, errBefore := t.store.root(t.from)
	after, errAfter := t.store.root(t.to)
	if err := errors.Join(errBefore, errAfter); err != nil {
		return "", err
	}
	for {
		dir, base := path.Split(name)
		if dir = path.Clean(dir); t.folders[dir] == nil {
			id, errFolder := t.store.objects.folder(after, dir)
			entries, err := t.store.objects.tree(id)
			if err = errors.Join(errFolder, err); err != nil {
				return "", err
			}
			t.folders[dir] = make(map[string][]string, len(entries))
			for _, e := range entries {
				lower := strings.ToLower(e.Name)
				t.folders[dir][lower] = append(t.folders[dir][lower], e.Name)
			}
		}
		for _, other := range t.folders[dir][strings.ToLower(base)] {
			if other != base {
				return path.Join(dir, other), nil
			}
		}
		if old, err := t.store.objects.folder(before, dir); err != nil || !old.IsZero() {
			return "", err
		}
		name = dir
	}
}

// folder returns the tree at a path, or the zero hash.
func (o *objects) folder(tree plumbing.Hash, dir string) (plumbing.Hash, error) {
	if dir == "." {
		return tree, nil
	}
	for name := range strings.SplitSeq(dir, "/") {
		entries, err := o.tree(tree)
		i, ok := find(entries, name, filemode.Dir)
		if !ok {
			return plumbing.ZeroHash, err
		}
		tree = entries[i].Hash
	}
	return tree, nil
}
