package lines

import (
	"fmt"
	"math/rand/v2"
	"slices"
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

func TestAShuffledFileStillGetsATrueEdit(t *testing.T) {
	a := make([]string, 20_000)
	for i := range a {
		a[i] = fmt.Sprintln(i % 15_000)
	}
	b := slices.Clone(a)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(b)/2, func(i, j int) { b[i], b[j] = b[j], b[i] })
	var got []string
	at, kept := 0, len(a)
	for _, h := range Diff(a, b) {
		got = append(append(got, a[at:h.OldFrom]...), b[h.NewFrom:h.NewTo]...)
		at, kept = h.OldTo, kept-(h.OldTo-h.OldFrom)
	}
	if got = append(got, a[at:]...); !slices.Equal(got, b) || kept < len(a)/2 {
		t.Errorf("the edit keeps %d lines, and gives the new text: %v", kept, slices.Equal(got, b))
	}
}
