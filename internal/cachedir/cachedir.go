// Package cachedir says where swarm keeps its files.
package cachedir

import (
	"fmt"
	"os"
	"path/filepath"
)

// Dir is swarm's folder in the user's cache folder.
type Dir string

// Find returns the folder, which may not exist yet.
func Find() (Dir, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no cache folder to work in: %w\nhint: set HOME or XDG_CACHE_HOME", err)
	}
	return Dir(filepath.Join(cache, "swarm")), nil
}

// Runs holds the log of every run.
func (d Dir) Runs() string { return filepath.Join(string(d), "runs") }

// Stores holds one store for each repository.
func (d Dir) Stores() string { return filepath.Join(string(d), "repos") }

// Passes holds the record of which trees have passed a check.
func (d Dir) Passes() string { return filepath.Join(string(d), "passes") }
