package rules

import (
	"path"
	"slices"

	"example.com/swarm/internal/script"
)

// DefinesCheck reports whether the file at name decides, wholly or in part, what
// the check does.
func (s *Scope) DefinesCheck(name string) bool {
	base := path.Base(name)
	return script.Names(s.Check, name) && script.Runs(s.Check, name) || slices.Contains(makefiles, base) || isManifest(name)
}
