package detect

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"example.com/swarm/internal/script"
)

const (
	makeVenv   = "python3 -m venv .venv"
	pipInstall = ".venv/bin/pip install "
)

// pythonPackage is what a project declares, in whichever of its manifests.
type pythonPackage struct {
	exists          bool // pip can install the project's folder
	hasDependencies bool
	extras          requirementSets
	testsRequire    []string
}

func (p Project) pythonPackage(config pyproject) pythonPackage {
	cfg := parseINI(p.text("setup.cfg"))
	py := parseSetupScript(p.text("setup.py"))
	installRequires, _ := py.value("install_requires")
	testsRequire, _ := py.value("tests_require")
	pkg := pythonPackage{
		exists:       p.has("setup.py") || config.Project != nil || config.BuildSystem != nil || config.Tool.Poetry != nil,
		extras:       config.extras(),
		testsRequire: slices.Concat(cfg.lines("options", "tests_require"), py.requirements(testsRequire)),
	}
	pkg.extras.add(py.extras())
	for name := range cfg["options.extras_require"] {
		pkg.extras.add(requirementSets{name: cfg.lines("options.extras_require", name)})
	}
	isEmptyList := len(installRequires) == 2
	pkg.hasDependencies = len(config.dependencies()) > 0 ||
		(config.Project != nil && slices.Contains(config.Project.Dynamic, "dependencies")) ||
		cfg["options"]["install_requires"] != "" ||
		(len(installRequires) > 0 && !isEmptyList)
	return pkg
}

// requirementsFile finds a file's purpose in names such as requirements-test.txt,
// dev_requirements.txt, requirements/base.txt and tests/requirements.txt.
var requirementsFile = regexp.MustCompile(`^(?:(\w+?)[-_./])?requirements(?:[-_./](\w+))?\.txt$`)

// requirementsFiles returns the paths of the requirements files, by their purpose.
func (p Project) requirementsFiles() requirementSets {
	files := requirementSets{}
	for _, name := range p.files() {
		if match := requirementsFile.FindStringSubmatch(name); match != nil && (match[1] == "" || match[2] == "") {
			purpose := cmp.Or(match[1], match[2], "base")
			files[purpose] = append(files[purpose], name)
		}
	}
	return files
}

// listed returns the requirements of pip's arguments, also those in the files that they name.
func (p Project) listed(deps []string) (requirements []string) {
	deps = slices.Clone(deps)
	for i := 0; i < len(deps); i++ {
		file, isFile := strings.CutPrefix(deps[i], "-r ")
		if !isFile {
			requirements = append(requirements, deps[i])
			continue
		}
		for line := range strings.Lines(p.text(file)) {
			line, _, _ = strings.Cut(line, " #")
			line = strings.TrimSpace(strings.TrimRight(line, " \\\r\n"))
			if nested, ok := strings.CutPrefix(line, "-r"); ok {
				line = "-r " + path.Join(path.Dir(file), strings.TrimSpace(nested))
			}
			if !slices.Contains(deps, line) {
				deps = append(deps, line)
			}
		}
	}
	return requirements
}

