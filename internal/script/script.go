// Package script tells from the text of a shell script which files, programs
// and shell it needs.
package script

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	// What comes before the part of a path that can be told from a command's text.
	unknownStart = regexp.MustCompile(`^(.*\$[^/]*/|.*\.\./|/)`)
	interpreter  = regexp.MustCompile(`^(\.|source|(ba|da|k|z)?sh|python[\d.]*|uv|node|deno|bun|tsx|ts-node|ruby|perl|php|lua|g?awk|bats|pwsh|make|Rscript)$`)
)

// commands splits a shell script roughly into the words of its commands.
func commands(script string) (all [][]string) {
	unquoted := strings.NewReplacer(`"`, " ", "'", " ", "<", " ", ">", " ").Replace(script)
	for command := range strings.FieldsFuncSeq(unquoted, func(r rune) bool { return strings.ContainsRune("\n;&|()`", r) }) {
		all = append(all, strings.Fields(command))
	}
	return all
}

// means reports whether a word could be the file at name. The command may have
// changed folder, so the end of the path is enough.
func means(word, name string) bool {
	_, value, _ := strings.Cut(word, "=")
	return strings.HasSuffix("/"+name, "/"+path.Clean(unknownStart.ReplaceAllString(cmp.Or(value, word), "")))
}

// Names reports whether a shell script mentions the file at name.
func Names(script, name string) bool {
	return strings.Contains(script, path.Base(name)) &&
		slices.ContainsFunc(slices.Concat(commands(script)...), func(word string) bool { return means(word, name) })
}

// Runs reports whether a shell script runs the file at name, rather than
// handing it to a linter or a compiler.
func Runs(script, name string) bool {
	for _, words := range commands(script) {
		interpreted := false
		for i, word := range words {
			// After a wrapper such as timeout, only its form tells a script from an argument.
			direct := i == 0 && strings.Contains(word, "/") || strings.HasPrefix(word, "./") && (path.Ext(word) == "" || path.Ext(word) == ".sh")
			if (interpreted || direct) && means(word, name) {
				return true
			}
			if word == "-n" || word == "-m" || word == "--check" || word[0] != '-' {
				interpreted = interpreter.MatchString(path.Base(word)) || interpreted && (word == "run" || word == "pipefail")
			}
		}
	}
	return false
}
