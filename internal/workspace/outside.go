package workspace

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/redact"
	"example.com/swarm/tasks"
)

// maxOutside bounds the files that are looked at in one path of sandbox.read.
const maxOutside = 20_000

// outside describes what a setup is given besides the tree: variables, copied files
// and, if it does more than fetch, the paths that it may only read.
func (w *Workspace) outside(setup tasks.Setup) (given []string) {
	s := w.file.Sandbox
	for _, name := range s.Env {
		if !redact.KeyLike(name) { // a new token fetches the same
			given = append(given, os.Getenv(name))
		}
	}
	if len(s.Copy) > 0 {
		ignored, _ := w.pool.ignored() // copying will meet the same error
		for _, name := range ignored {
			if s.Copy.Match(name) {
				given = append(given, w.pool.stampOutside(filepath.Join(w.pool.checkout, name)))
			}
		}
	}
	if len(s.Read) > 0 && len(setup.Inputs) == 0 && w.pool.Project(w.commit).Builds(setup.Run) {
		for _, path := range s.Read {
			if !slices.ContainsFunc(s.Write, func(other string) bool {
				return strings.HasPrefix(other+"/", path+"/") || strings.HasPrefix(path, other+"/")
			}) {
				given = append(given, w.pool.stampOutside(path))
			}
		}
	}
	return given
}

// stampOutside sums up a file or folder as it was when the pool first looked. One
// that is too large for that is like no other run's.
func (p *Pool) stampOutside(path string) string {
	if known, ok := p.stamps.Load(path); ok {
		return known.(string)
	}
	top := path
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path+"/", "~/") {
		top = home + path[1:]
	}
	top, _ = filepath.EvalSymlinks(top)
	sum, seen := sha256.New(), 0
	_ = filepath.WalkDir(top, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		if seen++; seen > maxOutside {
			fmt.Fprintln(sum, rand.Text())
			return fs.SkipAll
		}
		s := stampOf(name, "")
		fmt.Fprintln(sum, name, s.Mode, s.Size, s.Modified)
		return nil
	})
	known, _ := p.stamps.LoadOrStore(path, fmt.Sprintf("%x", sum.Sum(nil)))
	return known.(string)
}
