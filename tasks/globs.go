package tasks

// Globs are path patterns relative to the repository root.
type Globs []string
