// Package detect guesses how a project is checked and set up, from the files at
// its root.
package detect

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/tasks"
)

// Project reads a file at the root of a project.
type Project func(name string) (content string, err error)

// Folder reads the project in a folder. No link leads out of it.
func Folder(dir string) Project {
	return func(name string) (string, error) {
		root, err := os.OpenRoot(dir)
		if err != nil {
			return "", err
		}
		defer root.Close()
		content, err := root.ReadFile(name)
		return string(content), err
	}
}

func (p Project) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		_, err := p(name)
		return err == nil
	})
}

// text joins those of the files that exist.
func (p Project) text(names ...string) (all string) {
	for _, name := range names {
		content, _ := p(name)
		all += content + "\n"
	}
	return all
}

var (
	makefiles  = []string{"GNUmakefile", "makefile", "Makefile"}
	makeTarget = regexp.MustCompile(`(?m)^(test|check)\s*:($|[^=])`)
)

// Check returns the command that runs the project's tests, or "".
func (p Project) Check() string {
	switch {
	case p.has("go.mod"):
		return "go test ./..."
	case p.manifest().tests():
		return p.packageManager() + " test"
	case p.has("Cargo.toml"):
		// By itself cargo tests only the root package of a workspace that has one.
		if toml := p.text("Cargo.toml"); strings.Contains(toml, "[workspace]") && !strings.Contains(toml, "default-members") {
			return "cargo test --workspace"
		}
		return "cargo test"
	case p.has(pythonFiles...):
		return "python3 -m pytest"
	}
	var target string
	for _, match := range makeTarget.FindAllStringSubmatch(p.text(makefiles...), -1) {
		target = max(target, "make "+match[1]) // test before check
	}
	return target
}

var delegation = regexp.MustCompile(`\b(make|npm|pnpm|yarn)(?:\s+(?:run|-\S+))*\s+([\w:.-]+)`)

// Behind returns check, followed by the commands that it has make or a package
// manager run.
func (p Project) Behind(check string) string {
	for _, match := range delegation.FindAllStringSubmatch(check, -1) {
		if name := match[2]; match[1] == "make" {
			rule := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + `\s*:[^;\n]*(.*(?:\n\t.*)*)`)
			for _, recipe := range rule.FindAllStringSubmatch(p.text(makefiles...), -1) {
				check += "\n" + strings.NewReplacer("\\\n", " ", "\t@", "\t").Replace(recipe[1])
			}
		} else {
			scripts := p.manifest().Scripts
			check += "\n" + scripts["pre"+name] + "\n" + scripts[name] + "\n" + scripts["post"+name]
		}
	}
	return check
}

// manifest is a package.json.
type manifest struct {
	Scripts         map[string]string `json:"scripts"`
	Dependencies    map[string]string `json:"dependencies"`
	DevDependencies map[string]string `json:"devDependencies"`
	Workspaces      json.RawMessage   `json:"workspaces"`
}

func (p Project) manifest() (m manifest) {
	_ = json.Unmarshal([]byte(strings.TrimPrefix(p.text("package.json"), "\ufeff")), &m) // npm will say what is wrong with it
	return m
}

// tests is false for the script that npm init writes.
func (m manifest) tests() bool {
	return m.Scripts["test"] != "" && !strings.Contains(m.Scripts["test"], "no test specified")
}

func (p Project) packageManager() string {
	switch {
	case p.has("pnpm-lock.yaml"):
		return "pnpm"
	case p.has("yarn.lock"):
		return "yarn"
	}
	return "npm"
}

// Setup returns the command that fetches what the project and its check need,
// or "".
func (p Project) Setup(check string) string {
	var steps []string
	if strings.Contains(p.text("go.mod"), "require") && !p.has("vendor/modules.txt") {
		steps = append(steps, "go mod download")
	}
	if m := p.manifest(); len(m.Dependencies)+len(m.DevDependencies)+len(m.Workspaces) > 0 {
		switch manager := p.packageManager(); {
		case manager != "npm":
			steps = append(steps, manager+" install --frozen-lockfile")
		case p.has("package-lock.json", "npm-shrinkwrap.json"):
			steps = append(steps, "npm ci")
		default:
			steps = append(steps, "npm install --no-package-lock")
		}
		steps = append(steps, p.ignore("node_modules")...)
	}
	if p.has("Cargo.toml") {
		steps = append(steps, "cargo fetch")
		steps = append(steps, p.ignore("target")...)
	}
	if p.has(pythonFiles...) {
		steps = append(steps, p.pythonSetup(check)...)
	}
	return strings.Join(steps, " && ")
}

// ignore returns the step that makes a tool's folder ignore itself, unless
// .gitignore names it. What a worker's builds put there would join its change.
func (p Project) ignore(folder string) []string {
	for line := range strings.Lines(p.text(".gitignore")) {
		if strings.Trim(strings.TrimRight(line, " \r\n"), "/*") == folder {
			return nil
		}
	}
	return []string{fmt.Sprintf("mkdir -p %s && echo '*' >%[1]s/.gitignore", folder)}
}

// Inputs are the files that a setup depends on unless it names its own.
var Inputs = tasks.Globs{
	"**/go.{mod,sum,work}", "**/package.json", "**/Cargo.toml", "**/Gemfile", "**/composer.json", "**/pom.xml", "**/build.gradle*",
	"**/{pyproject.toml,setup.py,setup.cfg,requirements*.txt}", "**/*.lock", "**/*-lock.{json,yaml}", "**/npm-shrinkwrap.json", "Makefile",
}
