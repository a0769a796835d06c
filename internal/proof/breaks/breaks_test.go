package breaks

import (
	"slices"
	"strings"
	"testing"

	"example.com/swarm/gitops"
)

// texts returns each break of a new file, as its changed line.
func texts(name, text string) (lines []string) {
	for _, b := range Find([]gitops.FileDiff{{Path: name, New: text}}, "", 20) {
		lines = append(lines, strings.TrimSpace(strings.Split(b.Text(), "\n")[b.Line-1]))
	}
	return lines
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		name, text string
		want       []string
	}{
		{"a.py", "import os\ndef f(n):\n    \"\"\"a + b\"\"\"\n    return n // 2  # a - b\n", []string{"return n * 2  # a - b", "return None  # a - b", "return n // 3  # a - b"}},
		{"a.py", "if a:\n    seen.add(a)\n", []string{"if False and (a):", "pass", "if not (a):"}},
		{"a.py", "from a import (\n    b,\n)\n__version__ = '1'\nf(\n    g(),\n)\n", nil},
		{"a.go", "import (\n\t\"fmt\"\n)\n\nfunc (t *T) F(s string) (*T, error) {\n\treturn g(s), nil\n}\n", []string{"return func(*T) (zero *T) { return }(g(s)), nil"}},
		{"a.go", "if n, ok := m[k]; ok {\n}\n", []string{"if n, ok := m[k]; false && (ok) {", "if n, ok := m[k]; !(ok) {"}},
		{"a.go", "type T struct {\n\tA *B `json:\"a\"`\n}\n", nil},
		{"a.ts", "const b = require('b');\nconst f = (a: List<T>) => a.length;\n", []string{"const f = (a: List<T>) => undefined;"}},
		{"a.js", "const word = /\\w+/;\n", []string{"const word = /X\\w+/;"}},
		{"a.rs", "fn f(s: &str) -> usize {\n    s.len()\n}\n#[cfg(test)]\nmod t {\n    const A: u8 = 1;\n}\n", []string{"Default::default()", ""}},
		{"a.py", "raise TypeError(\n    'no'\n)\n", nil},
		{"a.rb", "@size == limit\n", []string{"@size != limit"}},
		{"a.c", "case 0x09:\n", []string{"case 10:"}},
		{"a.sh", "f() {\n\tls -l a/b >&2\n}\n", []string{":"}},
	} {
		if got := texts(c.name, c.text); !slices.Equal(got, c.want) {
			t.Errorf("%s\n%s\ngot  %q\nwant %q", c.name, c.text, got, c.want)
		}
	}
}

func TestWhatTheTestsNameComesFirst(t *testing.T) {
	const old = "def kept(n):\n    return n + 1\n"
	found := Find([]gitops.FileDiff{{Path: "a.py", Old: old, New: old + "def other(n):\n    return n - 1\ndef half(n):\n    return n // 2\n"}}, "assert half(4) == 2", 20)
	if got := found[0].String() + "\n" + found[0].Diff(); got != "a.py:6 with `//` changed to `*`\n-     return n // 2\n+     return n * 2\n" {
		t.Errorf("the first is %s", got)
	}
	if slices.ContainsFunc(found, func(b Break) bool { return b.Line < 3 }) {
		t.Error("an old line is broken")
	}
}

func FuzzFind(f *testing.F) {
	f.Add("if (a) return 'b';\n", "if (a < 1) return x => y + `c`;\nfunc f() int { return 1 }\nlambda a: \"\n")
	f.Add("a\nb()\n", "a\n")
	f.Fuzz(func(t *testing.T, before, after string) {
		for _, name := range []string{"a.go", "a.py", "a.js", "a.rs", "a.rb", "a.c", "a.sh"} {
			for _, b := range Find([]gitops.FileDiff{{Path: name, Old: before, New: after}}, before, 10) {
				if b.Text() == after || b.Diff() == "" {
					t.Errorf("%s changes nothing", b)
				}
			}
		}
	})
}

func TestOneKindDoesNotTakeEveryTry(t *testing.T) {
	var before, after string
	for name := range strings.FieldsSeq("a b c d e f") {
		before += "def " + name + "(n):\n    if n.old:\n        raise Stop\n"
		after += "def " + name + "(n):\n    if n.new:\n        raise Stop\n"
	}
	found := Find([]gitops.FileDiff{{Path: "a.py", Old: before, New: after}}, "", 2)
	if found[0].What != "the old code put back" || found[1].What != "the condition never true" {
		t.Errorf("got %v", found)
	}
}

func TestOnlyCodeAsserts(t *testing.T) {
	for text, want := range map[string]bool{
		"assert f(1)": true, "self.assertEqual(a, b)": true, "expect(a).toBe(1)": true, "assert.equal(require('a').b, 1)": true,
		"t.deepEqual(f(1), [])": true, "equal(f(1), 2)": true, "EXPECT_EQ(f(1), 2);": true, "t.pass()": false, "x = equal(a, b)": false,
		"f(1) // TODO: assert it": false, "const assert = require('assert')": false, "import assert from 'assert'": false, "log('expect(1)')": false,
	} {
		if got := Asserts(gitops.FileDiff{Path: "a.js", New: text + "\n"}); got != want {
			t.Errorf("%s: got %v", text, got)
		}
	}
	if got := texts("a.py", "assert n >= 0\n"); got != nil {
		t.Errorf("the code's own assertion is broken into %q", got)
	}
}
