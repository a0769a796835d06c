package detect

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

var (
	// pythonManifests say what to install.
	pythonManifests = []string{"pyproject.toml", "setup.py", "setup.cfg", "requirements.txt"}
	pythonFiles     = slices.Concat(pythonManifests, []string{"pytest.ini", "conftest.py", "tox.ini"})
	pythonTest      = regexp.MustCompile(`(^|/)(test[^/]*|[^/]*_test)\.py$`)

	// pythonTools are installed into the venv if the check calls them.
	pythonTools = []string{"pytest", "ruff", "flake8", "black", "isort"}
)

func (p Project) pythonCheck() string {
	hasTests := slices.ContainsFunc(p.files(), pythonTest.MatchString)
	switch {
	case p.dir == "." && p.has(pythonFiles...):
		// A formatter's settings, or what the docs need, make no Python project of one that has tests of another kind.
		if !hasTests && !strings.Contains(p.text(pythonFiles...), "pytest") &&
			p.rubyCheck()+p.mavenCheck()+p.gradleCheck()+p.composerCheck()+p.cmakeCheck()+p.makeCheck() != "" {
			return ""
		}
		return "python3 -m pytest"
	case p.has(pythonManifests...) && hasTests: // docs/requirements.txt makes no project
		return p.venvProgram("python") + " -m pytest"
	}
	return ""
}

// venvProgram returns the command for a program of the project's venv. A check
// may cover several folders with a venv each, and PATH can favour only one.
func (p Project) venvProgram(name string) string {
	if p.dir == "." || p.isUVMember() {
		return name
	}
	return ".venv/bin/" + name
}

// pythonSetup makes a venv in the worktree, so that an editable install points
// at this worktree's code and no other's.
func (p Project) pythonSetup(check string) []string {
	// A conftest.py or a pytest.ini in a folder of tests makes no project of it.
	if !p.has(pythonFiles...) || (p.dir != "." && !p.has(pythonManifests...)) || p.isUVMember() {
		return nil
	}
	var tools []string
	for _, tool := range pythonTools {
		if p.calls(check, tool) || (tool == "pytest" && p.makeRunsPytest(check)) {
			tools = append(tools, tool)
		}
	}
	config := p.pyproject()
	poetry := config.Tool.Poetry
	switch {
	case p.has("uv.lock") || config.Tool.UV.Workspace != nil:
		return p.uvSetup(config, tools)
	case p.has("poetry.lock") || (poetry != nil && len(poetry.Groups)+len(poetry.DevDependencies) > 0):
		return append(p.poetrySetup(config, tools), p.ignore(".venv")...)
	}
	return append(p.pipSetup(config, tools), p.ignore(".venv")...)
}

var installsPython = regexp.MustCompile(`\b(uv sync|poetry install|pip3? install)\b`)

// Provides reports whether a setup installs a program that the project's manifests can be expected to list.
func Provides(setup, program string) bool {
	return (program == "python" || slices.Contains(pythonTools, program)) && installsPython.MatchString(setup)
}

// makeRunsPytest also finds a call through one of make's variables.
func (p Project) makeRunsPytest(check string) bool {
	return p.calls(check, "make") && strings.Contains(p.text(makefiles...), "pytest")
}

// uvMembers returns the other projects of the uv workspace whose root this is.
func (p Project) uvMembers() (members []Project) {
	workspace := p.pyproject().Tool.UV.Workspace
	if workspace == nil {
		return nil
	}
	for _, name := range p.files() {
		dir := path.Dir(name)
		matches := func(glob string) bool { return doublestar.MatchUnvalidated(path.Clean(glob), dir) }
		if path.Base(name) != "pyproject.toml" || dir == "." {
			continue
		}
		if slices.ContainsFunc(workspace.Members, matches) && !slices.ContainsFunc(workspace.Exclude, matches) {
			members = append(members, p.at(path.Join(p.dir, dir)))
		}
	}
	return members
}

