// Package script tells from the text of a shell command which files, programs
// and shell it needs. It runs nothing.
//
// [Calls] lists the commands of one text. [Follow] goes on into the scripts,
// make targets and package scripts that those commands run.
package script

import (
	"cmp"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	pathLike = regexp.MustCompile("[^\\s\"'<>;&|()`]+")
	// unknownStart matches what comes before the part of a path that can be told from a command's text.
	unknownStart = regexp.MustCompile(`^(.*\$[^/]*/|.*\.\./|/)`)
)

// Names reports whether a text mentions the file at name anywhere, even in a string
// of another language. A command may change folder, so the end of the path is enough.
func Names(text, name string) bool {
	if !strings.Contains(text, path.Base(name)) {
		return false
	}
	return slices.ContainsFunc(pathLike.FindAllString(text, -1), func(word string) bool {
		_, value, _ := strings.Cut(word, "=")
		known := unknownStart.ReplaceAllString(cmp.Or(value, word), "")
		return strings.HasSuffix("/"+name, "/"+path.Clean(known))
	})
}

// Runs reports whether a command itself runs the file at name, rather than
// handing it to a linter or a compiler.
func Runs(command, name string) bool {
	return slices.ContainsFunc(Follow(command, Only(name), nil), func(step Step) bool {
		return step.Script == name && !step.Indirect
	})
}

// Only returns a repository that has one file, which is empty.
func Only(name string) Repo {
	return Repo{
		List: func() []string { return []string{name} },
		Read: func(other string) (string, error) {
			if other != name {
				return "", fs.ErrNotExist
			}
			return "", nil
		},
	}
}
