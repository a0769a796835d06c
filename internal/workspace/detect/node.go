package detect

import (
	"encoding/json"
	"path"
	"slices"
	"strings"
)

// manifest is a package.json.
type manifest struct {
	Scripts         map[string]string `json:"scripts"`
	Dependencies    map[string]string `json:"dependencies"`
	DevDependencies map[string]string `json:"devDependencies"`
	Workspaces      json.RawMessage   `json:"workspaces"`
	PackageManager  string            `json:"packageManager"`
}

func (p Project) manifest() (m manifest) {
	if text, err := p.Read("package.json"); err == nil {
		_ = json.Unmarshal([]byte(strings.TrimPrefix(text, "\ufeff")), &m) // npm will say what is wrong with it
	}
	return m
}

// tests is false for the script that npm init writes.
func (m manifest) tests() bool {
	return m.Scripts["test"] != "" && !strings.Contains(m.Scripts["test"], "no test specified")
}

var nodeLocks = strings.Fields("pnpm-lock.yaml yarn.lock bun.lock bun.lockb package-lock.json npm-shrinkwrap.json")

func (p Project) isWorkspace() bool {
	return p.has("pnpm-workspace.yaml") || len(p.manifest().Workspaces) > 0
}

// installer returns the folder whose install serves this package: its own, or its workspace's.
func (p Project) installer() Project {
	for _, above := range p.upward() {
		if above.isWorkspace() || above.dir == p.dir && p.has(nodeLocks...) {
			return above
		}
	}
	return p
}

func (p Project) packageManager() string {
	p = p.installer()
	switch named, _, _ := strings.Cut(p.manifest().PackageManager, "@"); {
	case slices.Contains([]string{"npm", "pnpm", "yarn", "bun"}, named):
		return named
	case p.has("pnpm-lock.yaml", "pnpm-workspace.yaml"):
		return "pnpm"
	case p.has("yarn.lock"):
		return "yarn"
	case p.has("bun.lock", "bun.lockb") && !p.has("package-lock.json"):
		return "bun"
	}
	return "npm"
}

func (p Project) nodeCheck() string {
	manager := p.packageManager()
	test := strings.Replace(manager+" test", "bun test", "bun run test", 1) // bun test is Bun's own runner
	if p.manifest().tests() {
		return test
	}
	if !p.isWorkspace() {
		return ""
	}
	var members []string
	for _, dir := range p.holding("package.json") {
		if member := p.at(path.Join(p.dir, dir)); member.manifest().tests() && member.installer().dir == p.dir {
			members = append(members, inside(dir, test))
		}
	}
	switch {
	case len(members) == 0:
		return ""
	case manager == "pnpm":
		return "pnpm -r test"
	case manager == "npm":
		return "npm test --workspaces --if-present"
	}
	return chain(members...) // Yarn 1 cannot pass over a package with no such script
}

func (p Project) nodeSetup(string) []string {
	m := p.manifest()
	if len(m.Dependencies)+len(m.DevDependencies) == 0 && !p.isWorkspace() && !m.hooks() || p.installer().dir != p.dir {
		return nil
	}
	manager := p.packageManager()
	install := manager + " install"
	switch {
	case manager == "npm" && p.has("package-lock.json", "npm-shrinkwrap.json"):
		install = "npm ci"
	case manager == "npm":
		install += " --no-package-lock"
	case !p.has(nodeLocks...):
	case manager == "yarn" && strings.Contains(p.text("yarn.lock"), "__metadata:"):
		install += " --immutable"
	default:
		install += " --frozen-lockfile"
	}
	return append([]string{install}, p.ignore("node_modules")...)
}

// hooks reports whether an install runs a script of the package's own.
func (m manifest) hooks() bool {
	return slices.ContainsFunc(strings.Fields("preinstall install postinstall prepublish preprepare prepare postprepare"), func(name string) bool {
		return m.Scripts[name] != ""
	})
}
