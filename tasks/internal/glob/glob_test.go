package glob

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
	"pgregory.net/rapid"
)

// TestMain fixes the seed; -rapid.seed and -rapid.checks still override it.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "1000"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type example struct {
	a, b string // lists, parted by spaces
	want bool
}

func run(t *testing.T, f func(a, b []string) bool, examples []example) {
	t.Helper()
	for _, e := range examples {
		if f(strings.Fields(e.a), strings.Fields(e.b)) != e.want {
			t.Errorf("%q and %q: want %v", e.a, e.b, e.want)
		}
	}
}

func TestMatch(t *testing.T) {
	run(t, func(list, name []string) bool { return Match(list, name[0]) }, []example{
		{"data", "data/x/y", true}, {"data", "database", false}, {"data", "x/data", false},
		{"src/*", "src/a", true}, {"src/*", "src/a/b", false}, {"**/.env", ".env", true},
		{"{a,b/{c,d}}", "b/d/x", true}, {"*.[ch]", "é.h", true}, {"", "a", false},
		{"app/[id]/page.tsx", "app/[id]/page.tsx", true}, {"app/[...slug]/*.tsx", "app/[...slug]/page.tsx", true},
		{"{{name}}/*.py", "{{name}}/a.py", true}, {`odd[\`, `odd[\`, true},
		{"src !src/gen", "src/gen/a", false}, {"src !src/gen src/gen/a", "src/gen/a", true},
	})
}

func TestOverlap(t *testing.T) {
	run(t, Overlap, []example{
		{"src", "src/a.go", true}, {"src/a*", "src/*b", true}, {"**/a/*", "b/**", true}, {"app/[id]", "app/?id?", true},
		{"**/*.md", "**/*.go", false}, {"src/a*.go", "src/b*.go", false}, {"d1/**", "d10/**", false}, {"*.go", "a/b.go", false},
		{"[a-m]*", "[n-z]*", false}, {"[a-m]*", "[k-z]*", true}, {"*.{js,ts}", "*.{css,go}", false},
		{"src !src/api", "src/api/**", false}, {"src !src/api/*", "src/api", true}, {"a !b", "c !b", false}, {"", "**", false},
	})
}

func TestCovers(t *testing.T) {
	run(t, Covers, []example{
		{"**/*.md", "x.md docs/**/*.md **/README.md", true}, {"**/*.md", "docs", false}, {"**/*.md", "docs/*", false},
		{"docs", "docs/** !docs/a", true}, {"docs/**/*", "docs/**", true}, {"docs/*", "docs/**", false}, {"a?", "a*", false},
		{"*.md *.txt", "*.{md,txt}", true}, {"src !**/*.md", "src/a.go", true}, {"src !**/*.md", "src/a", false},
	})
}

// The properties are checked against every path in a small world.
var world = func() (paths []string) {
	names := []string{"a", "b", "ab", "ba", "[ab]"}
	for _, x := range names {
		paths = append(paths, x)
		for _, y := range names {
			paths = append(paths, x+"/"+y)
			for _, z := range names {
				paths = append(paths, x+"/"+y+"/"+z)
			}
		}
	}
	return append(paths, "{a,b}", "{a,b}/a", "a/b/a/b")
}()

// plainMatch is doublestar, but for its letting [!a] match a slash.
func plainMatch(pattern, path string) bool {
	return doublestar.MatchUnvalidated(strings.ReplaceAll(pattern, "[!", "[!/"), path)
}

var patterns = rapid.Custom(func(t *rapid.T) string {
	pieces := rapid.SampledFrom([]string{"a", "b", "/", "*", "**/", "/**", "?", "[ab]", "[!a]", "[b-c]", "{a,b}", "{a/b,*a}"})
	p, err := Clean(strings.Join(rapid.SliceOfN(pieces, 1, 4).Draw(t, "pieces"), ""))
	if err != nil {
		return "a"
	}
	return p
})

var lists = rapid.Custom(func(t *rapid.T) []string {
	list := []string{patterns.Draw(t, "first")}
	for range rapid.IntRange(0, 2).Draw(t, "more") {
		list = append(list, rapid.SampledFrom([]string{"", "!"}).Draw(t, "sign")+patterns.Draw(t, "next"))
	}
	return list
})

func TestListsThatShareAPathOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := lists.Draw(t, "a"), lists.Draw(t, "b")
		overlap := Overlap(a, b)
		if overlap != Overlap(b, a) {
			t.Fatalf("%q and %q: the order matters", a, b)
		}
		for _, path := range world {
			if !overlap && Match(a, path) && Match(b, path) {
				t.Fatalf("%q and %q share %s", a, b, path)
			}
		}
	})
}

func TestWhatIsCoveredMatches(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		outer, inner := lists.Draw(t, "outer"), patterns.Draw(t, "inner")
		if !Covers([]string{inner}, []string{inner}) {
			t.Fatalf("%q does not cover itself", inner)
		}
		if !Covers(outer, []string{inner}) {
			return
		}
		for _, path := range world {
			// The path may be a folder, of which outer holds the contents.
			if plainMatch(inner, path) && !Match(outer, path) && !Match(outer, path+"/x") {
				t.Fatalf("%q is said to cover %q, but lacks %s", outer, inner, path)
			}
		}
	})
}

func TestMatchAddsOnlyFoldersAndSpellingsToDoublestar(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := patterns.Draw(t, "pattern")
		if again, err := Clean(p); again != p {
			t.Fatalf("%q cleans again to %q, %v", p, again, err)
		}
		for _, path := range world {
			plain, got := plainMatch(p, path), Match([]string{p}, path)
			if plain && !got || got && !plain && !strings.ContainsAny(path, "[{") && !plainMatch(p+"/**", path+"/x") {
				t.Fatalf("%q on %s: got %v", p, path, got)
			}
		}
	})
}

func TestNoAllocationWithoutBraces(t *testing.T) {
	a, b := []string{"src/**/a*.go", "**/*.md", "!docs"}, []string{"src/**/[b-c]*.go", "docs/*.md"}
	if n := testing.AllocsPerRun(10, func() { _ = Overlap(a, b) || Match(a, "src/x/y/b.go") }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkOverlap(b *testing.B) {
	for name, pair := range map[string][2]string{"folders": {"d1234/**", "d1235/**"}, "wildcards": {"**/a*.md", "**/a*.go"}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Overlap(pair[:1], pair[1:])
			}
		})
	}
}
