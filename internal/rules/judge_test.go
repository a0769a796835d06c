package rules

import (
	"strings"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/checkfiles"
	"example.com/swarm/internal/script"
	"example.com/swarm/tasks"
)

func TestJudge(t *testing.T) {
	shared := Scope{
		Protect: tasks.Globs{"secrets"}, Tests: tasks.Globs{"**/*_test.go"}, TaskFile: "tasks.yaml",
		Check: "cd ci && ./all.sh README.md", Peers: []Peer{{ID: "api", Owns: tasks.Globs{"api"}}},
	}
	named, unnamed, needy := shared, shared, shared
	needy.Trust = []string{"api"}
	fresh := bar{why: "it is fresh", fresh: true}
	manifest := func(from, to string) gitops.FileDiff {
		const old = "{\n \"version\": \"1\",\n \"scripts\": {\"test\": \"mocha\"}, \"main\": \"a.js\"\n}\n"
		return gitops.FileDiff{Path: "package.json", Old: old, New: strings.Replace(old, from, to, 1)}
	}
	const (
		project = "[project]\nversion = '1'\n\n[tool.coverage.report]\nfail_under = 90\n"
		crate   = "/// ~~~\n/// assert!(f() > 0);\n/// ~~~\nfn f() -> u8 { 1 }\n#[test]\nfn t() {\n    assert_eq!(f(), 1);\n}\n"
	)
	edit := func(path, old, from, to string) gitops.FileDiff {
		return gitops.FileDiff{Path: path, Old: old, New: strings.Replace(old, from, to, 1)}
	}
	named.Owns, named.Extends = tasks.Globs{"mine", "secrets", "*.yaml"}, tasks.Globs{"list"}

	create := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Created: true, New: "a\n"} }
	extend := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Old: "a\n", New: "a\nb\n"} }
	reword := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Old: "a\nb\n", New: "a\nc\n"} }
	for name, c := range map[string]struct {
		scope   Scope
		diff    gitops.FileDiff
		holders []bar
		want    string // in the refusal; empty for none
	}{
		"owned":                 {named, reword("mine/a"), nil, ""},
		"extended":              {named, extend("list"), nil, ""},
		"extended and reworded": {named, reword("list"), nil, "line 2 of list, but only adding"},
		"an empty file deleted": {named, gitops.FileDiff{Path: "list", Deleted: true}, nil, "deletes list"},
		"a new binary file":     {named, gitops.FileDiff{Path: "list/a", Created: true, Opaque: true}, nil, ""},
		"a changed binary file": {named, gitops.FileDiff{Path: "list/a", Opaque: true}, nil, "binary"},
		"outside":               {named, create("other"), nil, `owns: [mine, secrets, "*.yaml", other]`},
		"another task's":        {named, extend("api/a"), nil, "task api owns it"},
		"protected, and owned":  {named, create("secrets/a"), nil, `add "!secrets/a" to protect`},
		"the task file":         {named, extend("tasks.yaml"), nil, "task file"},
		"a held line":           {named, reword("mine/a"), []bar{{}, fresh}, "because it is fresh"},
		"beside a held line":    {named, reword("mine/a"), []bar{fresh, {}}, ""},
		"own of two alike":      {named, gitops.FileDiff{Path: "mine/a", Old: "@Test\na\n@Test\nb\n", New: "@Test\nb\n"}, []bar{{}, {}, fresh, fresh}, ""},

		"no paths: nobody's":           {unnamed, reword("README.md"), nil, ""},
		"no paths: adding to theirs":   {unnamed, extend("api/a"), nil, ""},
		"no paths: theirs":             {unnamed, reword("api/a"), nil, "task api owns it"},
		"no paths: a new test":         {unnamed, create("a_test.go"), nil, ""},
		"no paths: an old test":        {unnamed, reword("a_test.go"), nil, "existing test"},
		"no paths: the check":          {unnamed, reword("ci/all.sh"), nil, "defines the check"},
		"no paths: what it needs":      {needy, reword("api/a"), nil, ""},
		"no paths: a version":          {unnamed, manifest("1", "2"), nil, ""},
		"no paths: beside a script":    {unnamed, manifest("a.js", "b.js"), nil, ""},
		"no paths: one more script":    {unnamed, manifest(`"mocha"`, `"mocha", "lint": "x"`), nil, ""},
		"no paths: a script":           {unnamed, manifest("mocha", "true"), nil, "line 3 of package.json"},
		"no paths: a program":          {unnamed, gitops.FileDiff{Path: "app", Created: true, Opaque: true, New: "\x7fELF\x00"}, nil, "compiled"},
		"no paths: a tool's settings":  {unnamed, reword(".coveragerc"), nil, "defines the check"},
		"no paths: a shared file":      {unnamed, edit("pyproject.toml", project, "'1'", "'2'"), nil, ""},
		"no paths: its floor":          {unnamed, edit("pyproject.toml", project, "90", "10"), nil, "line 5 of pyproject.toml"},
		"no paths: a floor moved out":  {unnamed, edit("pyproject.toml", project, "fail_", "[x]\nfail_"), nil, "line 5"},
		"no paths: behind a mode":      {unnamed, gitops.FileDiff{Path: "pyproject.toml", Old: project, Opaque: true}, nil, "holds settings"},
		"no paths: code beside tests":  {unnamed, edit("a.rs", crate, "{ 1 }", "{ 2 - 1 }"), nil, ""},
		"no paths: one more assertion": {unnamed, edit("a.rs", crate, "fn t() {", "fn t() {\n    assert!(true);"), nil, ""},
		"no paths: an inline test":     {unnamed, edit("a.rs", crate, "assert_eq!(f(), 1)", "f()"), nil, "line 7 of a.rs"},
		"no paths: a doc test":         {unnamed, edit("a.rs", crate, "f() > 0", "true"), nil, "line 2 of a.rs"},
		"no paths: a doc test ignored": {unnamed, edit("a.rs", crate, "~~~", "~~~ignore"), nil, "existing test"},
		"owned inline tests":           {named, edit("mine/a.rs", crate, "assert_eq!(f(), 1)", "f()"), nil, ""},
		"no paths: a Makefile":         {unnamed, reword("web/Makefile"), nil, "defines the check"},
	} {
		var got string
		definers := checkfiles.FindIn(script.Only(c.diff.Path), c.scope.check())
		if v := c.scope.judge(file{FileDiff: c.diff, definesCheck: definers.Whole(c.diff)}, c.holders); v != nil {
			got = c.scope.refuse([]*violation{v}, nil).Detail
		}
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestRanges(t *testing.T) {
	if got, want := ranges([]int{0, 1, 2, 8}), "lines 1-3, 9"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