// isUVMember reports whether the project shares the venv of a workspace above it.
func (p Project) isUVMember() bool {
	return slices.ContainsFunc(p.upward()[1:], func(above Project) bool {
		return slices.ContainsFunc(above.uvMembers(), func(member Project) bool { return member.dir == p.dir })
	})
}

func (p Project) uvSetup(config pyproject, tools []string) []string {
	sync := []string{"uv sync"}
	if p.has("uv.lock") {
		sync = append(sync, "--frozen")
	}
	if config.Tool.UV.Workspace != nil {
		sync = append(sync, "--all-packages")
	}
	extras := requirementSets{}
	groups := requirementSets{}
	var installed []string
	for _, project := range append(p.uvMembers(), p) {
		member := project.pyproject()
		extras.add(member.extras())
		groups.add(member.groups())
		if legacy := member.Tool.UV.DevDependencies; len(legacy) > 0 {
			groups.add(requirementSets{"dev": legacy})
		}
		installed = append(installed, member.dependencies()...)
	}
	env := p.testEnvironment(config)
	chosenExtras := union(extras.forTestsOrDevelopment(), among(env.extras, extras))
	chosenGroups := union(groups.forTestsOrDevelopment(), among(env.groups, groups))
	devIsDefault := config.Tool.UV.DefaultGroups == nil
	if devIsDefault {
		installed = append(installed, groups["dev"]...)
	}

	// A tool comes from the set that lists it, and so in the version that is locked.
	var undeclared []string
	for _, tool := range tools {
		switch {
		case requirementFor(tool, slices.Concat(installed, extras.of(chosenExtras...), groups.of(chosenGroups...))) != "":
		case groups.smallestWith(tool) != "":
			chosenGroups = append(chosenGroups, groups.smallestWith(tool))
		case extras.smallestWith(tool) != "":
			chosenExtras = append(chosenExtras, extras.smallestWith(tool))
		default:
			undeclared = append(undeclared, tool)
		}
	}
	if devIsDefault {
		chosenGroups = slices.DeleteFunc(chosenGroups, func(name string) bool { return name == "dev" })
	}
	sync = slices.Concat(sync, options("--extra", chosenExtras), options("--group", chosenGroups))

	steps := []string{strings.Join(sync, " ")}
	if more := p.installArguments(env.deps, undeclared); more != "" {
		steps = append(steps, "uv pip install "+more)
	}
	return steps
}

func (p Project) poetrySetup(config pyproject, tools []string) []string {
	groups := config.groups()
	optional := requirementSets{}
	installed := slices.Concat(config.dependencies(), slices.Concat(slices.Collect(maps.Values(config.extras()))...))
	if poetry := config.Tool.Poetry; poetry != nil {
		installed = slices.AppendSeq(installed, maps.Keys(poetry.DevDependencies))
		for name, group := range poetry.Groups {
			groups[name] = slices.AppendSeq(groups[name], maps.Keys(group.Dependencies))
			if group.Optional {
				optional[name] = groups[name]
				delete(groups, name)
			}
		}
	}
	installed = append(installed, groups.of(slices.Collect(maps.Keys(groups))...)...)

	chosen := optional.forTestsOrDevelopment()
	var undeclared []string
	for _, tool := range tools {
		switch {
		case requirementFor(tool, slices.Concat(installed, optional.of(chosen...))) != "":
		case optional.smallestWith(tool) != "":
			chosen = append(chosen, optional.smallestWith(tool))
		default:
			undeclared = append(undeclared, tool)
		}
	}
	install := []string{"POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --no-interaction --all-extras"}
	steps := []string{strings.Join(append(install, options("--with", chosen)...), " ")}
	if len(undeclared) > 0 {
		steps = append(steps, pipInstall+p.installArguments(nil, undeclared))
	}
	return steps
}

// union returns the names of both lists, each once.
func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// among returns those of the names that the sets have.
func among(names []string, sets requirementSets) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, ok := sets[name]
		return !ok
	})
}
