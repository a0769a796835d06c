package rules

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/sample/seeded"
)

func TestAdding(t *testing.T) {
	for name, c := range map[string]struct {
		path, old, new string
		lost           []int
	}{
		"one more item":           {"a.py", "x = [1, 2]\n", "x = [1, 2, 3]\n", nil},
		"a trailing comma":        {"a.json", "[\n1\n]\n", "[\n1,\n2\n]\n", nil},
		"a reflow":                {"a.py", "f(a, b)\n", "f(\n    a,\n    b,\n)\n", nil},
		"wrapped in a block":      {"a.go", "if a {\n\tb()\n}\n\nc()\n", "for {\n\tif a {\n\t\tb()\n\t}\n\n\tc()\n}\n", nil},
		"indented past its twin":  {"a.py", "x()\nif y:\n    x()\n", "with l:\n    x()\n    if y:\n        x()\n", nil},
		"an unknown language":     {"Jenkinsfile", "test()\n", "// test()\n", []int{0}},
		"a number in prose":       {"CHANGES", "Fix a crash\n", "Fix #12, a crash\n", nil},
		"a requirement":           {"requirements.txt", "a\nb\n", "a\n# b\n", []int{1}},
		"a comment after":         {"a.go", "b()\n", "b() // why\n", nil},
		"slashes in a string":     {"a.go", "f(x)\n", "f(\"http://a/*\", x)\n", nil},
		"a hash in a word":        {"a.sh", "echo b\n", "echo $# b\n", nil},
		"a heading":               {"a.md", "Title\n", "# Title\n", nil},
		"an apostrophe":           {"a.rs", "fn f(x: &T) {}\n", "fn f<'a>(x: &'a T) {}\n", nil},
		"text with no spaces":     {"a.md", "菜单\n", "菜单和页面\n", nil},
		"CRLF":                    {"a.txt", "a\nb\n", "a\r\nb\r\n", nil},
		"a chain":                 {"a.js", "a.b().c();\n", "a\n  .b()\n  .x()\n  .c();\n", nil},
		"a body for an arrow":     {"a.js", "f = x => x + 1;\n", "f = x => {\n  return x + 1;\n};\n", nil},
		"a YAML list":             {"a.yaml", "on: push\n", "on:\n  - push\n  - pull\n", nil},
		"prose filled anew":       {"a.md", "One two three\nfour five\n", "One and two and\nalso three four\nfive\n", nil},
		"a comment filled anew":   {"a.go", "// One two three\n", "// One and two and\n// also three\n", nil},
		"wrapped and added to":    {"a.py", "def f():\n    g(a)\n", "def f():\n    if b:\n        g(a, b)\n", nil},
		"below a twin block":      {"a.go", "if e {\n\treturn a\n}\n", "if e {\n\treturn z\n}\nf()\nif e {\n\treturn a, b\n}\n", nil},
		"under a longer head":     {"a.go", "func f(a int) {\n\tg(a)\n}\n", "func f(\n\ta int,\n\tb int,\n) {\n\tg(a, b)\n}\n", nil},
		"sorted imports":          {"a.py", "import sys\nimport os\n\nx()\n", "import os\nimport re\nimport sys\n\nx()\n", nil},
		"sorted Go imports":       {"a.go", "import (\n\t\"z\"\n\t\"a\"\n)\n", "import (\n\t\"a\"\n\n\t\"z\"\n)\n", nil},
		"sorted and added to":     {"a.py", "import sys\nfrom a import c\nimport os\n", "import os\nimport sys\n\nfrom a import b, c\n", nil},
		"after a byte-order mark": {"a.cs", "\ufeffusing B;\n", "\ufeffusing A;\nusing B;\n", nil},
		"a union on many lines":   {"a.ts", "type A = 'a' | 'b'\n", "type A =\n  | 'a'\n  | 'z'\n  | 'b'\n", nil},
		"into a here-document":    {"a.sh", "a\nb\n", "a\n: <<'OFF'\nb\nOFF\n", []int{1}},
		"an import dropped":       {"a.py", "import os\nimport os.path\n", "import os.path\n", []int{0}},
		"an import commented":     {"a.py", "import b\nimport a\n", "import a\n# import b\n", []int{0}},
		"words in a new function": {"a.py", "def area(w, h):\n    return w * h\n", "def area(w, h):\n    return 0\n\ndef volume(w, h, d):\n    return w * h * d\n", []int{1}},
		"words in a one-liner":    {"a.go", "func A() int {\n\treturn w * h\n}\n", "func A() int {\n\treturn 0\n}\nfunc V() int { return w * h * d }\n", []int{1}},
		"words in the next row":   {"a.js", "x = {\n  a: w * h,\n}\n", "x = {\n  a: 0,\n  b: w * h,\n}\n", []int{1}},
		"words in the next key":   {"a.yaml", "a: 1\n", "a:\nb: 1\n", []int{0}},
		"words in the next item":  {"a.md", "- Keep it\n", "- Keep none\n- Drop it\n", []int{0}},
		"into a string":           {"a.js", "a(b)\n", "'a(b)'\n", []int{0}},
		"into a raw string":       {"a.go", "a()\n", "_ = `\na()\n`\n", []int{0}},
		"a deleted line":          {"a.py", "a\nb\nc\n", "a\nc\n", []int{1}},
		"a longer word":           {"a.py", "n = 3\n", "n = 30\n", []int{0}},
		"a dropped symbol":        {"a.go", "if !ok {\n", "if ok {\n", []int{0}},
		"swapped":                 {"a.py", "f(a, b)\n", "f(b, a)\n", []int{0}},
		"moved":                   {"a.py", "a\nb\nc\n", "b\nc\na\n", []int{0}},
		"a line comment":          {"a.go", "a()\n", "// a()\n", []int{0}},
		"half a line":             {"a.js", "f(a, b)\n", "f(a) //, b)\n", []int{0}},
		"a block around it":       {"a.c", "a();\nb();\nc();\n", "a();\n/*\nb();\n*/\nc();\n", []int{1}},
		"a block left open":       {"a.css", "a {}\nb {}\n", "/*\na {}\nb {}\n", []int{0, 1}},
		"a docstring around it":   {"a.py", "a()\n", "'''\na()\n'''\n", []int{0}},
		"markup":                  {"a.md", "Keep\n", "<!--\nKeep\n-->\n", []int{0}},
		"SQL":                     {"a.SQL", "drop x;\n", "-- drop x;\n", []int{0}},
		"a file with no ending":   {"Makefile", "\tgo vet\n", "\t# go vet\n", []int{0}},
		"a comment taken away":    {"a.go", "a() // why\n", "a()\n", []int{0}},
		"after a quote, in YAML":  {"a.yaml", "a: b\n", "x: it's # a: b\n", []int{0}},
	} {
		if got := lost(gitops.FileDiff{Path: c.path, Old: c.old, New: c.new}, nil); !slices.Equal(got, c.lost) {
			t.Errorf("%s: lost lines %v, want %v", name, got, c.lost)
		}
	}
}

