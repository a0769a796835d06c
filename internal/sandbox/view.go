package sandbox

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/swarm/internal/sandbox/supervisor"
)

type (
	access = supervisor.Access
	rule   = supervisor.Rule
)

const none, read, write = supervisor.None, supervisor.Read, supervisor.Write

// A view is the file system as one Box's commands see it. Its paths have no links in them.
type view struct {
	paths map[string]access // the nearest one above a file decides; without one there is no access
	links map[string]string // the links by which those paths were named
	ways  map[string]bool   // the folders that have a hidden path below them
	temp  string

	sources map[string]string // the folders that are shown at other paths, by those paths
}

// view works out what p allows. From weakest to strongest: home and temp
// folders are hidden, the system and toolchains readable, credentials and
// p.Hide hidden, and the paths that p names are as it says.
func (h *Host) view(p Policy, temp string) *view {
	v := &view{paths: map[string]access{}, links: maps.Clone(h.links), ways: map[string]bool{}, temp: temp}
	own := []string{p.Cache, p.Store}
	if len(p.DirAs) == 0 {
		own = append(own, p.Dir, p.Home)
	}
	named := v.named(h.expand(own...), h.expand(p.Write...), h.expand(slices.Concat(p.Read, h.certificates)...))
	hidden := maps.Clone(h.credentials)
	for _, path := range h.expand(p.Hide...) {
		resolved, _ := resolve(path)
		hidden[resolved] = none
	}
	for _, private := range append([]string{h.temp}, h.homes...) {
		if !covers(named, private) {
			v.paths[private] = none
		}
	}
	for _, paths := range []map[string]access{h.readable, h.shared()} {
		for path, a := range paths {
			if !covers(hidden, path) {
				v.paths[path] = a
			}
		}
	}
	maps.Copy(v.paths, hidden)
	maps.Copy(v.paths, named)
	v.paths[temp] = write
	delete(v.paths, "/")
	for _, path := range p.DirAs {
		v.show(p.Dir, path)
	}
	if p.Home != "" && len(p.DirAs) > 0 {
		v.show(p.Home, p.HomeAs)
	}

	for _, r := range v.rules() {
		above := v.at(filepath.Dir(r.Path))
		switch {
		case r.Source != "":
		case r.Access == above, r.Access == read && above == write, r.Access == none && !exists(r.Path):
			delete(v.paths, r.Path)
		case r.Access == none:
			for dir := filepath.Dir(r.Path); dir != "/"; dir = filepath.Dir(dir) {
				v.ways[dir] = true
			}
		}
	}
	return v
}

// named resolves the paths that a policy names.
func (v *view) named(own, writable, readable []string) map[string]access {
	changeable := map[string]access{}
	for _, path := range slices.Concat(own, writable) {
		resolved, _ := resolve(path)
		changeable[resolved] = write
	}
	named := map[string]access{}
	for i, path := range slices.Concat(readable, writable, own) {
		resolved, links := resolve(path)
		// An earlier command may have planted a link that lies in a writable folder.
		planted := slices.ContainsFunc(slices.Collect(maps.Keys(links)), func(link string) bool { return covers(changeable, link) })
		if planted && !slices.Contains(own, path) || !exists(resolved) {
			continue
		}
		a := read
		if i >= len(readable) {
			a = write
		}
		maps.Copy(v.links, links)
		named[resolved] = a
		if resolved == "/" { // the root itself is the sandbox's own, as are /dev and /proc
			tops, _ := filepath.Glob("/*")
			for _, top := range tops {
				if top, _ = resolve(top); top != "/dev" && top != "/proc" {
					named[top] = max(a, named[top])
				}
			}
		}
	}
	return named
}

// at returns the access to a path.
func (v *view) at(path string) access {
	a, _ := nearest(v.paths, path)
	return a
}

// rules returns the view's paths, parents first.
func (v *view) rules() []rule {
	var rules []rule
	for _, path := range slices.Sorted(maps.Keys(v.paths)) {
		rules = append(rules, rule{Path: path, Access: v.paths[path], Source: v.sources[path]})
	}
	return rules
}

// pinned returns the writable folders that lead to a hidden path, and so must keep their names.
func (v *view) pinned() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(v.ways)), func(dir string) bool { return v.at(dir) != write })
}

// nearest looks up path, or else the closest folder above it.
func nearest(paths map[string]access, path string) (access, bool) {
	for ; path != ""; path = path[:max(0, strings.LastIndexByte(path, '/'))] {
		if a, ok := paths[path]; ok {
			return a, true
		}
	}
	a, ok := paths["/"]
	return a, ok
}

func covers(paths map[string]access, path string) bool {
	_, ok := nearest(paths, path)
	return ok
}

// within reports whether path is dir or lies below it.
func within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// resolve follows the links in an absolute path, which need not exist, and returns them by name.
func resolve(path string) (resolved string, links map[string]string) {
	const maxLinks = 40
	resolved, links = "/", map[string]string{}
	for rest, followed := path, 0; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		if name == "" {
			continue
		}
		next := filepath.Join(resolved, name)
		target, err := os.Readlink(next)
		if err != nil || followed == maxLinks {
			resolved = next
			continue
		}
		followed++
		links[next], rest = target, target+"/"+rest
		if filepath.IsAbs(target) {
			resolved = "/"
		}
	}
	return resolved, links
}
