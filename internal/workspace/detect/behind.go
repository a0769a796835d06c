package detect

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

var delegation = regexp.MustCompile(`\b(make|npm|pnpm|yarn|bun)(?:\s+(?:run|(?:-C|--prefix|--dir|--cwd)\s+\S+|-\S+))*\s+([\w:.-]+)`)

// Behind returns check, followed by the commands that it has make or a package
// manager run.
func (p Project) Behind(check string) string {
	all := []string{check}
	for _, project := range p.foldersOf(script.Calls(check)) {
		all = append(all, strings.TrimPrefix(project.behind(check), check))
	}
	return strings.Join(all, "")
}

func (p Project) behind(check string) string {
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

// Inputs are the files that a setup depends on unless it names its own, besides those that it is seen to read.
var Inputs = tasks.Globs{
	"**/go.{mod,sum,work}", "**/{package.json,pnpm-workspace.yaml,.npmrc,.yarnrc,.yarnrc.yml,npm-shrinkwrap.json,bun.lockb}", "**/patches/*.patch",
	"**/{Cargo.toml,Gemfile,*.gemspec,composer.json,pom.xml,*.gradle,*.gradle.kts,*.versions.toml,gradle*.properties}",
	"**/{pyproject.toml,setup.py,setup.cfg,*requirements*.txt,constraints*.txt}", "**/requirements/**", "**/*.lock", "**/*-lock.{json,yaml}", "Makefile",
}

var (
	// fetching matches the commands that make nothing of the project's own sources.
	fetching = regexp.MustCompile(`^(go mod download|cargo fetch|(npm|pnpm|yarn|bun) (ci|i|install)|yarn$|(bundle|composer|poetry) install|uv sync|` +
		`python[\d.]* -m venv|(python[\d.]* -m )?pip3? install|pytest -VV|git (clone|rev-parse)|(mvnw?|gradlew?) .*-q|` +
		`(echo|printf|mkdir|mktemp|touch|chmod|true|grep -o)\b)`)
	composerBuilds = regexp.MustCompile(`"(classmap|post-[\w-]+)"`)
)

// Builds reports whether a setup may make something of the project's own
// sources, rather than only fetch what the manifests name.
func (p Project) Builds(setup string) bool {
	for _, call := range script.Calls(setup) {
		line := strings.Join(append([]string{path.Base(call.Program)}, call.Args...), " ")
		copies := strings.Contains(line, "pip") && !slices.Contains(call.Args, "-e") &&
			slices.ContainsFunc(call.Args, func(arg string) bool { return strings.HasPrefix(arg, ".") })
		if copies || !fetching.MatchString(line) {
			return true
		}
	}
	return slices.ContainsFunc(p.list(), func(name string) bool {
		holder := p.at(path.Dir(name))
		return path.Base(name) == "package.json" && holder.manifest().hooks() ||
			path.Base(name) == "composer.json" && composerBuilds.MatchString(holder.text("composer.json"))
	})
}
