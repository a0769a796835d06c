package tokens

import (
	"slices"
	"strings"
	"testing"
)

// mask shows each byte of a string as s, and of a comment as c.
func mask(name, text string) string {
	shown, s := []byte(text), Read(name, text)
	for at := range shown {
		if class := s.ClassAt(at); class != Code && shown[at] != '\n' {
			shown[at] = " sc"[class]
		}
	}
	return string(shown)
}

func TestClasses(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"a.go", "a(\"/*\") // b\nc", "a(ssss) cccc\nc"},
		{"a.go", "a(`\\\n`, '\"') /* b", "a(ss\ns, sss) cccc"},
		{"a.py", "f'#' # b\n'''\n#\n''' c", "fsss ccc\nsss\ns\nsss c"},
		{"a.rs", `fn f<'a>(x: &'a T) { '"' }`, `fn f<'a>(x: &'a T) { sss }`},
		{"a.rs", `r#"a"b"# + c`, `ssssssss + c`},
		{"a.js", `a(/['/]/, b / c / d)`, `a(ssssss, b / c / d)`},
		{"a.jsx", `<p>it's {a} it's</p>`, `<p>it's {a} it's</p>`},
		{"a.sh", `echo $# '\' # b`, `echo $# sss ccc`},
		{"a.yaml", "a: it's # b's", "a: it's ccccc"},
		{"a.txt", "a # b\n  # c", "a # b\n  ccc"},
		{"a.md", "# A's \"b\" <!-- c -->", "# A's \"b\" cccccccccc"},
		{"a.sh", "a <<'E' | b\nit's\nE\nc", "a <<sss | b\nssss\ns\nc"},
		{"a.sh", ": '\na\n'\nb", ": s\ns\ns\nb"},
		{"a.sh", "a $((1 << N))\nb", "a $((1 << N))\nb"},
		{"a.rb", "a\n__END__\nb", "a\nccccccc\nc"},
		{"a.rs", "/* /* a */ b */ c", "ccccccccccccccc c"},
		{"a.js", "`${a ? `/*` : b}` + c", "sssssssssssssssss + c"},
		{"a.js", "`${a ? '{' : b}` + c", "ssssssssssssssss + c"},
		{"a.jsx", "<b>a/*.js</b> /* b */", "<b>a/*.js</b> ccccccc"},
		{"a.js", "a => /`/; `b`", "a => sss; sss"},
		{"a.md", "`<!--` a", "`<!--` a"},
		{"a.c", "a \"b\nc", "a \"b\nc"},
	} {
		if got := mask(c.name, c.text); got != c.want {
			t.Errorf("%s: %q reads as %q, want %q", c.name, c.text, got, c.want)
		}
	}
}

func TestTokensAndLines(t *testing.T) {
	s := Read("a.py", "x_1 += 菜单 # y\n'''\nz'''")
	var got []string
	for token := range s.Tokens(0, 1) {
		got = append(got, token.Text)
	}
	if want := strings.Fields("x_1 + = 菜 单 # y"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if s.Len() != 3 || s.Line(2) != "z'''" || s.Within(1) != Code || s.Within(2) != String {
		t.Errorf("got %+v", s)
	}
}

func FuzzTokensSpellTheText(f *testing.F) {
	f.Add("a.js", "a = /b\\/ `c` \"d\\")
	f.Add("a.rs", "'\xff' r#\"")
	f.Fuzz(func(t *testing.T, name, text string) {
		var spelled strings.Builder
		s := Read(name, text)
		for token := range s.Tokens(0, s.Len()) {
			spelled.WriteString(token.Text)
		}
		if want := strings.Join(strings.Fields(text), ""); spelled.String() != want {
			t.Errorf("got %q, want %q", &spelled, want)
		}
	})
}
