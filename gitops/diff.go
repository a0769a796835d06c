package gitops

import (
	"errors"
	"strings"
	"unicode/utf8"

	"example.com/swarm/gitops/internal/lines"
	"example.com/swarm/internal/tokens"
)

// FileDiff is how one path differs between two commits.
type FileDiff struct {
	Path             string
	Created, Deleted bool
	Same             bool // nothing differs
	// Opaque is set when lines do not tell the whole change: the file is
	// binary, a link or a submodule, or its mode has changed. Of a file over
	// 16 MiB, only the start is given.
	Opaque   bool
	Old, New string
}

// Hunk replaces the old lines [OldFrom, OldTo) with the new lines
// [NewFrom, NewTo). Lines count from zero.
type Hunk struct{ OldFrom, OldTo, NewFrom, NewTo int }

// Hunks returns an edit from d.Old to d.New: a shortest one, unless thousands of
// lines have changed places. A hunk that could stand at several places stands
// at the last.
func (d FileDiff) Hunks() []Hunk {
	var hunks []Hunk
	for _, h := range lines.Diff(lines.Split(d.Old), lines.Split(d.New)) {
		hunks = append(hunks, Hunk(h))
	}
	return hunks
}

// Changed lists the paths at which two commits differ. A rename is two paths.
func (s *Store) Changed(from, to Hash) ([]string, error) {
	edits, err := s.edits(from, to)
	paths := make([]string, len(edits))
	for i, e := range edits {
		paths[i] = e.path
	}
	return paths, err
}

// Diff returns how two commits differ at one path.
func (s *Store) Diff(from, to Hash, path string) (FileDiff, error) {
	a, errFrom := s.file(from, path)
	b, errTo := s.file(to, path)
	isBinary := hasNUL
	if tokens.KindOf(path) != tokens.Other {
		isBinary = hasMoreThanStrayNULs
	}
	before, oldIsText, errOld := s.textUnless(a, isBinary)
	after, newIsText, errNew := s.textUnless(b, isBinary)
	d := FileDiff{Path: path, Created: a == file{}, Deleted: b == file{}, Same: a == b, Old: before, New: after}
	d.Opaque = !oldIsText || !newIsText || !d.Created && !d.Deleted && a.mode != b.mode
	return d, errors.Join(errFrom, errTo, errOld, errNew)
}

// text returns the content of f, and whether it is made of lines. An absent
// file is an empty text.
func (s *Store) text(f file) (content string, isText bool, err error) {
	return s.textUnless(f, hasNUL)
}

func (s *Store) textUnless(f file, isBinary func(string) bool) (content string, isText bool, err error) {
	if !f.mode.IsFile() {
		return "", f == file{}, nil
	}
	var b blob
	err = s.objects.read(f.id, &b)
	return b.text, f.plain() && !b.huge && !isBinary(b.text) && strings.Count(b.text, "\n") <= maxLines, err
}

func hasNUL(content string) bool { return strings.Contains(content, "\x00") }

// hasMoreThanStrayNULs is for source code and prose, where a test may spell out a NUL.
// Text in UTF-16 has many.
func hasMoreThanStrayNULs(content string) bool {
	const bytesForEach = 8
	nuls := strings.Count(content, "\x00")
	return nuls > 0 && (nuls*bytesForEach > len(content) || !utf8.ValidString(content))
}
