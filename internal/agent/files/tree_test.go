package files

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/swarm/internal/clip"
)

const secret = "sk-0123456789abcdef"

// plant opens a new tree that holds the files. A content of "-> x" makes a link.
func plant(t *testing.T, files map[string]string) (*Tree, string) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "tree")
	ok(t, os.Mkdir(dir, 0o755))
	for name, content := range files {
		file := filepath.Join(dir, name)
		ok(t, os.MkdirAll(filepath.Dir(file), 0o755))
		if target, link := strings.CutPrefix(content, "-> "); link {
			ok(t, os.Symlink(strings.ReplaceAll(target, "$DIR", dir), file))
		} else {
			ok(t, os.WriteFile(file, []byte(content), 0o644))
		}
	}
	tree, err := Open(dir, strings.NewReplacer(secret, "(hidden)").Replace)
	ok(t, err)
	t.Cleanup(func() { tree.Close() })
	return tree, dir
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

func holds(t *testing.T, dir, name, want string) {
	t.Helper()
	got, err := os.ReadFile(filepath.Join(dir, name))
	ok(t, err)
	if string(got) != want {
		t.Errorf("%s holds %q, want %q", name, got, want)
	}
}

func numbered(n int) string {
	var out strings.Builder
	for i := range n {
		fmt.Fprintf(&out, "line %d\n", i+1)
	}
	return out.String()
}

func TestBarredPaths(t *testing.T) {
	tree, dir := plant(t, map[string]string{
		"../outside": "text", ".git/config": "text", "sub/.git/config": "text", "private/key": "text",
		".swarmignore": "private/\n*.pem\n", "sub/.swarmignore": "/notes\n",
		"up": "-> ..", "absolute": "-> $DIR/../outside", "door": "-> .git", "sub/door": "-> ../door/config",
		"dangling": "-> .git/hooks/new", "key": "-> private/key", "loop": "-> loop",
	})
	for name, words := range map[string]string{
		"../outside": "outside", "up/outside": "outside", "absolute": "outside", "sub/../../outside": "outside",
		filepath.Dir(dir) + "/outside": "outside", dir + "-other/file": "outside",
		".git": ".git", ".git/config": ".git", ".GiT/config": ".git", "sub/.git/config": ".git", "new/.git/x": ".git",
		"door/config": ".git", "sub/door": ".git", "dangling": ".git", dir + "/.git/config": ".git",
		"private/key": ".swarmignore", "private/new": ".swarmignore", "key": ".swarmignore",
		"sub/a.pem": ".swarmignore", "sub/notes": ".swarmignore",
		"loop": "too many links",
	} {
		_, err := tree.Read(name, 0, 0)
		refused(t, err, words)
		_, _, err = tree.Write(name, "spoilt")
		refused(t, err, words)
		_, err = tree.Edit(name, "text", "spoilt", false)
		refused(t, err, words)
		_, err = tree.List(t.Context(), name)
		refused(t, err, words)
		_, err = tree.Folder(name)
		refused(t, err, words)
	}
	holds(t, dir, "../outside", "text")
	holds(t, dir, ".git/config", "text")

	_, _, err := tree.Write(".swarmignore", "")
	ok(t, err)
	if got, _ := tree.Search(t.Context(), "text", ""); got != "(no matches)" {
		t.Errorf("search found %s", got)
	}
}

func TestNamesOfOneFile(t *testing.T) {
	tree, dir := plant(t, map[string]string{"a/file": "text\n", "rel": "-> a", "abs": "-> $DIR/a/file", "b/back": "-> ../a/file"})
	for _, name := range []string{"a/file", "./a//file", "b/../a/file", dir + "/a/file", "rel/file", "abs", "b/back"} {
		if got, err := tree.Read(name, 0, 0); got != "text\n" {
			t.Errorf("Read(%q) = %q, %v", name, got, err)
		}
	}
}

