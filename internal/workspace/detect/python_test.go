package detect

import "testing"

func TestPythonSetup(t *testing.T) {
	const (
		project = "[project]\nname = 'shop'\ndependencies = ['attrs']\n"
		pip     = "python3 -m venv .venv && .venv/bin/pip install "
		poetry  = "POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --no-interaction --all-extras"
	)
	for name, c := range map[string]struct {
		files files
		want  string
	}{
		"dependencies": {files{"pyproject.toml": project}, pip + "-e . pytest"},
		"no dependencies": {files{"pyproject.toml": "[project]\ndependencies = [ ]\n", "src/a.py": ""},
			pip + `pytest && { .venv/bin/pip install -e . || echo "$PWD/src" >"$(echo .venv/lib/*/site-packages)/project.pth"; }`},
		"nothing declared": {files{"pytest.ini": ""}, "python3 -m venv .venv --system-site-packages && .venv/bin/pip install pytest"},
		"a dotted extra": {files{"pyproject.toml": project + "optional-dependencies.tests = ['pytest>=8']\noptional-dependencies.dev = ['tox']\n"},
			pip + "-e '.[tests]'"},
		"an inline table": {files{"pyproject.toml": project + "optional-dependencies = {dev = ['mock']}\n"}, pip + "-e '.[dev]' pytest"},
		"words in a text": {files{"pyproject.toml": project + "description = '''\n[project.optional-dependencies]\ntest = 1'''\n"},
			pip + "-e . pytest"},
		"a version in another extra": {files{"pyproject.toml": project + "optional-dependencies.ci = ['pytest<8']\n"}, pip + "-e . 'pytest<8'"},
		"a group": {files{"pyproject.toml": "[dependency-groups]\nbase = ['pytest']\ntest = [{include-group = 'base'}, 'mock']\n"},
			"python3 -m venv .venv --upgrade-deps && .venv/bin/pip install --group test"},
		"setup.cfg": {files{"setup.py": "setup()", "setup.cfg": "[options.extras_require]\ntesting =\n    # runner\n    pytest\n\n    mock\ndocs = sphinx\n"},
			pip + "-e '.[testing]'"},
		"setup.py":                {files{"setup.py": "# extras_require={'dev': []}\nsetup(extras_require={'docs': ['a'], \"test\": ['pytest']})"}, pip + "-e '.[test]'"},
		"setup.py with variables": {files{"setup.py": "T = ['pytest']\nEXTRAS = dict(tests=T)\nsetup(extras_require=EXTRAS)"}, pip + "-e '.[tests]'"},
		"setup.py with an entry added": {files{"setup.py": "extras_require = {}\nextras_require['test'] = read('t.txt')\nsetup(extras_require=extras_require)"},
			pip + "-e '.[test]' pytest"},
		"tests_require": {files{"setup.py": "setup(install_requires=REQUIRED, tests_require=['mock>=3', 'pytest'])"}, pip + "-e . 'mock>=3' pytest"},
		"requirements files": {files{"requirements.txt": "", "requirements/test.txt": "-r common.txt\n", "requirements/common.txt": "pytest==8 # pinned\n",
			"requirements-dev.txt": "", "docs/requirements.txt": ""}, pip + "-r requirements.txt -r requirements/test.txt"},
		"tox.ini": {files{"pyproject.toml": project + "optional-dependencies.dev = []\n", "tox.ini": `
[base]
deps = mock
[testenv]
extras = yaml, toml
deps =
    {[base]deps}
    -r{toxinidir}/ci.txt
    pytest >= 7  # the runner
    py27: enum34
    !pypy: lxml
    {env:MORE:}
[testenv:docs]
deps = sphinx
`}, pip + "-e '.[toml,yaml]' mock -r ci.txt 'pytest >= 7' lxml"},
		"tox in TOML": {files{"pyproject.toml": project + "[tool.tox.env_run_base]\ndeps = ['mock', {replace = 'ref'}]\n"}, pip + "-e . mock pytest"},
		"Hatch":       {files{"pyproject.toml": project + "[tool.hatch.envs.test]\ndependencies = ['pytest', 'mock']\n"}, pip + "-e . pytest mock"},

		"uv":                {files{"uv.lock": "", "pyproject.toml": project + "[dependency-groups]\ndev = ['pytest']\n"}, "uv sync --frozen"},
		"uv, an extra":      {files{"uv.lock": "", "pyproject.toml": project + "optional-dependencies.test = ['pytest']\n"}, "uv sync --frozen --extra test"},
		"uv, another group": {files{"uv.lock": "", "pyproject.toml": project + "[dependency-groups]\nqa = ['pytest']\n"}, "uv sync --frozen --group qa"},
		"uv, no default": {files{"uv.lock": "", "pyproject.toml": project + "[dependency-groups]\ndev = ['pytest']\n[tool.uv]\ndefault-groups = []\n"},
			"uv sync --frozen --group dev"},
		"uv, no pytest": {files{"uv.lock": "", "pyproject.toml": project}, "uv sync --frozen && uv pip install pytest"},
		"uv, a workspace": {files{"uv.lock": "", "pyproject.toml": "[tool.uv.workspace]\nmembers = ['libs/*']\n",
			"libs/a/pyproject.toml": project + "[dependency-groups]\ntest = ['pytest']\n"}, "uv sync --frozen --all-packages --group test"},

		"Poetry": {files{"pyproject.toml": "[tool.poetry.group.dev.dependencies]\npytest = '*'\n"}, poetry},
		"Poetry, optional groups": {files{"pyproject.toml": "[tool.poetry.group]\ndocs.optional = true\ntest.optional = true\ntest.dependencies.pytest = {version = '*'}\n"},
			poetry + " --with test"},
		"Poetry, no pytest": {files{"poetry.lock": "", "pyproject.toml": project}, poetry + " && .venv/bin/pip install pytest"},
	} {
		p := c.files.project()
		setup := p.Setup(p.Check())
		if setup != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, setup, c.want)
		}
		if p.Builds(setup) {
			t.Errorf("%s: %q only fetches", name, setup)
		}
	}
}

func TestAMemberOfAUVWorkspaceUsesTheRootsVenv(t *testing.T) {
	p := files{
		"uv.lock": "", "pyproject.toml": "[tool.uv.workspace]\nmembers = ['libs/*']\n",
		"libs/a/pyproject.toml": "[project]\n", "libs/a/test_a.py": "",
	}.project().Around("libs/a")
	if check := p.Check(); check != "(cd libs/a && python -m pytest)" {
		t.Errorf("the check is %s", check)
	}
	if setup := p.Setup(p.Check()); setup != "uv sync --frozen --all-packages && uv pip install pytest" {
		t.Errorf("the setup is %s", setup)
	}
}

func FuzzSetupScript(f *testing.F) {
	for _, seed := range []string{"extras_require=", "extras_require={'a':", "extras_require['a']=", "tests_require='", "extras_require=x\nx=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if setup := (files{"setup.py": text}).project().Setup("pytest"); setup == "" {
			t.Error("a project with a setup.py has no setup")
		}
	})
}

func TestALinterIsInstalledInTheVersionThatPreCommitRuns(t *testing.T) {
	p := files{
		"requirements.txt":        "",
		".pre-commit-config.yaml": "repos:\n- repo: https://example.com/astral-sh/ruff-pre-commit\n  rev: v0.4.10\n",
	}.project()
	want := "python3 -m venv .venv && .venv/bin/pip install -r requirements.txt 'ruff==0.4.10'"
	if got := p.Setup("ruff check ."); got != want {
		t.Errorf("got %s", got)
	}
}
