package tasks

import "example.com/swarm/tasks/internal/glob"

// Globs are path patterns relative to the repository root, with *, ?, [a-z],
// {a,b} and **. A folder's name covers all below it, and a name with brackets
// or braces also matches itself.
type Globs []string

// Match reports whether a slash-separated path is among the globs. A later
// "!glob" lifts earlier ones.
func (g Globs) Match(path string) bool { return glob.Match(g, path) }

// Overlaps reports whether some path could match both. It is never false for
// globs that share a path.
func (g Globs) Overlaps(other Globs) bool { return glob.Overlap(g, other) }
