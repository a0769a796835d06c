package gitops

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing/filemode"

	"example.com/swarm/internal/sample/scratch"
)

// on commits files on top of parent, with no worktree. An empty text removes a file.
func (f *fixture) on(parent Hash, files scratch.Files) Hash {
	blobs := map[string]file{}
	for name, text := range files {
		if blobs[name] = (file{}); text != "" {
			blobs[name] = file{filemode.Regular, must(f.objects.write(&blob{text: text}))}
		}
	}
	return must(f.commit(parent, must(f.objects.apply("", must(f.root(parent)), blobs)), "A change\n"))
}

const conflict = "conflict"

// merged rebases ours on theirs, and returns one file of the result.
func (f *fixture) merged(name string, base, theirs, ours scratch.Files) string {
	root := f.on("", base)
	commit, err := f.Rebase(f.Context(), f.on(root, ours), f.on(root, theirs), "Merged\n")
	if _, ok := errors.AsType[*ConflictError](err); ok {
		return conflict
	}
	return must(f.ReadFile(must(commit, err), name))
}

func TestWhatGitKnowsOfFilesIsHeeded(t *testing.T) {
	f := newFixture(t)
	f.config = append(f.config, setting{"merge.mine.driver", "true"})
	const old, first, last, both = "1\n2\n3\n4\n5\n", "0\n1\n2\n3\n4\n5\n", "1\n2\n3\n4\n5\n6\n", "0\n1\n2\n3\n4\n5\n6\n"
	type files = scratch.Files
	marked := func(line string) files { return files{"d/a": old, "d/.gitattributes": line + "\n"} }
	for name, c := range map[string]struct {
		base, theirs, ours files
		want               string
	}{
		"a rename there":         {files{"old": old}, files{"old": "", "d/a": old}, files{"old": last}, last},
		"a rename here":          {files{"old": old}, files{"old": first}, files{"old": "", "d/a": last}, both},
		"a rename and a clash":   {files{"old": old}, files{"old": "", "d/a": last}, files{"old": old + "7\n"}, last + "7\n"},
		"two renames":            {files{"old": old}, files{"old": "", "d/a": old}, files{"old": "", "b": old}, conflict},
		"a folder moved there":   {files{"e/a": old}, files{"e/a": "", "d/a": old}, files{"e/b": "b\n"}, conflict},
		"a folder moved here":    {files{"e/a": old}, files{"e/b": "b\n"}, files{"e/a": "", "d/a": old}, conflict},
		"a folder emptied":       {files{"d/b": old}, files{"d/b": ""}, files{"d/a": "a\n"}, "a\n"},
		"created by both":        {files{"b": old}, files{"d/a": "a\n"}, files{"d/a": "b\n"}, conflict},
		"not to be merged":       {marked("a -merge"), files{"d/a": first}, files{"d/a": last}, conflict},
		"binary":                 {marked("* binary"), files{"d/a": last}, files{"d/a": old + "7\n"}, conflict},
		"a union":                {marked("a merge=union"), files{"d/a": "x\n"}, files{"d/a": "y\n"}, "x\ny\n"},
		"the user's driver":      {marked("a merge=mine"), files{"d/a": first}, files{"d/a": last}, conflict},
		"other line endings":     {marked("a text eol=crlf"), files{"d/a": last}, files{"d/a": old + "7\n"}, last + "7\n"},
		"generated, and apart":   {marked("a linguist-generated"), files{"d/a": first}, files{"d/a": last}, both},
		"generated, and a clash": {marked("a linguist-generated=true"), files{"d/a": last}, files{"d/a": old + "7\n"}, conflict},
	} {
		if got := f.merged("d/a", c.base, c.theirs, c.ours); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// In base, § is where theirs and ours are inserted.
func TestInsertionsAtOnePlace(t *testing.T) {
	f := newFixture(t)
	for _, c := range []struct {
		name, base, theirs, ours string
		merges                   bool
	}{
		{"a.go", "package a\n§", "\n// A is.\nfunc (c *C) A() {\n}\n", "\nfunc (d *D) A() {\n}\n", true},
		{"a.go", "package a\n§", "\nfunc A() {\n\ta()\n}\n", "\nfunc A() {\n\tb()\n}\n", false},
		{"a.go", "package a\n\n// B is.\n§func B() {}\n", "func X() {}\n\n", "func Y() {}\n\n", false},
		{"a.go", "import (\n\t\"a\"\n§)\n", "\t\"b\"\n", "\t\"c\"\n", true},
		{"a.go", "type T struct {\n§}\n", "\tA int\n", "\tB int\n", true},
		{"a.go", "type T struct {\n§}\n", "\tA int\n", "\tA string\n", false},
		{"a.go", "var r = []R{\n§}\n", "\t{\"a\", 1},\n", "\t{\"b\", 1},\n", true},
		{"a.go", "var r = []R{\n§}\n", "\t{\"a\", 1},\n", "\t{\"a\", 2},\n", false},
		{"a.go", "var r = []R{\n§\t{\n\t\tname: \"z\",\n\t},\n}\n", "\t{\n\t\tname: \"a\",\n\t},\n", "\t{\n\t\tname: \"b\",\n\t},\n", true},
		{"a.go", "func f() {\n\tswitch x {\n§\t}\n}\n", "\tcase 1:\n\t\ta()\n", "\tcase 2:\n\t\tb()\n", true},
		{"a.go", "func f() {\n§}\n", "\tt.Run(\"a\", func() {\n\t})\n", "\tt.Run(\"b\", func() {\n\t})\n", true},
		{"a.go", "func f() {\n§}\n", "\treturn\n", "\tclean()\n", false},
		{"a.go", "func f() {\n§}\n", "\tx = x * 2\n", "\ty = x\n", false},
		{"a.go", "var s = `\n§`\n", "a\n", "b\n", false},
		{"a.py", "x = 1\n\n\n§def z():\n    pass\n", "@admin\n", "def a():\n    pass\n\n\n", false},
		{"a.py", "x = 1\n\n\n§def z():\n    pass\n", "# Careful.\n", "def a():\n    pass\n\n\n", false},
		{"a.py", "x = 1\n\n\n§@test\ndef z():\n    pass\n", "@test\ndef a():\n    pass\n\n\n", "@test\ndef b():\n    pass\n\n\n", true},
		{"a.py", "@route(\n    '/',\n)\n§def z():\n    pass\n", "def a():\n    pass\n", "def b():\n    pass\n", false},
		{"a.py", "def f():\n    a()\n§", "\n\ndef g():\n    b()\n", "    c()\n", false},
		{"a.py", "class A:\n    x = 1\n§", "\n    def a(self):\n        pass\n", "\n    def b(self):\n        pass\n", true},
		{"a.py", "class A:\n    x = 1\n§", "\n    def a(self):\n        pass\n\n\nclass B:\n    pass\n", "\n    def b(self):\n        pass\n", false},
		{"a.py", "x = 1\n§", "LIMIT = 1\n", "LIMIT: int = 2\n", false},
		{"a.py", "import z\n§", "from a import b\n", "from a import c\n", true},
		{"a.py", "import z\n§", "from a import b\n", "from c import b\n", false},
		{"a.js", "describe('x', () => {\n§});\n", "  it('a', () => {\n  });\n", "  it('b', () => {\n  });\n", true},
		{"a.js", "describe('x', () => {\n§});\n", "  it('a', () => {\n    a();\n  });\n", "  it(\"a\", () => {\n  });\n", false},
		{"a.ts", "let z;\n§", "export const a = () => {\n};\n", "export async function b() {\n}\n", true},
		{"a.ts", "let z;\n§", "export const a = () => {\n};\n", "function a() {\n}\n", false},
		{"a.js", "app\n  .z()\n§", "  .a()\n", "  .b()\n", false},
		{"A.java", "class A {\n§}\n", "  @Test\n  void a() throws E {\n  }\n", "  @Test\n  public int b()\n  {\n  }\n", true},
		{"a.rs", "mod tests {\n§}\n", "    #[test]\n    fn a() {\n    }\n", "    #[test]\n    fn b() {\n    }\n", true},
		{"a.rb", "describe A do\n§end\n", "  it 'a' do\n    a\n  end\n", "  def b\n    b\n  end\n", true},
		{"a.c", "int z;\n§", "\nstatic int *a(void)\n{\n\treturn 0;\n}\n", "\nvoid b(void) {\n}\n", true},
		{"a.c", "int z;\n§", "\nstatic int\na(void)\n{\n}\n", "\nstatic int\nb(void)\n{\n}\n", true},
		{"a.c", "int z;\n§", "\nstruct n *a(void) {\n}\n", "\nstruct n *b(void) {\n}\n", true},
		{"a.cc", "int z;\n§", "\nTEST(A, a) {\n}\n", "\nTEST(A, b) {\n}\n", true},
		{"a.js", "x = {\n§}\n", "  save() {\n  },\n", "  async save(x) {\n  },\n", false},
		{"a.js", "x = {\n§}\n", "  save() {\n  },\n", "  load() {\n  },\n", true},
		{"a.js", "let z;\n§", "export default function a() {\n}\n", "export default function b() {\n}\n", false},
		{"a.rs", "enum E {\n§}\n", "    Io(u8),\n", "    Io(u16),\n", false},
		{"a.py", "D = {\n§}\n", "    (1, 2): 'a',\n", "    (1, 2): 'b',\n", false},
		{"a.xml", "<r>\n§</r>\n", "  <s name=\"a\">1</s>\n", "  <s name=\"a\">2</s>\n", false},
		{"a.sql", "select 1;\n§", "CREATE TABLE a (x int);\n", "CREATE TABLE a (y int);\n", false},
		{"a.yaml", "allow:\n- a\n§", "deny:\n- m\n", "- b\n", false},
		{"a.yaml", "allow:\n- a\n§", "- c\ndeny:\n- m\n", "- b\n", false},
		{"a.yaml", "allow:\n- a\n§", "deny:\n- m\n", "ask:\n- b\n", true},
		{"a.yaml", "a: 1\n§", "---\nb: 1\n", "c: 1\n", false},
		{"a.yaml", "a: 1\n§", "---\nb: 1\n", "---\nb: 2\n", true},
		{"Pipfile", "[packages]\n§", "\n[dev-packages]\na = 1\n", "b = 1\n", false},
		{"Dockerfile", "FROM a\n§", "\nFROM b\nCMD c\n", "USER d\n", false},
		{"a.html", "<body>\n§</body>\n", "<h2>Paid</h2>\n<p>a</p>\n", "<p>b</p>\n", false},
		{"a.md", "- a\n§", "- b\n\n**Removed**\n\n- c\n", "- d\n", false},
		{"a.md", "| a |\n§", "| b |\n\nA note.\n", "| c |\n", false},
		{"a.html", "<body>\n§</body>\n", "<div id=\"a\">\n  <h2>A</h2>\n</div>\n", "<div id=\"b\">\n  <h2>B</h2>\n</div>\n", true},
		{"a.c", "void f() {\n§}\n", "\tFREE(p);\n", "\tSEND(p);\n", false},
		{"a.py", "models = [\n§]\n", "    Model('a'),\n", "    Model('b'),\n", true},
		{"a.adoc", "Run it.\n§", "\n== Next\n\nMore.\n", "\nAnd then.\n", false},
		{"a.sh", "z=1\n§", "\na() {\n\techo\n}\n", "\nb() {\n\techo\n}\n", true},
		{"a.json", "{\n§  \"z\": 1\n}\n", "  \"a\": {\n    \"x\": 1\n  },\n", "  \"b\": {\n    \"x\": 1\n  },\n", true},
		{"a.json", "{\n§  \"z\": 1\n}\n", "  \"a\": 1,\n", "  \"a\": 2,\n", false},
		{"a.json", "{\n§  \"z\": 1\n}\n", "  \"a\": 1, \"c\": 1,\n", "  \"b\": 2, \"c\": 2,\n", false},
		{"a.yaml", "a:\n  z: 1\n§", "  b: 1\n", "  c:\n    - 1\n", true},
		{"a.yaml", "a:\n  z: 1\n§", "b: 1\n", "  c: 1\n", false},
		{"a.yaml", "a:\n§", "  b: 1\n", "  - c\n", false},
		{"a.toml", "[z]\nz = 1\n§", "\n[a]\nx = 1\n", "\n[b]\nx = 1\n", true},
		{"a.toml", "[z]\nz = 1\n§", "\n[a]\nx = 1\n", "y = 1\n", false},
		{"Makefile", "z:\n\tz\n§", "\n.PHONY: a\na:\n\ta\n", "\n.PHONY: b\nb:\n\tb\n", true},
		{"go.mod", "require (\n§)\n", "\ta.io/a v1.0.0\n", "\ta.io/a v1.1.0\n", false},
		{"requirements.txt", "z\n§", "a==1\n", "a>=2\n", false},
		{"a.md", "- z\n§", "- fix: a\n", "- fix: b\n  and more\n", true},
		{"a.md", "| z | 1 |\n§", "| a | 1 |\n", "| b | 1 |\n", true},
		{"a.md", "| z | 1 |\n§", "| a | 1 |\n", "| a | 2 |\n", false},
		{"a.md", "k | v\n--|--\nz | 1\n§", "a | 1\n", "a | 2\n", false},
		{"a.md", "k | v\n--|--\nz | 1\n§", "a|1|\n", "| a | 2 |\n", false},
		{"a.md", "| z |\n§", "| a\n", "| a |\n", false},
		{"a.rst", "==  ==\nz   1\n§==  ==\n", "a   1\n", "a   2\n", false},
		{"a.md", "1. z\n§", "2. a\n", "2. b\n", false},
		{"a.md", "# Z\n§", "\n## A\n\n```sh\n# a\n```\n", "\n## B\n\nb\n", true},
		{"a.md", "# Z\n§", "### Fixed\n- a\n", "### Fixed\n- b\n", false},
		{"a.md", "- z\n§", "\n## A\n", "- b\n", false},
		{"a.lock", "z\n§", "a\n", "b\n", false},
	} {
		with := func(text string) scratch.Files { return scratch.Files{c.name: strings.Replace(c.base, "§", text, 1)} }
		want := conflict
		if c.merges {
			want = with(c.theirs + c.ours)[c.name]
		}
		if got := f.merged(c.name, with(""), with(c.theirs), with(c.ours)); got != want {
			t.Errorf("%s, %q and %q: got %q, want %q", c.name, c.theirs, c.ours, got, want)
		}
	}
}

func TestASettledFileDeclaresNoNameTwice(t *testing.T) {
	const old, limit = "def a():\n    pass\n\n\ndef b():\n    pass\n", "def limit():\n    pass\n"
	base, theirs, ours := scratch.Files{"a.py": old}, scratch.Files{"a.py": old + limit}, scratch.Files{"a.py": limit + old + "def c():\n    pass\n"}
	if got := newFixture(t).merged("a.py", base, theirs, ours); got != conflict {
		t.Errorf("got %q", got)
	}
}

func TestAppendingMayFinishTheLineBefore(t *testing.T) {
	f := newFixture(t)
	for name, c := range map[string][4]string{
		"a.json":   {"[\n  1\n]\n", "[\n  1,\n  2\n]\n", "[\n  1,\n  3\n]\n", "[\n  1,\n  2,\n  3\n]\n"},
		"open.md":  {"- z", "- z\n- a", "- z\n- b", "- z\n- a\n- b"},
		"crlf.md":  {"x\r\n- z", "x\r\n- z\r\n- a", "x\r\n- z\r\n- b", "x\r\n- z\r\n- a\r\n- b"},
		"other.md": {"- z\n", "- y\n- a\n", "- y\n- b\n", conflict},
	} {
		if got := f.merged(name, scratch.Files{name: c[0]}, scratch.Files{name: c[1]}, scratch.Files{name: c[2]}); got != c[3] {
			t.Errorf("%s: got %q, want %q", name, got, c[3])
		}
	}
}

func TestEdits(t *testing.T) {
	f := newFixture(t)
	base := f.on("", scratch.Files{"Docs/a": "a\n", "old": "moved\n", ".gitattributes": "gen/** linguist-generated\n*.keep -linguist-generated\n"})
	change := f.on(base, scratch.Files{"docs/b": "b\n", "Docs/A": "bb\n", "old": "", "new": "moved\n", "gen/x/y": "y\n", "gen/a.keep": "k\n", "go.sum": "s\n"})
	want := []Edit{
		{Path: "Docs/A", Created: true, NewSize: 3, Twin: "Docs/a"},
		{Path: "docs/b", Created: true, NewSize: 2, Twin: "Docs"},
		{Path: "gen/a.keep", Created: true, NewSize: 2},
		{Path: "gen/x/y", Created: true, NewSize: 2, Generated: true},
		{Path: "go.sum", Created: true, NewSize: 2, Generated: true},
		{Path: "new", Created: true, NewSize: 6, Moved: true},
		{Path: "old", Deleted: true, OldSize: 6, Moved: true},
	}
	if got := must(f.Edits(base, change)); !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAHugeFileStaysOutOfAPatch(t *testing.T) {
	f := newFixture(t)
	patch := must(f.Patches(t.Context(), f.on(f.base, scratch.Files{"log": strings.Repeat("x", maxPatch+1), "small": "kept\n"})))[0]
	if !strings.Contains(patch, `left out of this patch, such as "log"`) || !strings.Contains(patch, "+kept") || len(patch) > 1000 {
		t.Errorf("%.2000s", patch)
	}
	must(0, f.checkout.Write(scratch.Files{"patch": patch}))
	must(f.checkout.Git("apply", "patch"))
}