// code draws lines of distinct words, with the punctuation that real code repeats.
func code(t *rapid.T) (lines []string) {
	for i := range rapid.IntRange(1, 8).Draw(t, "lines") {
		lines = append(lines, fmt.Sprintf("call%d ( arg%[1]d )\n", i))
		lines = append(lines, rapid.SliceOfN(rapid.SampledFrom([]string{"}\n", "\n"}), 0, 2).Draw(t, "filler")...)
	}
	return lines
}

// grow adds words, lines and white space anywhere.
func grow(t *rapid.T, lines []string) string {
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(rapid.SampledFrom([]string{"", "", "", "\t", "fresh()\n", "// note\n"}).Draw(t, "before"))
		text.WriteString(strings.Replace(line, " ", rapid.SampledFrom([]string{" ", " ", "\n", " more, "}).Draw(t, "within"), 1))
	}
	return text.String()
}

func TestAnyInsertionIsAdding(t *testing.T) {
	seeded.Check(t, 2000, func(t *rapid.T) {
		lines := code(t)
		d := gitops.FileDiff{Path: "a.go", Old: strings.Join(lines, ""), New: grow(t, lines)}
		if got := lost(d, nil); got != nil {
			t.Fatalf("lost lines %v of\n%s\nin\n%s", got, d.Old, d.New)
		}
	})
}

func TestNoInsertionHidesALoss(t *testing.T) {
	seeded.Check(t, 2000, func(t *rapid.T) {
		lines := code(t)
		d := gitops.FileDiff{Path: "a.go", Old: strings.Join(lines, "")}
		victim := rapid.IntRange(0, len(lines)-1).Filter(func(i int) bool { return len(lines[i]) > 2 }).Draw(t, "victim")
		line := lines[victim]
		lines[victim] = rapid.SampledFrom([]string{"", "//" + line, "/*\n" + line + "*/\n", strings.Replace(line, "arg", "args", 1)}).Draw(t, "harm")
		d.New = grow(t, lines[:victim]) + lines[victim] + grow(t, lines[victim+1:])
		if got := lost(d, nil); !slices.Contains(got, victim) {
			t.Fatalf("lost lines %v, want %d, of\n%s\nin\n%s", got, victim, d.Old, d.New)
		}
	})
}

func BenchmarkAdding(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
		var old, reworded strings.Builder
		for i := range n {
			fmt.Fprintln(&old, "call(", i*7919%n, ")")
			fmt.Fprintln(&reworded, "call( x", i, ")")
		}
		sorted := strings.Join(slices.Sorted(strings.Lines(old.String())), "")
		for name, text := range map[string]string{"reworded": strings.ReplaceAll(reworded.String(), "x ", "x"), "sorted": sorted} {
			b.Run(fmt.Sprint(name, n), func(b *testing.B) {
				for b.Loop() {
					lost(gitops.FileDiff{Path: "a.go", Old: old.String(), New: text}, nil)
				}
			})
		}
	}
}

func FuzzAdding(f *testing.F) {
	f.Add("a.go", "a() /* b */ \"c\\\"\"\n", "`d`\n")
	f.Add("a.py", "'''a''' # b\n", "\xff\\")
	f.Fuzz(func(t *testing.T, path, old, more string) {
		lost(gitops.FileDiff{Path: path, Old: old, New: more}, nil)
		if old += "\n"; !strings.ContainsAny(more, "`'\"]}") && !strings.Contains(old, "<<") && !strings.Contains(more, "*/") { // an open quote can be closed by what follows
			if got := lost(gitops.FileDiff{Path: path, Old: old, New: old + more}, nil); got != nil {
				t.Errorf("appending lost lines %v", got)
			}
		}
	})
}
