// Package detect guesses how a project is checked and set up, from its files.
// Commands that it returns are to be run at the repository's root.
//
// Start with [New], [Project.Check] and [Project.Setup]. Each kind of project
// is a row of kinds.
package detect

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"example.com/swarm/internal/script"
)

// Project is a folder of a repository.
type Project struct {
	read func(name string) (string, error)
	list func() []string
	dir  string
}

// New returns the root of a repository whose files are read and listed by their paths.
func New(read func(name string) (string, error), list func() []string) Project {
	return Project{read, sync.OnceValue(list), "."}
}

// Folder reads the files in a folder. No link leads out of it, and only the first levels are listed.
func Folder(dir string) Project {
	return New(func(name string) (string, error) {
		root, err := os.OpenRoot(dir)
		if err != nil {
			return "", err
		}
		defer root.Close()
		content, err := root.ReadFile(name)
		return string(content), err
	}, func() (names []string) {
		for _, pattern := range []string{"*", "*/*", "*/*/*"} {
			more, _ := fs.Glob(os.DirFS(dir), pattern) // the patterns are valid
			names = append(names, more...)
		}
		return names
	})
}

// Dir returns the project's folder, from the root.
func (p Project) Dir() string { return p.dir }

// Read returns one of the project's files.
func (p Project) Read(name string) (string, error) { return p.read(path.Join(p.dir, name)) }

func (p Project) at(dir string) Project {
	p.dir = dir
	return p
}

// upward returns the project and the folders above it, the root last.
func (p Project) upward() []Project {
	if p.dir == "." {
		return []Project{p}
	}
	return append([]Project{p}, p.at(path.Dir(p.dir)).upward()...)
}

// Around returns the nearest project that has a check, at or above a folder; or else the root.
func (p Project) Around(dir string) Project {
	for _, above := range p.at(path.Clean(dir)).upward() {
		if above.Check() != "" {
			return above
		}
	}
	return p.at(".")
}

func (p Project) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		_, err := p.Read(name)
		return err == nil
	})
}

// text joins those of the files that exist.
func (p Project) text(names ...string) (all string) {
	for _, name := range names {
		content, _ := p.Read(name)
		all += content + "\n"
	}
	return all
}

// files lists the project's files, from its folder.
func (p Project) files() (names []string) {
	for _, name := range p.list() {
		if rest, ok := strings.CutPrefix(name, p.dir+"/"); ok || p.dir == "." {
			names = append(names, rest)
		}
	}
	return names
}

// aside are the folders whose projects are not the repository's own work.
var aside = strings.Fields("node_modules vendor third_party testdata fixtures __fixtures__ example examples samples")

// holding returns the folders below the project's that hold one of the named files.
func (p Project) holding(names ...string) (dirs []string) {
	for _, name := range p.files() {
		dir := path.Dir(name)
		if dir == "." || !slices.Contains(names, path.Base(name)) || slices.Contains(dirs, dir) {
			continue
		}
		if !slices.ContainsFunc(strings.Split(dir, "/"), func(part string) bool {
			return slices.Contains(aside, part) || strings.ContainsAny(part[:1], "._")
		}) {
			dirs = append(dirs, dir)
		}
	}
	slices.Sort(dirs)
	return dirs
}

// inside returns a command that runs in a folder, and leaves the next one where it was.
func inside(dir, command string) string {
	if dir == "." {
		return command
	}
	if dir[0] == '-' {
		dir = "./" + dir
	}
	return "(cd " + script.Quote(dir) + " && " + command + ")"
}

func chain(steps ...string) string { return strings.Join(steps, " && ") }

// Check returns the command that runs the project's tests, or "".
func (p Project) Check() string {
	for _, kind := range kinds {
		if check := kind.check(p); check != "" {
			return inside(p.dir, check)
		}
	}
	return ""
}

// Below returns the outermost projects in the folders below that have a check.
func (p Project) Below() (found []Project) {
	for _, dir := range p.holding(slices.Concat(manifests, pythonFiles, makefiles)...) {
		below := p.at(path.Join(p.dir, dir))
		if !slices.ContainsFunc(found, func(outer Project) bool { return strings.HasPrefix(below.dir, outer.dir+"/") }) && below.Check() != "" {
			found = append(found, below)
		}
	}
	return found
}

// Visited returns the folders that a check works in and those above them, outermost first.
func (p Project) Visited(check string) []Project {
	found := []Project{p.at(".")}
	for _, call := range p.at(".").callsBehind(check) {
		if !fs.ValidPath(call.Folder) {
			continue
		}
		for _, above := range slices.Backward(p.at(call.Folder).upward()) {
			if !slices.ContainsFunc(found, func(known Project) bool { return known.dir == above.dir }) {
				found = append(found, above)
			}
		}
	}
	return found
}

// Setup returns the command that fetches what a check needs, or "". It covers
// the root, and the folders that the check's text says it works in.
func (p Project) Setup(check string) string {
	var all []string
	for _, project := range p.Visited(check) {
		var steps []string
		for _, kind := range kinds {
			if kind.setup != nil {
				steps = append(steps, kind.setup(project, check)...)
			}
		}
		if len(steps) > 0 {
			all = append(all, inside(project.dir, chain(steps...)))
		}
	}
	return chain(all...)
}

// ignore returns the step that makes a tool's folder ignore itself, unless a
// .gitignore names it. What a worker's builds put there would join its change.
func (p Project) ignore(folder string) []string {
	for _, above := range p.upward() {
		for line := range strings.Lines(above.text(".gitignore")) {
			line = strings.TrimRight(line, " \r\n/*")
			if strings.TrimPrefix(line, "**/") == folder || path.Join(above.dir, line) == path.Join(p.dir, folder) {
				return nil
			}
		}
	}
	return []string{"mkdir -p " + folder + " && echo '*' >" + folder + "/.gitignore"}
}
