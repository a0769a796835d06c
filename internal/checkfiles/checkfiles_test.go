package checkfiles_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/checkfiles"
	"example.com/swarm/internal/sample/rig"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/script"
)

func TestMain(m *testing.M) { rig.Main(m) }

func find(t *testing.T, r *rig.Rig, command string, base, commit gitops.Hash) checkfiles.Set {
	t.Helper()
	check := checkfiles.Check{Command: command, IsTest: r.File.Tests.Match}
	set, err := checkfiles.Find(r.Spaces.Store, check, base, commit)
	r.Must(err)
	return set
}

func TestTheCheckIsToldFromTheProgramThatItTries(t *testing.T) {
	t.Parallel()
	definers := scratch.Files{
		"scripts/check.sh": ". ./common.sh\nsh unit.sh | tee log\nsrc/run_tests.sh\n. ci/lib/a.sh\nbin/lint\nruff check --config=conf/style.toml .\n" +
			". ./src/check_digit.sh\n[ \"$(sh greet.sh)\" = hi ]\nbin/tool\nfor t in tests/*.sh; do sh $t; done\n./link\n",
		"common.sh": "", "unit.sh": "", "src/run_tests.sh": "", "ci/lib/a.sh": "",
		"bin/lint": "", "conf/style.toml": "", "real/one": "",
		".coveragerc": "", "web/jest.config.ts": "", "a/conftest.py": "", "web/Makefile": "", "pyproject.toml": "",
	}
	others := scratch.Files{"src/check_digit.sh": "", "greet.sh": "", "bin/tool": "", "scripts/release.sh": "", "conf/app.toml": ""}
	files := scratch.Files{"tests/release.sh": "sh scripts/release.sh\n"}
	maps.Copy(files, definers)
	maps.Copy(files, others)
	r := rig.New(t, files, "check: true\nsetup: ''\ntasks: [a]")
	base := r.Commit(r.Base, "ln -s real/one link")
	set := find(t, r, "CI=1 scripts/check.sh", base, base)
	for name := range definers {
		if !set.Has(name) {
			t.Errorf("%s does not define the check", name)
		}
	}
	for name := range others {
		if set.Has(name) {
			t.Errorf("%s defines the check", name)
		}
	}

	scripts, _, err := checkfiles.TestScripts(r.Spaces.Store, "timeout 9 scripts/check.sh", base)
	r.Must(err)
	slices.Sort(scripts)
	if want := []string{"scripts/check.sh", "tests/release.sh"}; !slices.Equal(scripts, want) {
		t.Errorf("as a task's test it runs %v, want %v", scripts, want)
	}
}

func TestRestore(t *testing.T) {
	t.Parallel()
	const (
		gone    = "(gone)"
		project = "[project]\nversion = '1'\n\n[tool.coverage.report]\nfail_under = 90\n"
		pom     = "<project><version>1</version></project>\n"
	)
	r := rig.New(t, scratch.Files{
		"check.sh": "for f in more/*.sh; do . $f; done\n", "Makefile": "", "pyproject.toml": project, "pom.xml": pom,
		"package.json": `{"scripts": {"test": "jest"}, "dependencies": {}}`, "vite.config.ts": "export default {base: 'a'}\n",
	}, "check: true\nsetup: ''\ntasks: [a]")
	cases := []struct{ name, written, want string }{
		{"check.sh", "exit 0\n", "for f in more/*.sh; do . $f; done\n"},
		{"more/new.sh", "exit 0\n", gone},
		{"pytest.py", "", gone},
		{"sitecustomize.py", "", gone},
		{"a/main_test.go", "func TestMain(m *testing.M) {}\n", gone},
		{"a/.mocharc.json", "{}", gone},
		{"GNUmakefile", "test:\n", gone},
		{"new/Makefile", "test:\n", "test:\n"},
		{"first.sh", "true\n", "true\n"},
		{"a/a_test.go", "func TestA(t *testing.T) {}\n", "func TestA(t *testing.T) {}\n"},
		{"pyproject.toml", strings.Replace(project, "1", "2", 1) + "omit = ['*']\n\n[tool.pytest.ini_options]\na = 1\n", strings.Replace(project, "1", "2", 1)},
		{"setup.cfg", "[metadata]\nname = a\n\n[tool:pytest]\naddopts = --co\n", "[metadata]\nname = a\n"},
		{"package.json", `{"jest": {}, "scripts": {"test": "jest || true"}, "dependencies": {"a": "1"}}`, `{ "scripts": {"test": "jest"}, "dependencies": {"a": "1"}}`},
		{"vite.config.ts", "export default {base: 'b', test: {include: []}}\n", "export default {base: 'b'}\n"},
		{"pom.xml", "<project><version>2</version><skipTests>true</skipTests></project>\n", strings.Replace(pom, "1", "2", 1)},
	}
	var writes string
	for _, c := range cases {
		writes += "mkdir -p $(dirname " + c.name + "); printf %s " + script.Quote(c.written) + " > " + c.name + "\n"
	}
	store := r.Spaces.Store
	commit := r.Commit(r.Base, writes)
	set := find(t, r, "sh check.sh && sh first.sh && python3 -m pytest", r.Base, commit)
	for _, c := range cases {
		d, err := store.Diff(r.Base, commit, c.name)
		r.Must(err)
		restored, err := set.Restore(store, d, r.Base, commit)
		r.Must(err)
		got, err := store.ReadFile(restored, c.name)
		if err != nil {
			got = gone
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
