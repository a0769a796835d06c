package checkfiles

import (
	"path"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/script"
)

// Restore returns onto with what a change from base did to the check undone in one
// file. In a shared file only the settings are put back, so a new dependency stays.
func (s Set) Restore(store *gitops.Store, d gitops.FileDiff, base, onto gitops.Hash) (gitops.Hash, error) {
	if s.Whole(d) {
		if d.Created && s.isFirst(store, base, d.Path) {
			return onto, nil
		}
		return store.Graft(onto, base, []string{d.Path})
	}
	before := Settings(d.Path, d.Old)
	after := Settings(d.Path, d.New)
	if d.Created {
		// The scripts of a new package stand in for no older ones.
		after.Parts = slices.DeleteFunc(after.Parts, func(p parts.Part) bool { return p.Key == "scripts" })
	}
	// A link in place of a shared file may lead to any settings.
	mayHide := d.Opaque && isShared(d.Path)
	if len(before.Parts)+len(after.Parts) == 0 && !mayHide {
		return onto, nil
	}
	text, complete := after.With(before)
	switch {
	case !complete || d.Opaque:
		return store.Graft(onto, base, []string{d.Path})
	case text == d.New:
		return onto, nil
	}
	return store.Rewrite(onto, d.Path, text)
}

// isFirst reports whether a new file gives the check something that it asks for and
// lacked, so that there is no older definition to go back to.
func (s Set) isFirst(store *gitops.Store, base gitops.Hash, name string) bool {
	if !slices.Contains(script.Makefiles, path.Base(name)) {
		return s.used[name] && !named(taskFiles, name)
	}
	// Make reads a new GNUmakefile instead of the Makefile beside it.
	return !slices.ContainsFunc(script.Makefiles, func(other string) bool {
		_, err := store.ReadFile(base, path.Join(path.Dir(name), other))
		return err == nil
	})
}
