package sandbox

import (
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// homeSettings are linked into the private home when they are readable.
var homeSettings = []string{"~/.tool-versions", "~/.config/mise/config.toml"}

const gitConfig = "[user]\n\tname = swarm\n\temail = swarm@localhost\n"

// homeLinks returns the links that let a tool find, in the private home, what
// the policy names in the real one.
func (h *Host) homeLinks(p Policy, v *view) map[string]string {
	links, linked := map[string]string{}, map[string]access{}
	for _, path := range slices.Sorted(slices.Values(h.expand(slices.Concat(p.Read, p.Write, homeSettings)...))) {
		rest, ok := strings.CutPrefix(path, h.home+"/")
		own := slices.ContainsFunc(p.Hide, func(hidden string) bool { return path != hidden && within(path, hidden) && within(p.Dir, hidden) })
		if !ok || own || covers(linked, path) {
			continue
		}
		if resolved, _ := resolve(path); v.at(resolved) != none && exists(resolved) {
			links[rest], linked[path] = resolved, read
		}
	}
	return links
}

// homeFiles returns the files that the private home starts with.
func (h *Host) homeFiles(p Policy) map[string]string {
	files := map[string]string{".gitconfig": gitConfig}
	maps.Copy(files, h.registries)
	if p.Home == "" {
		return files
	}
	telemetry, pnpm := ".config/go/telemetry/mode", ".config/pnpm/rc"
	if runtime.GOOS == "darwin" {
		telemetry, pnpm = "Library/Application Support/go/telemetry/mode", "Library/Preferences/pnpm/rc"
	}
	files[telemetry] = "off" // or each go command would change what setup left
	if p.Store != "" {
		// By itself pnpm makes a store in every worktree, or links one worktree's files to another's.
		files[pnpm] = "store-dir=" + p.Store + "\npackage-import-method=clone-or-copy\n"
	}
	return files
}

// A home is a private home folder that outlasts its Box. The zero value is none.
type home struct {
	dir          string
	links, files map[string]string // by name
	cleared      sync.Once
}

// furnish adds the links and files whose names are free. Commands have had the
// folder before, so no link is followed out of it.
func (h *home) furnish() {
	root, err := os.OpenRoot(h.dir)
	if err != nil {
		return
	}
	defer root.Close()
	free := func(name string) bool {
		_, err := root.Lstat(name)
		return err != nil && root.MkdirAll(filepath.Dir(name), 0o755) == nil
	}
	// A tool does without what cannot be made.
	for name, target := range h.links {
		if free(name) {
			_ = root.Symlink(target, name)
		}
	}
	for name, text := range h.files {
		if free(name) {
			_ = root.WriteFile(name, []byte(text), 0o600)
		}
	}
}

// clear takes away what furnish added and no command has changed.
func (h *home) clear() {
	h.cleared.Do(func() {
		root, err := os.OpenRoot(h.dir)
		if err != nil {
			return
		}
		defer root.Close()
		remove := func(name string) {
			for name != "." && root.Remove(name) == nil {
				name = filepath.Dir(name)
			}
		}
		for name, target := range h.links {
			if now, _ := root.Readlink(name); now == target {
				remove(name)
			}
		}
		for name, text := range h.files {
			if info, err := root.Lstat(name); err == nil && info.Mode().IsRegular() && info.Size() == int64(len(text)) {
				if now, _ := root.ReadFile(name); string(now) == text {
					remove(name)
				}
			}
		}
	})
}
