package proof

import (
	"cmp"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/internal/tokens"
)

// excuse takes out of missing the tests that were held by a file which one of the
// changes owns and has changed. Of several changes, only the one with which a test
// stops passing can excuse it. Unless its name has left the file, that takes runs to tell.
func (k checking) excuse(ctx context.Context, missing results.Passed, changes []Change) error {
	h := holders{prover: k.prover, tip: changes[0].Base, spelled: map[string]bool{}}
	for _, c := range changes {
		if len(missing) == 0 || len(c.Owns) == 0 {
			continue
		}
		files, err := h.filesOf(c)
		if err != nil {
			return err
		}
		var held []results.Test
		for t := range missing {
			switch {
			case !slices.ContainsFunc(files, func(d gitops.FileDiff) bool { return h.held(d, t) }):
			case len(changes) == 1, slices.ContainsFunc(files, func(d gitops.FileDiff) bool { return leaves(d, t) }):
				delete(missing, t)
			default:
				held = append(held, t)
			}
		}
		if len(held) == 0 {
			continue
		}
		before, errBefore := k.again(ctx, c.Base, nil, false)
		after, errAfter := k.again(ctx, c.Commit, []string{c.Task}, false)
		if err := cmp.Or(errBefore, errAfter); err != nil {
			return err
		}
		dropped := before.Passed.Missing(after.Passed)
		for _, t := range held {
			if missing[t] -= dropped[t]; missing[t] <= 0 {
				delete(missing, t)
			}
		}
	}
	return h.err
}

// leaves reports whether a change takes the name of a test, or of its case, out of a file.
func leaves(d gitops.FileDiff, t results.Test) bool {
	name, variant := t.Written()
	return mentions(d.New, name) < mentions(d.Old, name) || mentions(d.New, variant) < mentions(d.Old, variant)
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

// filesOf returns the files that were there before a change, and that it owns and has changed.
func (h *holders) filesOf(c Change) (files []gitops.FileDiff, err error) {
	store := h.prover.Spaces.Store
	paths, err := store.Changed(c.Base, c.Commit)
	for _, name := range paths {
		if !c.Owns.Match(name) {
			continue
		}
		d, err := store.Diff(c.Base, c.Commit, name)
		if err != nil {
			return nil, err
		}
		if !d.Created {
			files = append(files, d)
		}
	}
	return files, err
}

func (h *holders) held(d gitops.FileDiff, t results.Test) bool {
	name, variant := t.Written()
	inline := parts.Tests(d.Path, d.Old).Parts
	switch {
	case sameFile(d.Path, t.File), mentions(d.New, variant) < mentions(d.Old, variant):
		return true
	case len(inline) == 0 && !h.prover.File.Tests.Match(d.Path) && !testName.MatchString(d.Path):
		return h.gaveName(d, cmp.Or(variant, name))
	case t.Name == "":
		return mayDrop(d)
	case tokens.KindOf(d.Path) != tokens.Program: // the data from which cases are made
		return variant != "" || !h.isSpelled(name)
	case t.File != "":
		return mentions(d.New, name) < mentions(d.Old, name)
	case t.Runner == results.Go:
		return mentions(d.Old, name) > 0 && h.inPackage(d.Path, t.Suite)
	}
	return mentions(d.Old, name) > 0 || mayDrop(d) && !h.isSpelled(name)
}

var (
	word        = regexp.MustCompile(`\pL\w+`)
	switchesOff = regexp.MustCompile(`(?i)skip|xfail|expectedFailure|ignore|disable|pending|todo|\bonly\b|\b[xf](it|test|describe)\b|/\*`)
)

// mayDrop is false for a change that only adds to a file of tests, and switches none off.
func mayDrop(d gitops.FileDiff) bool {
	return d.Opaque || d.Deleted || switchesOff.MatchString(added(d)) || slices.ContainsFunc(d.Hunks(), func(h gitops.Hunk) bool { return h.OldTo > h.OldFrom })
}

// gaveName reports whether a test was named after something that the change takes away
// outside the tests: a file in a folder of examples, or an entry of a table in the code.
func (h *holders) gaveName(d gitops.FileDiff, name string) bool {
	if d.Deleted && mentions(name, path.Base(d.Path)) > 0 {
		return true
	}
	return slices.ContainsFunc(word.FindAllString(name, -1), func(w string) bool {
		was := mentions(d.Old, w) > 0 || mentions(path.Base(d.Path), w) > 0 && d.Deleted
		return was && mentions(d.New, w) == 0 && !h.isSpelled(w)
	})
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
