package sandbox

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// CanShow reports whether a Box that may write to the given paths can have a
// folder shown at path. That takes namespaces, and a parent that commands
// cannot write, since the mount point would really be made there.
func (h *Host) CanShow(path string, writable []string) bool {
	return h.namespaces && !slices.ContainsFunc(h.expand(writable...), func(dir string) bool {
		dir, _ = resolve(dir)
		return within(path, dir)
	})
}

// show puts a writable folder at a path that need not exist.
func (v *view) show(folder, path string) {
	parent := filepath.Dir(path)
	for !exists(parent) {
		parent = filepath.Dir(parent)
	}
	// A shared folder has no room for a mount point, so its entries are shared one by one.
	if a := v.at(parent); a != none {
		v.paths[parent] = none
		entries, _ := os.ReadDir(parent)
		for _, entry := range entries {
			name := filepath.Join(parent, entry.Name())
			if target, err := os.Readlink(name); err == nil {
				v.links[name] = target
			} else if _, own := v.paths[name]; !own {
				v.paths[name] = a
			}
		}
	}
	maps.DeleteFunc(v.paths, func(name string, _ access) bool { return within(name, path) })
	if v.sources == nil {
		v.sources = map[string]string{}
	}
	v.paths[path], v.sources[path] = write, folder
}
