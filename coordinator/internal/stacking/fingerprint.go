package stacking

import (
	"fmt"
	"hash/fnv"
	"strings"
	"unicode"

	"example.com/swarm/gitops"
)

// Fingerprint is the same for two commits that add and remove the same lines, in the same order
// and in the same files, whatever their parents are. It is stored with saved changes, so the way
// in which it is computed is part of their format.
//
// A commit that cannot be read has its own hash as its fingerprint, which matches no other.
func (s *Stacker) Fingerprint(commit gitops.Hash) string {
	sum, err := s.fingerprint(commit)
	if err != nil {
		return string(commit)
	}
	return fmt.Sprintf("%016x", sum)
}

func (s *Stacker) fingerprint(commit gitops.Hash) (uint64, error) {
	c, err := s.Store.Read(commit)
	if err != nil {
		return 0, err
	}
	paths, err := s.Store.Changed(c.Parent, commit)
	if err != nil {
		return 0, err
	}

	var sum uint64
	// Lines do not tell the mode of a new file, or anything of a binary one.
	needsWholeFile := map[string]bool{}
	for _, name := range paths {
		if name == s.TaskFile {
			// A ticked box is no part of the change.
			continue
		}
		d, err := s.Store.Diff(c.Parent, commit, name)
		if err != nil {
			return 0, err
		}
		sum += sumOfLines(name, "\x00"+name)
		// The lines that both sides have cancel out.
		sum += sumOfLines(name, d.New) - sumOfLines(name, d.Old)
		sum += sumOfLines(name, addedInOrder(d))
		if d.Created || d.Opaque {
			needsWholeFile[name] = true
		}
	}
	if len(needsWholeFile) == 0 {
		return sum, nil
	}
	files, err := s.Store.Fingerprint(commit, func(name string) bool { return needsWholeFile[name] })
	return sum + sumOfLines("", files), err
}

// addedInOrder joins the added lines that hold a word. A diff may take the other lines, such as
// a closing brace, from either end of an insertion.
func addedInOrder(d gitops.FileDiff) string {
	isWordCharacter := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	var joined strings.Builder
	lines := strings.Split(d.New, "\n")
	for _, h := range d.Hunks() {
		for _, line := range lines[h.NewFrom:h.NewTo] {
			if strings.ContainsFunc(line, isWordCharacter) {
				joined.WriteString(strings.TrimSuffix(strings.TrimSpace(line), ","))
			}
		}
	}
	return joined.String()
}

func sumOfLines(name, text string) uint64 {
	var sum uint64
	for line := range strings.Lines(text) {
		h := fnv.New64a()
		_, _ = h.Write([]byte(line + "\x00" + name))
		sum += h.Sum64()
	}
	return sum
}
