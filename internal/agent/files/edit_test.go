package files

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/clip"
)

func TestEdit(t *testing.T) {
	for _, c := range []struct {
		name, file, old, text string
		all                   bool
		want, refusal         string
	}{
		{name: "CRLF", file: "a\r\nb\r\nc\r\n", old: "a\nb", text: "a\nx\ny", want: "a\r\nx\r\ny\r\nc\r\n"},
		{name: "CRLF sent for LF", file: "a\nb\n", old: "a\r\nb", text: "x\r\ny", want: "x\ny\n"},
		{name: "mixed endings", file: "a\nb\r\nc\nd\r\ne\n", old: "b\nc\n", text: "b\nx\nc\n", want: "a\nb\r\nx\nc\nd\r\ne\n"},
		{name: "byte order mark", file: "\xef\xbb\xbfa\n", old: "a", text: "b", want: "\xef\xbb\xbfb\n"},
		{name: "legacy bytes", file: "caf\xe9 \x80\nb\n", old: "café", text: "thé", want: "th\xe9 \x80\nb\n"},
		{name: "bytes of another script", file: "\x81\x8d\x90\nb\n", old: "b", text: "c", want: "\x81\x8d\x90\nc\n"},
		{name: "UTF-16", file: "\xff\xfea\x00b\x00", old: "b", text: "c", want: "\xff\xfea\x00c\x00"},
		{name: "all", file: "a a\r\na", old: "a", text: "bb", all: true, want: "bb bb\r\nbb"},
		{
			name: "spaces for tabs", file: "f() {\n\tif a {\n\t\tb  = 1\n\t}\n}\n",
			old: "    if a {\n        b = 1\n    }", text: "    if a {\n        b = 1\n        if c {\n            d\n        }\n    }",
			want: "f() {\n\tif a {\n\t\tb  = 1\n\t\tif c {\n\t\t\td\n\t\t}\n\t}\n}\n",
		},
		{name: "indentation left off", file: "def f():\n    a\n    b\n", old: "a\nb\n", text: "a\nif c:\n    b\n", want: "def f():\n    a\n    if c:\n        b\n"},
		{name: "no last ending", file: "a\n\tb", old: "  b\n", text: "  c\n", want: "a\n\tc"},

		{name: "twice", file: "a\nb\na\n", old: "a", text: "c", refusal: "line 1, 3"},
		{name: "overlapping", file: "}\n}\n}\n", old: "}\n}", text: "x", refusal: "more than once"},
		{name: "twice but for spacing", file: "\ta b\n\t\ta b\n", old: "a  b", text: "c", all: true, refusal: "more than once"},
		{name: "miss", file: numbered(50) + "\treturn total + 1\n", old: "return total + 2", text: "x", refusal: "50 to 51:\nline 50\n\treturn total + 1\n"},
		{name: "miss near a secret", file: "key = " + secret, old: "key = 1", text: "x", refusal: "key = (hidden)"},
		{name: "nothing like it", file: "", old: "\n", text: "x", refusal: "read the file again"},
		{name: "empty", file: "a", text: "b", refusal: "is empty"},
		{name: "same", file: "a", old: "a", text: "a", refusal: "the same"},
		{name: "marker", file: "a", old: "a", text: clip.Middle(numbered(9), 20), refusal: "not shown"},
		{name: "not encodable", file: "caf\xe9", old: "caf", text: "日本", refusal: "encoding"},
	} {
		t.Run(c.name, func(t *testing.T) {
			tree, dir := plant(t, map[string]string{"f": c.file})
			_, err := tree.Edit("f", c.old, c.text, c.all)
			if c.refusal != "" {
				refused(t, err, c.refusal)
				c.want = c.file
			} else {
				ok(t, err)
			}
			holds(t, dir, "f", c.want)
		})
	}
}

func TestEditKeepsEveryOtherByte(t *testing.T) {
	ok(t, flag.Set("rapid.seed", "1"))
	tree, dir := plant(t, nil)
	pieces := rapid.SliceOf(rapid.SampledFrom([]string{"a", " ", "\t", "\n", "\r\n", "\r", "é", "\xe9", "\x81", utf8BOM}))
	rapid.Check(t, func(r *rapid.T) {
		before, after := strings.Join(pieces.Draw(r, "before"), ""), strings.Join(pieces.Draw(r, "after"), "")
		ok(t, os.WriteFile(filepath.Join(dir, "f"), []byte(before+"OLD"+after), 0o644))
		_, err := tree.Edit("f", "OLD", "NEWER", false)
		if got, _ := os.ReadFile(filepath.Join(dir, "f")); err != nil || string(got) != before+"NEWER"+after {
			r.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestWriteKeepsTheFormOfAFile(t *testing.T) {
	tree, dir := plant(t, map[string]string{"tool": "\xef\xbb\xbfa\r\nb\nc\r\n", "link": "-> tool"})
	ok(t, os.Chmod(filepath.Join(dir, "tool"), 0o755))
	for _, wantChanged := range []bool{true, false} {
		if _, changed, err := tree.Write("link", "a\nb\nnew\n"); err != nil || changed != wantChanged {
			t.Errorf("changed = %v, %v; want %v", changed, err, wantChanged)
		}
	}
	holds(t, dir, "tool", "\xef\xbb\xbfa\r\nb\nnew\r\n")
	info, err := os.Stat(filepath.Join(dir, "tool"))
	ok(t, err)
	if target, _ := os.Readlink(filepath.Join(dir, "link")); target != "tool" || info.Mode() != 0o755 {
		t.Errorf("link to %q, mode %v", target, info.Mode())
	}

	_, _, err = tree.Write("new/folder/empty", "")
	ok(t, err)
	holds(t, dir, "new/folder/empty", "")
}

func TestAFileReadInPartIsNotWrittenBackShort(t *testing.T) {
	tree, dir := plant(t, map[string]string{"f": numbered(10), "same": strings.Repeat("x\n", 10), "config": "key = " + secret + "\n"})
	for _, name := range []string{"f", "same", "config"} {
		page, err := tree.Read(name, 0, 4)
		ok(t, err)
		_, _, err = tree.Write(name, marker.ReplaceAllString(page, ""))
		refused(t, err, "only a part")
	}
	page, _ := tree.Read("f", 0, 4)
	_, _, err := tree.Write("f", page)
	refused(t, err, "not shown")
	holds(t, dir, "f", numbered(10))

	_, err = tree.Read("f", 5, 0)
	ok(t, err)
	_, _, err = tree.Write("f", "short\n")
	ok(t, err)
	holds(t, dir, "f", "short\n")
}
