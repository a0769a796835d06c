package detect

import (
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"
)

type files map[string]string

func (f files) project() Project {
	f[".gitignore"] = "node_modules\n.venv\nvendor\ntarget\ncmake-build\n"
	return New(func(name string) (string, error) {
		if text, ok := f[name]; ok {
			return text, nil
		}
		return "", fs.ErrNotExist
	}, func() []string { return slices.Sorted(maps.Keys(f)) })
}

func TestKindsAndFolders(t *testing.T) {
	const (
		module = "module a\nrequire b v1.0.0\n"
		tested = `{"scripts": {"test": "jest"}, "devDependencies": {"jest": "*"}}`
		spaces = `{"workspaces": ["*"]}`
	)
	for name, c := range map[string]struct {
		files               files
		in, check, setupEnd string
	}{
		"nested modules": {files{"go.mod": "", "main.go": "", "a/go.mod": module, "a/a_test.go": "", "b/go.mod": module, "testdata/go.mod": "", "testdata/a_test.go": ""},
			".", "go test ./... && (cd a && go test ./...)", "(cd a && go mod download)"},
		"below a project":  {files{"my api/go.mod": module}, "my api/cmd", "(cd 'my api' && go test ./...)", "(cd 'my api' && go mod download)"},
		"pnpm workspace":   {files{"package.json": "{}", "pnpm-workspace.yaml": "", "a/package.json": tested}, ".", "pnpm -r test", "pnpm install"},
		"in a workspace":   {files{"pnpm-lock.yaml": "", "pnpm-workspace.yaml": "", "a/package.json": tested}, "a", "(cd a && pnpm test)", "pnpm install --frozen-lockfile"},
		"yarn workspace":   {files{"package.json": spaces, "yarn.lock": "__metadata:", "a/package.json": tested, "b/package.json": "{}"}, ".", "(cd a && yarn test)", "yarn install --immutable"},
		"npm workspace":    {files{"package.json": spaces, "package-lock.json": "", "a/package.json": tested}, ".", "npm test --workspaces --if-present", "npm ci"},
		"groups":           {files{"pyproject.toml": "[dependency-groups]\ndev = []\ntest = []\n"}, ".", "python3 -m pytest", "install --group test pytest"},
		"a test folder":    {files{"setup.py": "", "tests/conftest.py": ""}, "tests", "python3 -m pytest", "project.pth\"; }"},
		"a folder of docs": {files{"go.mod": "", "docs/requirements.txt": ""}, "docs", "go test ./...", ""},
		"rspec":            {files{"Gemfile": "", ".rspec": ""}, ".", "bundle exec rspec", "|| bundle install; }"},
		"maven":            {files{"pom.xml": "", "mvnw": ""}, ".", "./mvnw -B -o test", "./mvnw -B -q --fail-never test)"},
		"gradle":           {files{"build.gradle.kts": ""}, ".", "gradle --offline --no-daemon --no-build-cache test", "--continue test || true; })"},
		"composer":         {files{"composer.json": `{"require-dev": {"phpunit/phpunit": "*"}}`}, ".", "vendor/bin/phpunit", "--no-progress"},
		"a site's Gemfile": {files{"go.mod": "", "Gemfile": ""}, ".", "go test ./...", ""},
		"cmake, no tests":  {files{"CMakeLists.txt": "project(a)", "Makefile": "test:\n"}, ".", "make test", ""},
	} {
		p := c.files.project().Around(c.in)
		check, setup := p.Check(), p.Setup(p.Check())
		if check != c.check || !strings.HasSuffix(setup, c.setupEnd) || (setup == "") != (c.setupEnd == "") {
			t.Errorf("%s: got %q and %q, want %q and one that ends in %q", name, check, setup, c.check, c.setupEnd)
		}
		if p.Builds(setup) {
			t.Errorf("%s: %q only fetches", name, setup)
		}
	}
}

func TestBuilds(t *testing.T) {
	for setup, f := range map[string]files{
		"npm ci":                  {"a/package.json": `{"scripts": {"prepare": "tsc"}}`},
		"npm ci && npm run build": {},
		"pip install .":           {},
		"make deps":               {},
	} {
		if !f.project().Builds(setup) {
			t.Errorf("%s builds", setup)
		}
	}
}
