package gitops

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/object"
)

// file is what a tree says of one path. The zero file is one that is absent.
type file struct {
	mode filemode.FileMode
	id   plumbing.Hash
}

func (f file) plain() bool { return f.mode.IsRegular() || f.mode == filemode.Executable }

// edit replaces the file at one path.
type edit struct {
	path     string
	from, to file
}

// compareEntries is git's order, in which a folder sorts as if its name ended
// in a slash.
func compareEntries(a, b object.TreeEntry) int {
	if a.Mode != filemode.Dir && b.Mode != filemode.Dir {
		return strings.Compare(a.Name, b.Name)
	}
	key := func(e object.TreeEntry) string {
		if e.Mode == filemode.Dir {
			return e.Name + "/"
		}
		return e.Name
	}
	return strings.Compare(key(a), key(b))
}

func find(entries []object.TreeEntry, name string, mode filemode.FileMode) (int, bool) {
	return slices.BinarySearchFunc(entries, object.TreeEntry{Name: name, Mode: mode}, compareEntries)
}

// lookup returns the file at a path. A folder is no file.
func (o *objects) lookup(tree plumbing.Hash, name string) (file, error) {
	entries, err := o.tree(tree)
	if err != nil {
		return file{}, err
	}
	if folder, rest, nested := strings.Cut(name, "/"); nested {
		if i, ok := find(entries, folder, filemode.Dir); ok {
			return o.lookup(entries[i].Hash, rest)
		}
	} else if i, ok := find(entries, name, filemode.Regular); ok {
		return file{entries[i].Mode, entries[i].Hash}, nil
	}
	return file{}, nil
}

// compare calls found for each path at which two trees differ. It does not
// look into folders that they share, so its cost follows the change.
func (o *objects) compare(dir string, a, b plumbing.Hash, found func(edit)) error {
	if a == b {
		return nil
	}
	left, errLeft := o.tree(a)
	right, errRight := o.tree(b)
	err := errors.Join(errLeft, errRight)
	for err == nil && len(left)+len(right) > 0 {
		var from, to object.TreeEntry
		switch {
		case len(right) == 0 || len(left) > 0 && compareEntries(left[0], right[0]) < 0:
			from, left = left[0], left[1:]
			to.Name = from.Name
		case len(left) == 0 || compareEntries(left[0], right[0]) > 0:
			to, right = right[0], right[1:]
		default:
			from, left, to, right = left[0], left[1:], right[0], right[1:]
		}
		if from == to {
			continue
		}
		if name := path.Join(dir, to.Name); from.Mode == filemode.Dir || to.Mode == filemode.Dir {
			err = o.compare(name, from.Hash, to.Hash, found)
		} else {
			found(edit{name, file{from.Mode, from.Hash}, file{to.Mode, to.Hash}})
		}
	}
	return err
}

// edits lists how one commit differs from another.
func (s *Store) edits(from, to Hash) ([]edit, error) {
	a, errFrom := s.root(from)
	b, errTo := s.root(to)
	if err := errors.Join(errFrom, errTo); err != nil {
		return nil, err
	}
	var edits []edit
	err := s.objects.compare("", a, b, func(e edit) { edits = append(edits, e) })
	return edits, err
}

// apply writes the tree that results from putting files at paths. It fails
// with a [*ConflictError] if one name would be both a file and a folder.
func (o *objects) apply(dir string, tree plumbing.Hash, files map[string]file) (plumbing.Hash, error) {
	entries, err := o.tree(tree)
	if err != nil {
		return tree, err
	}
	entries = slices.Clone(entries)
	put := func(name string, kind filemode.FileMode, f file) {
		i, found := find(entries, name, kind)
		if found {
			entries = slices.Delete(entries, i, i+1)
		}
		if f != (file{}) && f != (file{filemode.Dir, emptyTree}) {
			entries = slices.Insert(entries, i, object.TreeEntry{Name: name, Mode: f.mode, Hash: f.id})
		}
	}
	folders := map[string]map[string]file{}
	for name, f := range files {
		folder, rest, nested := strings.Cut(name, "/")
		if !nested {
			put(name, filemode.Regular, f)
			continue
		}
		if folders[folder] == nil {
			folders[folder] = map[string]file{}
		}
		folders[folder][rest] = f
	}
	for name, files := range folders {
		var sub plumbing.Hash
		if i, ok := find(entries, name, filemode.Dir); ok {
			sub = entries[i].Hash
		}
		if sub, err = o.apply(path.Join(dir, name), sub, files); err != nil {
			return tree, err
		}
		put(name, filemode.Dir, file{filemode.Dir, sub})
	}
	for _, entry := range entries {
		if entry.Mode != filemode.Dir {
			continue
		}
		if _, clash := find(entries, entry.Name, filemode.Regular); clash {
			return tree, &ConflictError{[]string{path.Join(dir, entry.Name)}}
		}
	}
	return o.writeTree(entries)
}

// Graft returns a child of onto in which the given paths are as from has them.
// A file or a folder that stands in the way of one goes.
func (s *Store) Graft(onto, from Hash, paths []string) (Hash, error) {
	if len(paths) == 0 {
		return onto, nil
	}
	return s.graft(onto, from, paths)
}

func (s *Store) graft(onto, from Hash, paths []string) (Hash, error) {
	files := map[string]file{}
	for _, name := range paths {
		f, err := s.file(from, name)
		if err != nil {
			return "", err
		}
		files[name] = f
	}
	tree, err := s.root(onto)
	if err == nil {
		err = s.objects.makeWay(tree, files)
	}
	if err == nil {
		tree, err = s.objects.apply("", tree, files)
	}
	if err != nil {
		return "", err
	}
	return s.commit(onto, tree, "A tree for swarm to test\n")
}

// makeWay adds to files the removal of what tree has in their place: a folder
// of the same name, or a file named like one of their folders.
func (o *objects) makeWay(tree plumbing.Hash, files map[string]file) error {
	for name, f := range maps.Clone(files) {
		if f == (file{}) {
			continue
		}
		for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
			files[dir] = file{}
		}
		folder, err := o.folder(tree, name)
		if err == nil {
			err = o.compare(name, folder, plumbing.ZeroHash, func(e edit) { files[e.path] = file{} })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) file(commit Hash, name string) (file, error) {
	tree, err := s.root(commit)
	if err != nil {
		return file{}, err
	}
	return s.objects.lookup(tree, name)
}

// ReadFile returns a file of a commit, or an error that is [fs.ErrNotExist].
// It follows a link to another file of the commit.
func (s *Store) ReadFile(commit Hash, name string) (string, error) {
	for range 8 {
		f, err := s.file(commit, name)
		if err != nil {
			return "", err
		}
		if !f.mode.IsFile() {
			break
		}
		var content blob
		if err := s.objects.read(f.id, &content); err != nil || content.huge {
			return "", err
		}
		if f.plain() {
			return content.text, nil
		}
		name = path.Join(path.Dir(name), content.text)
	}
	return "", fmt.Errorf("%s: %w", name, fs.ErrNotExist)
}

// Fingerprint returns a text that changes exactly when a matching file does.
func (s *Store) Fingerprint(commit Hash, match func(path string) bool) (string, error) {
	files, err := s.edits("", commit)
	sum := sha256.New()
	for _, f := range files {
		if match(f.path) {
			fmt.Fprintf(sum, "%s %s %s\x00", f.to.mode, f.to.id, f.path)
		}
	}
	return hex.EncodeToString(sum.Sum(nil)), err
}