// pipSetup installs the project with all that it declares for its tests. What it
// declares for development stands in for that, unless tox or Hatch says what tests need.
func (p Project) pipSetup(config pyproject, tools []string) []string {
	pkg := p.pythonPackage(config)
	groups := config.groups()
	files := p.requirementsFiles()
	env := p.testEnvironment(config)
	choose := requirementSets.forTestsOrDevelopment
	if !env.isEmpty() {
		choose = requirementSets.forTests
	}
	chosenExtras := union(choose(pkg.extras), env.extras)
	chosenGroups := union(choose(groups), among(env.groups, groups))
	var deps []string
	for _, file := range files.of(append([]string{"base"}, choose(files)...)...) {
		deps = append(deps, "-r "+file)
	}
	pdm := config.Tool.PDM.Groups
	deps = slices.Concat(deps, env.deps, pkg.testsRequire, pdm.of(choose(pdm)...))

	installed := slices.Concat(config.dependencies(), p.listed(deps), pkg.extras.of(chosenExtras...), groups.of(chosenGroups...))
	missing := slices.DeleteFunc(slices.Clone(tools), func(tool string) bool { return requirementFor(tool, installed) != "" })

	// A project that declares nothing at all can only mean the machine's packages.
	venv := makeVenv
	if !pkg.exists && len(deps)+len(chosenGroups) == 0 {
		venv += " --system-site-packages"
	}
	var arguments, last []string
	switch {
	case !pkg.exists:
	case len(chosenExtras) > 0:
		arguments = options("-e", []string{".[" + strings.Join(chosenExtras, ",") + "]"})
	case pkg.hasDependencies || config.BuildSystem != nil:
		arguments = []string{"-e ."}
	default:
		last = []string{p.installOrLink()}
	}
	if len(chosenGroups) > 0 {
		venv += " --upgrade-deps" // pip knows --group from 25.1 on.
		arguments = append(arguments, options("--group", chosenGroups)...)
	}
	if more := p.installArguments(deps, missing); more != "" {
		arguments = append(arguments, more)
	}
	switch {
	case len(arguments) > 0:
		return append([]string{venv, pipInstall + strings.Join(arguments, " ")}, last...)
	case len(last) > 0:
		return append([]string{venv}, last...)
	}
	return []string{venv + " --without-pip"} // This is faster, and needs no python3-venv package.
}

// installOrLink returns the step for a project with no dependencies and no build
// system. Many of those were never meant to be built, and only need to be on Python's path.
func (p Project) installOrLink() string {
	code := "$PWD"
	if slices.ContainsFunc(p.files(), func(name string) bool { return strings.HasPrefix(name, "src/") }) {
		code += "/src"
	}
	return "{ " + pipInstall + `-e . || echo "` + code + `" >"$(echo .venv/lib/*/site-packages)/project.pth"; }`
}

// installArguments returns pip's arguments for deps, and for tools in the versions that the project asks for.
func (p Project) installArguments(deps, tools []string) string {
	deps = slices.Clone(deps)
	for _, tool := range tools {
		if requirementFor(tool, p.listed(deps)) == "" {
			deps = append(deps, cmp.Or(p.declaredVersion(tool), tool))
		}
	}
	var arguments []string
	for _, dep := range deps {
		argument := script.Quote(dep)
		if option, value, ok := strings.Cut(dep, " "); ok && strings.HasPrefix(option, "-") {
			argument = option + " " + script.Quote(value)
		}
		if !slices.Contains(arguments, argument) {
			arguments = append(arguments, argument)
		}
	}
	return strings.Join(arguments, " ")
}

// declaredVersion returns the requirement by which the project asks for a tool anywhere, or "".
func (p Project) declaredVersion(tool string) string {
	config := p.pyproject()
	files := p.requirementsFiles()
	all := requirementSets{}
	all.add(config.groups())
	all.add(p.pythonPackage(config).extras)
	all.add(config.Tool.PDM.Groups)
	for _, purpose := range slices.Sorted(maps.Keys(files)) {
		all.add(requirementSets{purpose: p.listed([]string{"-r " + files[purpose][0]})})
	}
	return cmp.Or(requirementFor(tool, all[all.smallestWith(tool)]), p.preCommitVersion(tool))
}

var releaseTag = regexp.MustCompile(`^v?(\d+(\.\d+)+)$`)

// preCommitVersion returns a requirement for the release of a tool that pre-commit runs, or "".
func (p Project) preCommitVersion(tool string) string {
	var config struct {
		Repos []struct{ Repo, Rev string }
	}
	_ = yaml.Unmarshal([]byte(p.at(".").text(".pre-commit-config.yaml")), &config) // What cannot be read pins nothing.
	for _, hook := range config.Repos {
		name := strings.TrimSuffix(path.Base(hook.Repo), ".git")
		isTool := slices.Contains([]string{tool, tool + "-pre-commit", tool + "-pre-commit-mirror", "mirrors-" + tool}, name)
		if match := releaseTag.FindStringSubmatch(hook.Rev); match != nil && isTool {
			return tool + "==" + match[1]
		}
	}
	return ""
}

// options returns the option once for each value.
func options(option string, values []string) (words []string) {
	for _, value := range values {
		words = append(words, option+" "+script.Quote(value))
	}
	return words
}
