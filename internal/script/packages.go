package script

import (
	"cmp"
	"encoding/json"
	"maps"
	"path"
	"slices"
	"strings"
)

// packageManagers run the scripts of a package.json.
const packageManagers = "npm pnpm yarn bun run-s run-p npm-run-all turbo lerna"

// runPackageManager walks the package scripts that a call asks for.
func (s *shell) runPackageManager(program string, args []string) {
	inner := s.subshell()
	everywhere := program == "turbo" || program == "lerna"
	var names []string
	for i := 0; i < len(args); i++ {
		option, value, joined := strings.Cut(args[i], "=")
		if among("-C --prefix --dir --cwd --workspace --filter -F workspace", option) && !joined && i+1 < len(args) {
			i++
			value = args[i]
		}
		switch {
		case among("-C --prefix --dir --cwd", option):
			inner.cd(value)
		case among("-w --workspace --workspaces -ws -r --recursive --filter -F workspace workspaces", option):
			// Which packages are meant is not worked out. All are taken.
			everywhere = true
			if option == "-w" && program == "npm" && !joined {
				i++
			}
		case len(names) == 0 && (isOption(option) || among("run run-script foreach", option)):
		default:
			names = append(names, args[i])
		}
	}
	if len(names) == 0 {
		return
	}
	var extra []string
	if among("npm pnpm yarn bun", program) {
		extra = slices.DeleteFunc(slices.Clone(names[1:]), func(word string) bool { return word == "--" })
		names = names[:1]
	}
	manifests := inner.nearestManifest()
	if everywhere {
		manifests = s.trace.match(inner.abs("**/package.json"))
	}
	found := false
	for _, manifest := range manifests {
		for _, name := range names {
			found = inner.runPackageScripts(manifest, name, extra) || found
		}
	}
	// These two also run an installed program by its name.
	if !found && (program == "yarn" || program == "pnpm") {
		inner.run(slices.Concat(names, extra))
	}
}

func (s *shell) nearestManifest() []string {
	for folder := s.folder; ; folder = path.Dir(folder) {
		found := s.trace.match(path.Join(folder, "package.json"))
		if len(found) > 0 || folder == "/" {
			return found
		}
	}
}

// runPackageScripts walks the scripts whose names fit a pattern, with the hooks
// around them. It reports whether there are any.
func (s *shell) runPackageScripts(manifest, pattern string, args []string) (found bool) {
	var content struct{ Scripts map[string]string }
	code, _ := s.trace.read(manifest)
	_ = json.Unmarshal([]byte(strings.TrimPrefix(code, "\ufeff")), &content) // What does not parse runs nothing.
	pattern = cmp.Or(map[string]string{"t": "test", "tst": "test"}[pattern], pattern)
	for _, name := range slices.Sorted(maps.Keys(content.Scripts)) {
		if fits, _ := path.Match(pattern, name); !fits {
			continue
		}
		found = true
		words := []string{content.Scripts[name]}
		for _, arg := range args {
			words = append(words, Quote(arg))
		}
		main := strings.Join(words, " ")
		s.trace.once("package script "+manifest+" "+name, func() {
			for _, command := range []string{content.Scripts["pre"+name], main, content.Scripts["post"+name]} {
				inner := s.forTask(name)
				inner.folder = path.Dir(manifest)
				inner.runText(command)
			}
		})
	}
	return found
}
