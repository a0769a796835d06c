package detect

import (
	"testing"

	"example.com/swarm/internal/sample/scratch"
)

func TestDetect(t *testing.T) {
	const (
		node    = `{"scripts": {"test": "jest"}, "devDependencies": {"jest": "*"}}`
		ignores = "/target\r\n**/node_modules/\n.venv/*\n"
	)
	for name, c := range map[string]struct {
		files        scratch.Files
		check, setup string
	}{
		"nothing":         {scratch.Files{"Makefile": "test := 1\nall:\n"}, "", ""},
		"go":              {scratch.Files{"go.mod": "module a\n"}, "go test ./...", ""},
		"go, modules":     {scratch.Files{"go.mod": "module a\nrequire b v1.0.0\n"}, "go test ./...", "go mod download"},
		"npm":             {scratch.Files{"package.json": node, "package-lock.json": "", ".gitignore": ignores}, "npm test", "npm ci"},
		"pnpm":            {scratch.Files{"package.json": node, "pnpm-lock.yaml": "", ".gitignore": ignores}, "pnpm test", "pnpm install --frozen-lockfile"},
		"npm, no test":    {scratch.Files{"package.json": `{"scripts": {"test": "echo no test specified"}}`, "Makefile": "check: a\ntest: b\n"}, "make test", ""},
		"a formatter":     {scratch.Files{"pyproject.toml": "[tool.black]", "Makefile": "test:\n", ".gitignore": ignores}, "make test", makeVenv + " --system-site-packages --without-pip"},
		"cargo":           {scratch.Files{"Cargo.toml": "", ".gitignore": ignores}, "cargo test", "cargo fetch"},
		"cargo workspace": {scratch.Files{"Cargo.toml": "[workspace]\n", ".gitignore": ignores}, "cargo test --workspace", "cargo fetch"},
		"not ignored":     {scratch.Files{"Cargo.toml": "", ".gitignore": "#target\n!target\ntargets\n"}, "cargo test", "cargo fetch && mkdir -p target && echo '*' >target/.gitignore"},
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
