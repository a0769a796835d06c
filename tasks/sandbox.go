package tasks

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/tasks/internal/document"
)

// With returns a sandbox that allows what either allows. It shares no slice
// with them.
func (s Sandbox) With(more Sandbox) Sandbox {
	return Sandbox{
		Network: s.Network || more.Network,
		Hosts:   union(s.Hosts, more.Hosts),
		Read:    union(s.Read, more.Read),
		Write:   union(s.Write, more.Write),
		Env:     union(s.Env, more.Env),
		Copy:    slices.Concat(s.Copy, more.Copy), // order counts for "!", so repeats stay
	}
}

func union(a, b []string) (all []string) {
	for _, item := range slices.Concat(a, b) {
		if !slices.Contains(all, item) {
			all = append(all, item)
		}
	}
	return all
}

var (
	sandboxShape  = document.Shape{Name: "sandbox", Keys: []string{"network", "read", "write", "env", "copy"}}
	commandsShape = document.Shape{Name: "commands", Keys: []string{"allow", "deny"}}
)

func (r *reader) readSandbox(v document.Value) Sandbox {
	keys, _ := v.Fields(sandboxShape)
	open, hosts := readNetwork(keys["network"])
	return Sandbox{
		Network: open,
		Hosts:   hosts,
		Read:    readEach(keys["read"], r.readPath),
		Write:   readEach(keys["write"], r.readPath),
		Env:     readEach(keys["env"], readVariable),
		Copy:    readGlobs(keys["copy"]),
	}
}

func readCommands(v document.Value) Commands {
	keys, _ := v.Fields(commandsShape)
	return Commands{Allow: readEach(keys["allow"], readScript), Deny: readEach(keys["deny"], readScript)}
}

// readEach reads a list of texts, none of which may be empty.
func readEach(v document.Value, read func(document.Value) string) (list []string) {
	for _, item := range v.List() {
		if item.IsMapping() && v.Key == "env" {
			for _, pair := range item.Pairs() {
				pair.Hide()
			}
			item.Errorf("env lists the names of variables, not their values\nhint: write [NAME, OTHER], and set them where swarm runs")
		} else if text, ok := item.Scalar(); text != "" {
			list = append(list, read(item))
		} else if ok {
			item.Errorf("%s has an empty item\nhint: fill it in or remove it", v.Key)
		}
	}
	return list
}

func (r *reader) readPath(v document.Value) string {
	path := v.Text()
	switch {
	case strings.Contains(path, "*"):
		v.Errorf("%s takes paths, not globs\nhint: name the folder; it covers all below it", v.Key)
	case isHome(path):
	case strings.ContainsAny(path[:1], "~$"):
		v.Errorf("%q is not expanded\nhint: write the whole path, or start it with ~/", path)
	default:
		return r.absolute(v, path)
	}
	return path
}

func isHome(path string) bool { return path == "~" || strings.HasPrefix(path, "~/") }

func (r *reader) absolute(v document.Value, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(r.dirOf(v), path)
}

var (
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	variableUse  = regexp.MustCompile(`^\$\{?([A-Z_][A-Z0-9_]*)\}?$`)
	// Names come in short words; keys have a long run of letters and digits.
	longRun = regexp.MustCompile(`[A-Za-z0-9]{20,}`)
)

// readVariable reads the name of an environment variable. Anything else may be
// a secret, and is never shown.
func readVariable(v document.Value) string {
	name := v.Text()
	run := longRun.FindString(name)
	isKey := strings.ContainsAny(run, "0123456789") || run != strings.ToUpper(run)
	if use := variableUse.FindStringSubmatch(name); use != nil {
		v.Errorf("%s takes the bare name of a variable\nhint: write %s", v.Key, use[1])
	} else if name != "" && (isKey || !variableName.MatchString(name)) {
		v.Hide()
		v.Errorf("%s takes the name of a variable, and this looks like a key or a value\nhint: keep it out of the file: export it as, say, MY_API_KEY, and write that name here", v.Key)
	}
	return name
}
