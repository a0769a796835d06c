package detect

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

var (
	delegation = regexp.MustCompile(`\b(make|npm|pnpm|yarn|bun|run-[sp]|npm-run-all)\b([^\n;&|()]*)`)
	makeRule   = regexp.MustCompile(`(?m)^([^\s:=#][^:=#\n]*)::?([^=;\n][^;\n]*)?((?:;.*)?(?:\n\t.*)*)$`)
	folderFlag = regexp.MustCompile(`\s(-C|--prefix|--dir|--cwd)\s+\S+`)
	forTesting = regexp.MustCompile(`(?i)test|spec|check|unit|e2e|integration|verify|lint|\b(ci|all)\b`)
	makeSyntax = strings.NewReplacer("\\\n", " ", "\t@", "\t", "\t-", "\t", "\t+", "\t", "$(MAKE)", "make", "${MAKE}", "make")
)

// Behind returns check, followed by the commands that it has make or a package
// manager run. Those are followed further as far as their names speak of testing,
// since a step that builds or tries the program may run any of its files.
func (p Project) Behind(check string) string {
	all := []string{check}
	for _, project := range p.foldersOf(script.Calls(check)) {
		all = append(all, strings.TrimPrefix(project.behind(check), check))
	}
	return strings.Join(all, "")
}

func (p Project) behind(check string) string {
	texts, seen := []string{check}, map[string]bool{}
	for i := 0; i < len(texts); i++ {
		for _, match := range delegation.FindAllStringSubmatch(texts[i], -1) {
			words := strings.Fields(strings.NewReplacer(`"`, "", "'", "").Replace(folderFlag.ReplaceAllString(match[2], "")))
			names := slices.DeleteFunc(words, func(word string) bool {
				return word == "run" && match[1] != "make" || word[0] == '-' || strings.Contains(word, "=")
			})
			program, elsewhere := match[1], folderFlag.MatchString(match[2])
			if program != "make" && !strings.Contains(program, "run-") {
				names = names[:min(1, len(names))]
			}
			if i > 0 {
				names = aboutTests(names)
			}
			switch {
			case (i > 0 || p.dir == ".") && elsewhere, i > 0 && len(names) == 0:
			case program == "make":
				texts = append(texts, p.recipes(names, seen)...)
			default:
				texts = append(texts, p.scripts(names, seen)...)
			}
		}
	}
	return strings.Join(texts, "\n")
}

func aboutTests(names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !forTesting.MatchString(name) })
}

// recipes returns those of make's targets, or of its first, and of the tests that they depend on.
func (p Project) recipes(targets []string, seen map[string]bool) (texts []string) {
	rules := makeRule.FindAllStringSubmatch(makeSyntax.Replace(p.text(makefiles...)), -1)
	if first := slices.IndexFunc(rules, func(rule []string) bool { return rule[1][0] != '.' }); len(targets) == 0 && first >= 0 {
		targets = strings.Fields(rules[first][1])
	}
	for ; len(targets) > 0; targets = targets[1:] {
		for _, rule := range rules {
			if !seen[rule[0]] && slices.Contains(strings.Fields(rule[1]), targets[0]) {
				seen[rule[0]] = true
				targets, texts = append(targets, aboutTests(strings.Fields(rule[2]))...), append(texts, strings.TrimPrefix(rule[3], ";"))
			}
		}
	}
	return texts
}

// scripts returns those of package.json that have one of the names, which may be patterns.
func (p Project) scripts(names []string, seen map[string]bool) (texts []string) {
	scripts := p.manifest().Scripts
	for _, pattern := range names {
		for _, name := range slices.Sorted(maps.Keys(scripts)) {
			if fits, _ := path.Match(pattern, name); fits && !seen[name] {
				seen[name], texts = true, append(texts, scripts["pre"+name], scripts[name], scripts["post"+name])
			}
		}
	}
	return texts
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
