package detect

import (
	"strings"
	"testing"
)

func TestLinters(t *testing.T) {
	const workflow = ".github/workflows/ci.yml"
	// A command in brackets is one that the project has settings for and does not enforce.
	for want, f := range map[string]files{
		"":                                    {"pyproject.toml": "[project]\ndescription = '[tool.ruff]'\n"},
		"[ruff check .]":                      {"pyproject.toml": "tool.ruff.line-length = 100\n"},
		"ruff check --no-fix .":               {"setup.py": "", "ruff.toml": "fix = true\n", "requirements-dev.txt": "ruff\n"},
		"ruff check .; ruff format --check .": {"pyproject.toml": "[tool.ruff]\n", ".pre-commit-config.yaml": "- id: ruff-format\n"},
		"flake8 --extend-exclude .venv,docs":  {"setup.cfg": "[flake8]\nextend-exclude = docs\n", "tox.ini": "[testenv]\ndeps = flake8\n"},
		"ruff check shop tests": {"pyproject.toml": "[tool.ruff]\n", "shop/a.py": "", "tests/a.py": "", "examples/a.py": "",
			"Makefile": "lint:\n\tuv run ruff check --exclude examples shop/ tests && echo examples\n"},
		"pnpm run lint": {"package.json": `{"scripts": {"lint": "eslint src"}}`, "pnpm-lock.yaml": ""},
		"npx eslint .; [npx prettier --check .]": {".eslintrc.json": "", ".prettierrc": "",
			"package.json": `{"scripts": {"lint": "eslint --fix ."}, "devDependencies": {"eslint": "9", "prettier": "3"}}`},
		"golangci-lint run": {"go.mod": "", ".golangci.yml": "", workflow: "uses: golangci/golangci-lint-action"},
		"cargo fmt --all --check; [cargo clippy --workspace]": {"Cargo.toml": "[lints.clippy]\n", workflow: "run: cargo fmt --check"},
	} {
		var got []string
		for _, linter := range f.project().Linters() {
			if linter.Enforced {
				got = append(got, linter.Command)
			} else {
				got = append(got, "["+linter.Command+"]")
			}
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestALinterBehindTheCheckIsKnownToRun(t *testing.T) {
	for test, want := range map[string]bool{"npm run lint && jest": true, "jest": false} {
		p := files{"package.json": `{"scripts": {"lint": "eslint .", "test": "` + test + `"}}`}.project()
		if got := p.Runs("npm test", p.Linters()[0]); got != want {
			t.Errorf("%s: got %v", test, got)
		}
	}
}
