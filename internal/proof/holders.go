package proof

import (
	"maps"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/proof/breaks"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/tokens"
)

// excuse takes out of missing the tests that were held by a file which one of the
// changes owns and has changed.
func (p *Prover) excuse(missing results.Passed, changes []Change) error {
	store := p.Spaces.Store
	h := holders{prover: p, tip: changes[0].Base, spelled: map[string]bool{}}
	for _, c := range changes {
		if len(missing) == 0 || len(c.Owns) == 0 {
			continue
		}
		paths, err := store.Changed(c.Base, c.Commit)
		if err != nil {
			return err
		}
		for _, name := range paths {
			if !c.Owns.Match(name) {
				continue
			}
			d, err := store.Diff(c.Base, c.Commit, name)
			if err != nil {
				return err
			}
			maps.DeleteFunc(missing, func(t results.Test, _ int) bool { return !d.Created && h.held(d, t) })
		}
	}
	return h.err
}

// holders tells which files held a test. Few runners say, and none does for a
// test that is inherited or made from data, so it also goes by the files' text.
type holders struct {
	prover  *Prover
	tip     gitops.Hash
	texts   []string // of the tip's tests, once they are needed
	spelled map[string]bool
	err     error
}

func (h *holders) held(d gitops.FileDiff, t results.Test) bool {
	name, variant := t.Written()
	inline := breaks.InlineTests(d.Path, d.Old) < len(d.Old)
	switch {
	case sameFile(d.Path, t.File), mentions(d.New, variant) < mentions(d.Old, variant):
		return true
	case !inline && !h.prover.File.Tests.Match(d.Path) && !testName.MatchString(d.Path):
		return false
	case t.Name == "":
		return true
	case tokens.KindOf(d.Path) != tokens.Program: // the data from which cases are made
		return variant != "" || !h.isSpelled(name)
	case t.File != "":
		return mentions(d.New, name) < mentions(d.Old, name)
	case t.Runner == results.Go:
		return mentions(d.Old, name) > 0 && h.inPackage(d.Path, t.Suite)
	}
	return mentions(d.Old, name) > 0 || !h.isSpelled(name)
}

// sameFile allows for a runner that ran in a folder below the root.
func sameFile(name, reported string) bool {
	return reported != "" && strings.HasSuffix("/"+name, "/"+path.Clean(reported))
}

// inPackage reports whether a Go file may be in the package with that import path.
func (h *holders) inPackage(name, importPath string) bool {
	dir := path.Dir(name)
	if mod, err := h.prover.Spaces.Store.ReadFile(h.tip, path.Join(dir, "go.mod")); err == nil {
		return mentions(mod, importPath) > 0
	}
	return path.Base(dir) == path.Base(importPath)
}

// isSpelled reports whether some test file has the name written out.
func (h *holders) isSpelled(name string) bool {
	if h.texts == nil {
		store := h.prover.Spaces.Store
		var paths []string
		paths, h.err = store.Changed("", h.tip)
		h.texts = []string{}
		for _, file := range paths {
			if tokens.KindOf(file) == tokens.Program && (h.prover.File.Tests.Match(file) || path.Ext(file) == ".rs") {
				text, _ := store.ReadFile(h.tip, file) // a link to nowhere holds no test
				h.texts = append(h.texts, text)
			}
		}
	}
	if _, known := h.spelled[name]; !known {
		h.spelled[name] = slices.ContainsFunc(h.texts, func(text string) bool { return mentions(text, name) > 0 })
	}
	return h.spelled[name]
}

// mentions counts the places where text has name, and not as part of a longer word.
func mentions(text, name string) (n int) {
	inWord := func(r rune, _ int) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	for at := 0; name != ""; at += len(name) {
		i := strings.Index(text[at:], name)
		if i < 0 {
			break
		}
		if at += i; !inWord(utf8.DecodeLastRuneInString(text[:at])) && !inWord(utf8.DecodeRuneInString(text[at+len(name):])) {
			n++
		}
	}
	return n
}
