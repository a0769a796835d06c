package gitops

import (
	"encoding/json"
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/seeded"
)

// declaration is a function, a key or a section of a made-up file.
type declaration struct {
	name, comment, decorator string
	body                     []string
}

// dialect writes declarations in one language. A format of "" leaves that part out.
type dialect struct {
	start, comment, decorator, head, statement, tail, between, end string
	parses                                                         func(string) bool
}

var dialects = map[string]dialect{
	"a.go": {"package p\n\n", "// %s\n", "//go:%s\n", "func %s() {\n", "\t%s()\n", "}\n", "\n", "", func(text string) bool {
		_, err := parser.ParseFile(token.NewFileSet(), "", text, 0)
		return err == nil
	}},
	"a.py":   {"import os\n\n\n", "# %s\n", "@%s\n", "def %s():\n", "    %s()\n", "", "\n\n", "", nil},
	"a.js":   {"class A {\n", "  // %s\n", "  @%s\n", "  %s() {\n", "    %s();\n", "  }\n", "\n", "}\n", nil},
	"a.json": {"{\n", "", "", "  %q: [\n", "    %q,\n", "    0\n  ]", ",\n", "\n}\n", func(text string) bool { return json.Valid([]byte(text)) }},
	"a.yaml": {"", "# %s\n", "", "%s:\n", "  - %s\n", "", "", "", func(text string) bool { return yaml.Unmarshal([]byte(text), new(map[string][]string)) == nil }},
	"a.md":   {"# Title\n\n", "<!-- %s -->\n", "", "## %s\n\n", "- %s\n", "", "\n", "", nil},
}

func (l dialect) write(declarations []declaration) string {
	var all []string
	for _, d := range declarations {
		var text string
		put := func(format, value string) {
			if format != "" && value != "" {
				text += fmt.Sprintf(format, value)
			}
		}
		put(l.comment, d.comment)
		put(l.decorator, d.decorator)
		put(l.head, d.name)
		for _, statement := range d.body {
			put(l.statement, statement)
		}
		all = append(all, text+l.tail)
	}
	return l.start + strings.Join(all, l.between) + l.end
}

// step is what one side does to a file: it inserts a declaration before the one
// at a place, or gives that one a comment, a decorator or one more statement.
type step struct {
	kind string
	at   int
	made declaration
}

func drawDeclaration(t *rapid.T, name string) declaration {
	maybe := func(values ...string) string { return rapid.SampledFrom(append(values, "")).Draw(t, "part") }
	return declaration{name, maybe("About " + name), maybe("", "shared"), []string{"in" + name, "common"}[:rapid.IntRange(1, 2).Draw(t, "body")]}
}

func drawStep(t *rapid.T, side string, n int) step {
	s := step{kind: rapid.SampledFrom([]string{"insert", "insert", "insert", "comment", "decorate", "state"}).Draw(t, "kind")}
	if s.kind != "insert" {
		n--
	}
	s.at = rapid.IntRange(0, n).Draw(t, "at")
	s.made = drawDeclaration(t, rapid.SampledFrom([]string{side, side, side, side, "same"}).Draw(t, "name"))
	return s
}

// take returns base after the steps, as their authors meant them.
func take(base []declaration, steps ...step) (result []declaration) {
	for i := range len(base) + 1 {
		for _, s := range steps {
			if s.kind == "insert" && s.at == i {
				result = append(result, s.made)
			}
		}
		if i == len(base) {
			break
		}
		d := base[i]
		for _, s := range steps {
			switch {
			case s.at != i:
			case s.kind == "comment":
				d.comment = "By " + s.made.name
			case s.kind == "decorate":
				d.decorator = s.made.name
			case s.kind == "state":
				d.body = append(slices.Clone(d.body), "by"+s.made.name)
			}
		}
		result = append(result, d)
	}
	return result
}

// byGit returns what git cherry-pick and git merge-file make of a merge, or conflict.
func (f *fixture) byGit(name, base, theirs, ours string) (picked, filed string) {
	repo, root := f.checkout, f.on("", scratch.Files{name: base})
	must(0, repo.Write(scratch.Files{
		".git/base": base, ".git/theirs": theirs, ".git/ours": ours, ".git/objects/info/alternates": filepath.Join(f.gitDir, "objects"),
	}))
	filed, err := repo.Git("merge-file", "-p", ".git/theirs", ".git/base", ".git/ours")
	if err != nil {
		filed = conflict
	}
	must(repo.Git("reset", "--hard", string(f.on(root, scratch.Files{name: theirs}))))
	if _, err := repo.Git("cherry-pick", "--no-commit", string(f.on(root, scratch.Files{name: ours}))); err != nil {
		return conflict, filed
	}
	return string(must(os.ReadFile(filepath.Join(string(repo), name)))), filed
}

func TestMergesAreGitsOrWhatBothAuthorsMeant(t *testing.T) {
	f := newFixture(t)
	var tried, refusedByGit, samePlace, settled int
	seeded.Check(t, 80, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"a.go", "a.py", "a.js", "a.json", "a.yaml", "a.md"}).Draw(t, "file")
		l := dialects[name]
		var old []declaration
		for i := range rapid.IntRange(1, 2).Draw(t, "declarations") {
			old = append(old, drawDeclaration(t, fmt.Sprint("old", i)))
		}
		first, second := drawStep(t, "theirs", len(old)), drawStep(t, "ours", len(old))
		base, theirs, ours := l.write(old), l.write(take(old, first)), l.write(take(old, second))

		got := f.merged(name, scratch.Files{name: base}, scratch.Files{name: theirs}, scratch.Files{name: ours})
		picked, filed := f.byGit(name, base, theirs, ours)
		if tried++; picked != conflict || filed != conflict {
			if got != picked || got != filed {
				t.Fatalf("got\n%s\ncherry-pick gives\n%s\nand merge-file\n%s", got, picked, filed)
			}
			return
		}
		refusedByGit++
		whole := first.kind == "insert" && second.kind == "insert" && first.at == second.at && first.made.name != second.made.name
		if whole {
			samePlace++
		}
		if got == conflict {
			return
		}
		if whole {
			settled++
		}
		twice := first.kind == "insert" && second.kind == "insert" && first.made.name == second.made.name
		if want := l.write(take(old, first, second)); got != want || twice || l.parses != nil && !l.parses(got) {
			t.Fatalf("from\n%s\nand\n%s\ngot\n%s\nwant a conflict, or\n%s", theirs, ours, got, want)
		}
	})
	t.Logf("%d merges; git refuses %d; of those, %d insert different declarations at one place, and %d of these merge", tried, refusedByGit, samePlace, settled)
	if settled*10 < samePlace*8 {
		t.Errorf("only %d of %d insertions at one place merge", settled, samePlace)
	}
}
