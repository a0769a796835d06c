package workspace

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
)

// cargoProfiles returns the folders below a target folder that cargo has built into, such as target/debug.
func cargoProfiles(tree fs.FS, target string) (profiles []string) {
	for _, outer := range children(tree, target) {
		// A build for a named platform lies one level deeper.
		for _, dir := range append(children(tree, outer), outer) {
			if info, err := fs.Lstat(tree, path.Join(dir, ".fingerprint")); err == nil && info.IsDir() {
				profiles = append(profiles, dir)
			}
		}
	}
	return profiles
}

// children returns the paths of a folder's entries, or nothing if it is no folder.
func children(tree fs.FS, dir string) (paths []string) {
	if info, err := fs.Lstat(tree, dir); err != nil || !info.IsDir() {
		return nil
	}
	entries, _ := fs.ReadDir(tree, dir) // What cannot be listed is not kept.
	for _, entry := range entries {
		paths = append(paths, path.Join(dir, entry.Name()))
	}
	return paths
}

// cargoUnit is one step of a build: a library, a build script, or a run of that
// script. Cargo puts the same hash into the names of all its files.
type cargoUnit struct {
	fingerprint string   // the folder in which cargo notes that it is up to date
	outputs     []string // files and folders
}

var unitName = regexp.MustCompile(`^(.+)-([0-9a-f]{16})(\.|$)`)

// cargoDependencies returns the finished units of the packages that were built
// from downloads alone. If any unit of a package has read one of the project's
// files, or its origin cannot be told, none of that package is returned.
func cargoDependencies(tree fs.FS, profile string, origin cargoOrigin) (units []cargoUnit) {
	outputs := map[string][]string{} // by hash
	for _, name := range slices.Concat(children(tree, path.Join(profile, "deps")), children(tree, path.Join(profile, "build"))) {
		if match := unitName.FindStringSubmatch(path.Base(name)); match != nil {
			outputs[match[2]] = append(outputs[match[2]], name)
		}
	}
	packages := map[string][]cargoUnit{}
	for _, name := range children(tree, path.Join(profile, ".fingerprint")) {
		if match := unitName.FindStringSubmatch(path.Base(name)); match != nil {
			packages[match[1]] = append(packages[match[1]], cargoUnit{name, outputs[match[2]]})
		}
	}
	for _, all := range packages {
		if origin.isDownloaded(tree, all) {
			units = append(units, slices.DeleteFunc(all, func(u cargoUnit) bool { return !u.isFinished(tree) })...)
		}
	}
	return units
}

// isFinished looks for the description that cargo writes once a unit has succeeded.
func (u cargoUnit) isFinished(tree fs.FS) bool {
	return slices.ContainsFunc(children(tree, u.fingerprint), func(name string) bool { return path.Ext(name) == ".json" })
}

// addFiles adds the unit's files, and the folders that lead to them.
func (u cargoUnit) addFiles(tree fs.FS, names map[string]stamp) {
	var add func(name string)
	add = func(name string) {
		names[name] = stamp{}
		for _, child := range children(tree, name) {
			add(child)
		}
	}
	for _, top := range append([]string{u.fingerprint}, u.outputs...) {
		add(top)
		for dir := path.Dir(top); dir != "."; dir = path.Dir(dir) {
			names[dir] = stamp{}
		}
	}
}

// cargoOrigin tells the sources of dependencies from the project's own.
type cargoOrigin struct {
	downloads string   // cargo's home
	worktree  []string // what the paths at which commands see the project start with; an empty one is ignored
}

// isDownloaded goes by the lists of sources that rustc writes, and by the files that build scripts ask cargo to watch.
func (o cargoOrigin) isDownloaded(tree fs.FS, units []cargoUnit) bool {
	known := false
	for _, unit := range units {
		for _, output := range unit.outputs {
			for _, name := range append(children(tree, output), output) {
				switch {
				case path.Ext(name) == ".d":
					sources := sourcesIn(readRegular(tree, name))
					if len(sources) == 0 || !strings.HasPrefix(sources[0], o.downloads+"/") || slices.ContainsFunc(sources, o.isProjects) {
						return false
					}
					known = true
				case path.Base(name) == "output" && slices.ContainsFunc(watchedIn(readRegular(tree, name)), o.isProjects):
					return false
				}
			}
		}
	}
	return known
}

var outDir = regexp.MustCompile(`/build/[^/]+-[0-9a-f]{16}/out(/|$)`)

// isProjects reports whether a path leads into the worktree, other than to what a build script has generated.
func (o cargoOrigin) isProjects(name string) bool {
	name = path.Clean(name)
	inside := slices.ContainsFunc(o.worktree, func(start string) bool { return start != "" && strings.HasPrefix(name, start) })
	return inside && !outDir.MatchString(name)
}

func readRegular(tree fs.FS, name string) string {
	if info, err := fs.Lstat(tree, name); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := fs.ReadFile(tree, name)
	return string(text)
}

// sourcesIn reads the first rule of a dependency file, which is in make's syntax.
func sourcesIn(text string) (sources []string) {
	rule, _, _ := strings.Cut(text, "\n")
	_, list, _ := strings.Cut(rule, ": ")
	for source := range strings.FieldsSeq(strings.ReplaceAll(list, `\ `, "\x00")) {
		sources = append(sources, strings.ReplaceAll(source, "\x00", " "))
	}
	return sources
}

var rerunIfChanged = regexp.MustCompile(`(?m)^cargo::?rerun-if-changed=(.*)`)

func watchedIn(output string) (paths []string) {
	for _, match := range rerunIfChanged.FindAllStringSubmatch(output, -1) {
		paths = append(paths, match[1])
	}
	return paths
}
