package rules

import (
	"strings"
	"testing"

	"example.com/swarm/gitops"
	"example.com/swarm/tasks"
)

func TestJudge(t *testing.T) {
	shared := Scope{
		Protect: tasks.Globs{"secrets"}, Tests: tasks.Globs{"**/*_test.go"}, TaskFile: "tasks.yaml",
		Check: "cd ci && ./all.sh README.md", Peers: []Peer{{"api", tasks.Globs{"api"}}},
	}
	named, unnamed := shared, shared
	named.Owns, named.Extends = tasks.Globs{"mine", "secrets", "*.yaml"}, tasks.Globs{"list"}

	create := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Created: true, New: "a\n"} }
	extend := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Old: "a\n", New: "a\nb\n"} }
	reword := func(path string) gitops.FileDiff { return gitops.FileDiff{Path: path, Old: "a\nb\n", New: "a\nc\n"} }
	for name, c := range map[string]struct {
		scope   Scope
		diff    gitops.FileDiff
		holders []string
		want    string // in the refusal; empty for none
	}{
		"owned":                 {named, reword("mine/a"), nil, ""},
		"extended":              {named, extend("list"), nil, ""},
		"extended and reworded": {named, reword("list"), nil, "line 2 of list, but only adding"},
		"an empty file deleted": {named, gitops.FileDiff{Path: "list", Deleted: true}, nil, "deletes list"},
		"a new binary file":     {named, gitops.FileDiff{Path: "list/a", Created: true, Opaque: true}, nil, ""},
		"a changed binary file": {named, gitops.FileDiff{Path: "list/a", Opaque: true}, nil, "binary"},
		"outside":               {named, create("other"), nil, "add other to the task's owns or extends"},
		"another task's":        {named, extend("api/a"), nil, "task api owns it"},
		"protected, and owned":  {named, create("secrets/a"), nil, `"!secrets/a"`},
		"the task file":         {named, extend("tasks.yaml"), nil, "task file"},
		"a held line":           {named, reword("mine/a"), []string{"", "it is fresh"}, "because it is fresh"},
		"beside a held line":    {named, reword("mine/a"), []string{"it is fresh", ""}, ""},
		"own of two alike":      {named, gitops.FileDiff{Path: "mine/a", Old: "@Test\na\n@Test\nb\n", New: "@Test\nb\n"}, []string{"", "", "fresh", "fresh"}, ""},

		"no paths: nobody's":         {unnamed, reword("README.md"), nil, ""},
		"no paths: adding to theirs": {unnamed, extend("api/a"), nil, ""},
		"no paths: theirs":           {unnamed, reword("api/a"), nil, "task api owns it"},
		"no paths: a new test":       {unnamed, create("a_test.go"), nil, ""},
		"no paths: an old test":      {unnamed, reword("a_test.go"), nil, "existing test"},
		"no paths: the check":        {unnamed, reword("ci/all.sh"), nil, "defines the check"},
		"no paths: a Makefile":       {unnamed, reword("web/Makefile"), nil, "defines the check"},
	} {
		var got string
		if v := c.scope.judge(c.diff, c.holders); v != nil {
			got = v.sentence
		}
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestSizeLeavesOutLockFiles(t *testing.T) {
	for path, want := range map[string]int{"a.go": 3, "clock.json": 3, "go.sum": 0, "web/package-lock.json": 0, "Cargo.lock": 0, "pnpm-lock.yaml": 0} {
		if got := size(gitops.FileDiff{Path: path, Old: "a\nb\n", New: "a\nc\nd\n"}); got != want {
			t.Errorf("%s counts %d lines, want %d", path, got, want)
		}
	}
}

func TestRanges(t *testing.T) {
	if got, want := ranges([]int{0, 1, 2, 8}), "lines 1-3, 9"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
