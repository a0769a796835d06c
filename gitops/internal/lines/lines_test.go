package lines

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/swarm/internal/sample/seeded"
)

// Few distinct lines make for many ways to align two texts.
var someLines = rapid.SliceOfN(rapid.SampledFrom([]string{"a\n", "b\n", "}\n", "\n"}), 0, 12)

func longestCommon(a, b []string) int {
	row := make([]int, len(b)+1)
	for _, x := range a {
		above := slices.Clone(row)
		for j, y := range b {
			if row[j+1] = max(row[j], above[j+1]); x == y {
				row[j+1] = above[j] + 1
			}
		}
	}
	return row[len(b)]
}

func TestDiffIsAShortestEdit(t *testing.T) {
	seeded.Check(t, 3000, func(t *rapid.T) {
		a, b := someLines.Draw(t, "a"), someLines.Draw(t, "b")
		var got []string
		at, kept := 0, len(a)
		for _, h := range Diff(a, b) {
			got = slices.Concat(got, a[at:h.OldFrom], b[h.NewFrom:h.NewTo])
			at, kept = h.OldTo, kept-(h.OldTo-h.OldFrom)
		}
		if got = append(got, a[at:]...); !slices.Equal(got, b) {
			t.Fatalf("the edit gives %q", got)
		}
		if want := longestCommon(a, b); kept != want {
			t.Fatalf("the edit keeps %d lines, want %d", kept, want)
		}
	})
}

// Functions share their last lines, which is what a union merge gets wrong.
func function(name string) string {
	return fmt.Sprintf("\nfunc %s() error {\n\twork(%[1]q)\n\treturn nil\n}\n", name)
}

func TestAdditionsMergeWhole(t *testing.T) {
	seeded.Check(t, 1000, func(t *rapid.T) {
		n := rapid.IntRange(0, 4).Draw(t, "functions")
		// Each side adds at most one function in each gap between the old ones.
		sides := rapid.SliceOfN(rapid.SliceOfN(rapid.Bool(), n+1, n+1), 2, 5).Draw(t, "sides")
		file := func(included ...int) string {
			text := "package p\n"
			for gap := range n + 1 {
				for _, side := range included {
					if sides[side][gap] {
						text += function(fmt.Sprint("new", side, gap))
					}
				}
				if gap < n {
					text += function(fmt.Sprint("old", gap))
				}
			}
			return text
		}
		tip, landed := file(), []int{}
		for side := range sides {
			var ok bool
			landed = append(landed, side)
			if tip, ok = Merge(file(), tip, file(side)); !ok || tip != file(landed...) {
				t.Fatalf("merged: %v\n%s\nwant\n%s", ok, tip, file(landed...))
			}
		}
	})
}

func TestMerge(t *testing.T) {
	const conflict = "conflict"
	for name, c := range map[string]struct{ base, theirs, ours, want string }{
		"one line edited twice":    {"a\n", "b\n", "c\n", conflict},
		"edited and deleted":       {"a\nb\n", "a\nc\n", "a\n", conflict},
		"inserted amid a deletion": {"a\nb\nc\n", "a\nx\nb\nc\n", "c\n", conflict},
		"neighbouring edits":       {"a\nb\n", "x\nb\n", "a\ny\n", "x\ny\n"},
		"the same edit":            {"a\nb\nc\n", "x\nb\nc\n", "x\nb\ny\n", "x\nb\ny\n"},
		"both created it":          {"", "a\n", "b\n", "a\nb\n"},
		"no last newline":          {"a", "a\nb", "a\nc", "a\nb\nc"},
		"last newline added":       {"a", "a\nb\n", "a\nc", "a\nb\nc\n"},
		"CRLF":                     {"a\r\nb", "a\r\nb\r\nc", "a\r\nb\r\nd", "a\r\nb\r\nc\r\nd"},
	} {
		got, ok := Merge(c.base, c.theirs, c.ours)
		if !ok {
			got = conflict
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func FuzzMerge(f *testing.F) {
	f.Add("a\nb\n", "a\nx\nb\n", "a\nb\ny")
	f.Fuzz(func(t *testing.T, base, theirs, ours string) {
		merged, ok := Merge(base, theirs, ours)
		if !ok {
			return
		}
		// A line that either side brought in is never lost.
		for line := range strings.Lines(theirs + "\n" + ours) {
			if line = strings.TrimRight(line, "\r\n"); !strings.Contains(base, line) && !strings.Contains(merged, line) {
				t.Errorf("%q is missing from %q", line, merged)
			}
		}
	})
}
