package detect

import (
	"regexp"
	"slices"
	"strings"
)

// Steps of a Python setup. Those in braces have a way to do without a package
// index, which lists folders in a .pth file.
const (
	makeVenv = "python3 -m venv --system-site-packages .venv"
	pip      = ".venv/bin/pip install -q"
	site     = `"$(echo .venv/lib/*/site-packages)"`

	// The pytest on PATH may belong to another Python. Called as it is, it
	// would not see the venv, so the venv gets a launcher of its own.
	getPytest = "{ " + pip + " --retries 1 pytest || pytest -VV --noconftest 2>&1 | grep -o '/.*-packages' >" + site + "/pytest.pth; }" +
		` && printf '#!/bin/sh\nexec python3 -m pytest "$@"\n' >.venv/bin/pytest && chmod +x .venv/bin/pytest`

	// Even with no dependencies, pip downloads a build backend.
	linkProject = "{ " + pip + ` --retries 1 -e . || printf '%s\n' "$PWD/src" "$PWD" >` + site + "/project.pth; }"
)

var (
	// The first four say what to install.
	pythonFiles = []string{"pyproject.toml", "setup.py", "setup.cfg", "requirements.txt", "pytest.ini", "conftest.py", "tox.ini"}

	pythonTest    = regexp.MustCompile(`(^|/)(test[^/]*|[^/]*_test)\.py$`)
	pythonPackage = regexp.MustCompile(`(?m)^\[(project|build-system|tool\.poetry)\]`)
	dependencies  = regexp.MustCompile(`dependencies|install_requires`)
	emptyList     = regexp.MustCompile(`\w+\s*=\s*\[\s*\]`)
	extrasTable   = regexp.MustCompile(`(?ms)^\[project\.optional-dependencies\].*?(^\[|\z)`)
	groupsTable   = regexp.MustCompile(`(?ms)^\[dependency-groups\].*?(^\[|\z)`)
	poetryGroups  = regexp.MustCompile(`(?m)^\[tool\.poetry\.(group\.|dev-dependencies)`)
)

func (p Project) pythonCheck() string {
	switch {
	case p.dir == "." && p.has(pythonFiles...):
		// A formatter's settings, or what the docs need, make no Python project of one that has tests of another kind.
		if !slices.ContainsFunc(p.files(), pythonTest.MatchString) && !strings.Contains(p.text(pythonFiles...), "pytest") &&
			p.rubyCheck()+p.mavenCheck()+p.gradleCheck()+p.composerCheck()+p.cmakeCheck()+p.makeCheck() != "" {
			return ""
		}
		return "python3 -m pytest"
	case p.has(pythonFiles[:4]...) && slices.ContainsFunc(p.files(), pythonTest.MatchString): // docs/requirements.txt makes no project
		return ".venv/bin/python -m pytest" // a check may cover several such folders, and PATH can favour only one
	}
	return ""
}

// pythonSetup makes a venv in the worktree, so that an editable install points
// at this worktree's code and no other's.
func (p Project) pythonSetup(check string) []string {
	// A conftest.py or a pytest.ini in a folder of tests makes no project of it.
	if !p.has(pythonFiles...) || p.dir != "." && !p.has(pythonFiles[:4]...) {
		return nil
	}
	extra, group := p.forTests(extrasTable), p.forTests(groupsTable)
	if p.has("uv.lock") {
		sync := "uv sync --frozen"
		if extra != "" {
			sync += " --extra " + extra
		}
		if group != "" && group != "dev" { // uv takes that one anyway
			sync += " --group " + group
		}
		return []string{sync}
	}
	if p.has("poetry.lock") || poetryGroups.MatchString(p.text("pyproject.toml")) {
		return append([]string{"POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --no-interaction --all-extras"}, p.ignore(".venv")...)
	}
	steps := []string{makeVenv}
	if strings.Contains(check, "pytest") || p.calls(check, "make") && strings.Contains(p.text(makefiles...), "pytest") {
		steps = append(steps, getPytest) // first, so that a version which the project pins replaces it
	}
	var install []string
	for _, name := range []string{"requirements.txt", "requirements-dev.txt", "requirements-test.txt", "dev-requirements.txt", "test-requirements.txt",
		"requirements_dev.txt", "requirements_test.txt", "requirements/base.txt", "requirements/test.txt", "requirements/tests.txt", "tests/requirements.txt"} {
		if p.has(name) {
			install = append(install, "-r", name)
		}
	}
	if group != "" {
		steps, install = append(steps, pip+" 'pip>=25.1'"), append(install, "--group", group)
	}
	switch {
	case !p.has("setup.py") && !pythonPackage.MatchString(p.text("pyproject.toml")):
	case extra != "":
		install = append(install, "-e", "'.["+extra+"]'")
	case dependencies.MatchString(emptyList.ReplaceAllString(p.text("pyproject.toml", "setup.py", "setup.cfg"), "")):
		install = append(install, "-e", ".")
	default:
		steps = append(steps, linkProject)
	}
	if len(install) > 0 {
		steps = append(steps, pip+" "+strings.Join(install, " "))
	}
	if len(steps) == 1 {
		steps[0] += " --without-pip" // faster, and needs no python3-venv package
	}
	return slices.Concat(steps, p.ignore(".venv"))
}

// forTests names the entry of a table of dependencies that tests are likely to need, or is "".
func (p Project) forTests(pattern *regexp.Regexp) string {
	table := pattern.FindString(p.text("pyproject.toml"))
	for _, name := range []string{"test", "tests", "testing", "dev"} {
		if regexp.MustCompile(`(?m)^` + name + `\s*=`).MatchString(table) {
			return name
		}
	}
	return ""
}
