package detect

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

// callsBehind returns the calls of a check that starts in the project's folder, with
// those that it plainly asks of make or a package manager. No script is read, since
// one that needs more than the project's own setup can be expected to see to that.
func (p Project) callsBehind(check string) []script.Call {
	calls := script.Calls(check)
	for _, step := range script.Follow(check, script.Repo{Read: p.Read, List: p.files}, nil) {
		if !step.Indirect {
			calls = append(calls, step.Call)
		}
	}
	return calls
}

// Inputs are the files that a setup depends on unless it names its own, besides those that it is seen to read.
var Inputs = tasks.Globs{
	"**/go.{mod,sum,work}", "**/{package.json,pnpm-workspace.yaml,.npmrc,.yarnrc,.yarnrc.yml,npm-shrinkwrap.json,bun.lockb}", "**/patches/*.patch",
	"**/{Cargo.toml,Gemfile,*.gemspec,composer.json,pom.xml,*.gradle,*.gradle.kts,*.versions.toml,gradle*.properties}",
	"**/{pyproject.toml,setup.py,setup.cfg,tox.ini,tox.toml,*requirements*.txt,constraints*.txt}", "**/requirements/**", "**/*.lock", "**/*-lock.{json,yaml}", "Makefile",
}

var (
	// fetching matches the commands that make nothing of the project's own sources.
	fetching = regexp.MustCompile(`^(go mod download|cargo fetch|(npm|pnpm|yarn|bun) (ci|i|install)|yarn$|(bundle|composer|poetry) install|uv sync|uv pip install|` +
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
