package detect

import (
	"testing"

	"example.com/swarm/internal/scratch"
)

func TestDetect(t *testing.T) {
	const venv = "python3 -m venv --system-site-packages .venv && .venv/bin/python -m pip install --quiet pytest"
	const node = `{"scripts": {"test": "jest"}, "devDependencies": {"jest": "*"}}`
	for name, c := range map[string]struct {
		files        scratch.Files
		check, setup string
	}{
		"nothing":      {scratch.Files{"Makefile": "test := 1\nall:\n"}, "", ""},
		"go":           {scratch.Files{"go.mod": "module a\n"}, "go test ./...", ""},
		"go, modules":  {scratch.Files{"go.mod": "module a\nrequire b v1.0.0\n"}, "go test ./...", "go mod download"},
		"npm":          {scratch.Files{"package.json": node, "package-lock.json": ""}, "npm test", "npm ci"},
		"pnpm":         {scratch.Files{"package.json": node, "pnpm-lock.yaml": ""}, "pnpm test", "pnpm install --frozen-lockfile"},
		"npm, no test": {scratch.Files{"package.json": `{"scripts": {"test": "echo no test specified"}}`, "Makefile": "check: a\ntest: b\n"}, "make test", ""},
		"cargo":        {scratch.Files{"Cargo.toml": ""}, "cargo test", "cargo fetch"},
		"python":       {scratch.Files{"pyproject.toml": "[project]\n", "requirements.txt": ""}, "python3 -m pytest", venv + " -r requirements.txt -e ."},
	} {
		dir := t.TempDir()
		if err := scratch.Repo(dir).Write(c.files); err != nil {
			t.Fatal(err)
		}
		p := Folder(dir)
		if check, setup := p.Check(), p.Setup(p.Check()); check != c.check || setup != c.setup {
			t.Errorf("%s: got %q and %q, want %q and %q", name, check, setup, c.check, c.setup)
		}
	}
}