func TestFilesThatAreNotText(t *testing.T) {
	tree, dir := plant(t, map[string]string{"image": "hit\x00", "huge": "hit", "sub/text": "hit\n"})
	ok(t, syscall.Mkfifo(filepath.Join(dir, "fifo"), 0o644))
	ok(t, syscall.Mkfifo(filepath.Join(dir, ".gitignore"), 0o644))
	ok(t, os.Truncate(filepath.Join(dir, "huge"), maxFile+1))
	for name, words := range map[string]string{"image": "binary", "huge": "larger", "fifo": "not a regular", "sub": "folder", "none": "does not exist"} {
		_, err := tree.Read(name, 0, 0)
		refused(t, err, words)
	}
	_, _, err := tree.Write("fifo", "x")
	refused(t, err, "fifo")
	_, err = tree.List(t.Context(), "fifo/below")
	refused(t, err, "fifo")
	if got, _ := tree.Search(t.Context(), "hit", ""); got != "sub/text:1:hit\n" {
		t.Errorf("search found %q", got)
	}
}

func TestIgnoreRules(t *testing.T) {
	files := map[string]string{
		".gitignore":     "# comment\r\n*.log\r\n!keep.log\n/top\nbuild/\n!build/kept\ngen/**\n!gen/kept\n{a,b}\n\\#hash\ndoc/*.html  \n.gitignore\n",
		"sub/.gitignore": "!own.log\n/local\n",
	}
	shown := []string{"a", "gen/kept", "keep.log", "local", "sub/build", "sub/deep/local", "sub/doc/x.html", "sub/own.log", "sub/top"}
	hidden := []string{"x.log", "sub/x.log", "own.log", "top", "build/kept", "gen/x", "{a,b}", "#hash", "doc/x.html", "sub/local"}
	for _, name := range append(hidden, shown...) {
		files[name] = "hit\n"
	}
	tree, _ := plant(t, files)
	if got, _ := tree.List(t.Context(), ""); got != strings.Join(shown, "\n") {
		t.Errorf("listed:\n%s", got)
	}
	if got, _ := tree.Search(t.Context(), "hit", "."); got != strings.Join(shown, ":1:hit\n")+":1:hit\n" {
		t.Errorf("found:\n%s", got)
	}
	if got, _ := tree.List(t.Context(), "build"); got != "build/kept" {
		t.Errorf("an ignored folder, asked for by name, lists as %q", got)
	}
	if report, _, _ := tree.Write("build/new", "x"); !strings.Contains(report, ".gitignore") {
		t.Errorf("no word that the file is ignored: %q", report)
	}
}

func TestResultsAreBounded(t *testing.T) {
	files := map[string]string{
		"long": numbered(pageLines + 5),
		"wide": strings.Repeat("é", lineBytes/4-3) + secret + strings.Repeat("é", 50_000) + "needle" + strings.Repeat("é", 50_000),
	}
	for i := range maxEntries + 1 {
		files[fmt.Sprintf("big/flat/%03d", i)] = ""
	}
	tree, _ := plant(t, files)
	text := func(s string, err error) string { ok(t, err); return s }
	for _, c := range []struct{ got, want string }{
		{text(tree.List(t.Context(), "")), "big/flat/ (401 files)\nlong\nwide"},
		{text(tree.List(t.Context(), "big/flat")), "big/flat/399\n[... 1 more entries"},
		{text(tree.Read("long", 0, 0)), "line 2000\n[... 5 more lines; read on with offset 2001 ...]"},
		{text(tree.Read("long", 7, 1)), "[... 6 lines above ...]\nline 7\n[... 1998 more"},
		{text(tree.Read("wide", 0, 0)), "é(hidde[... "},
		{text(tree.Search(t.Context(), "^line", "long")), "long:100:line 100\n[... 1905 more matches"},
		{text(tree.Search(t.Context(), "needle", "")), "éneedleé"},
		{text(tree.Search(t.Context(), "(hidden", "")), "literal"},
	} {
		if !strings.Contains(c.got, c.want) || len(c.got) > pageBytes {
			t.Errorf("want %q in these %d bytes: %s", c.want, len(c.got), clip.Middle(c.got, 300))
		}
	}
	_, err := tree.Read("long", 9999, 0)
	refused(t, err, "has 2005 lines")
}
