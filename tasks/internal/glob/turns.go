package glob

import (
	"slices"
	"strings"
)

// maxCompared bounds the pairs of patterns that [NewTurns] compares. Patterns
// that differ before their first wildcard are not compared, so it takes thousands
// that start alike to reach it.
const maxCompared = 3_000_000

// Turns finds, for lists of patterns that come one after another, which earlier
// ones each must wait for. Its cost follows the distinct patterns, not the lists.
type Turns struct {
	uses  [][]int   // for each list, its patterns
	meets [][]int32 // for each pattern, those that can match the same path
}

// form is a pattern without braces, and the lifts that follow it in its list.
type form struct {
	list   []string
	prefix string // up to the first wildcard
}

// NewTurns compares the patterns of the lists. If there are too many to compare,
// it takes all that start alike to overlap.
func NewTurns(lists [][]string) *Turns {
	t := &Turns{uses: make([][]int, len(lists))}
	var forms []form
	numbers, written := map[string]int{}, map[string][]int{}
	for i, list := range lists {
		var lifts []string
		var suffix string
		for _, p := range slices.Backward(list) {
			if isLift(p) {
				lifts, suffix = append(slices.Clip(lifts), p), suffix+"\x00"+p
				continue
			}
			if written[p+suffix] == nil {
				anyForm(p, func(q string) bool {
					if _, ok := numbers[q+suffix]; !ok {
						numbers[q+suffix], forms = len(forms), append(forms, form{append([]string{q}, lifts...), prefixOf(q)})
					}
					written[p+suffix] = append(written[p+suffix], numbers[q+suffix])
					return false
				})
			}
			t.uses[i] = append(t.uses[i], written[p+suffix]...)
		}
	}
	if !t.compare(forms) {
		t.coarsen(forms)
	}
	return t
}

func prefixOf(p string) string {
	if i := strings.IndexAny(p, `*?[{\`); i >= 0 {
		return p[:i]
	}
	return p
}

// compare fills in meets, or reports that it would take too long.
func (t *Turns) compare(forms []form) bool {
	byPrefix := map[string][]int32{}
	for i, f := range forms {
		byPrefix[f.prefix] = append(byPrefix[f.prefix], int32(i))
	}
	pairs := 0
	for _, f := range forms {
		for n := range len(f.prefix) {
			pairs += len(byPrefix[f.prefix[:n]])
		}
		pairs += len(byPrefix[f.prefix]) / 2
	}
	if pairs > maxCompared {
		return false
	}
	t.meets = make([][]int32, len(forms))
	for i, f := range forms {
		for n := range len(f.prefix) + 1 {
			for _, j := range byPrefix[f.prefix[:n]] {
				if n == len(f.prefix) && int(j) > i {
					break // that pair comes later
				}
				if Overlap(f.list, forms[j].list) {
					t.meets[i], t.meets[j] = append(t.meets[i], j), append(t.meets[j], int32(i))
				}
			}
		}
	}
	return true
}

// coarsen puts in the place of each pattern the shortest prefix that it shares
// with any other.
func (t *Turns) coarsen(forms []form) {
	numbers := map[string]int{}
	t.meets = make([][]int32, len(forms))
	for i, f := range forms {
		numbers[f.prefix], t.meets[i] = i, []int32{int32(i)}
	}
	for _, uses := range t.uses {
		for k, i := range uses {
			for n := len(forms[i].prefix); n >= 0; n-- {
				if j, ok := numbers[forms[i].prefix[:n]]; ok {
					uses[k] = j
				}
			}
		}
	}
}

// After returns, for lists that take their turns in the given order, the lists
// that each follows directly. Those that it follows through them are left out.
func (t *Turns) After(order []int) [][]int {
	after := make([][]int, len(t.uses))
	latest := slices.Repeat([]int{-1}, len(t.meets)) // for each pattern, the last list that has it
	seenBy := slices.Repeat([]int{-1}, len(t.uses))
	for _, i := range order {
		for _, p := range t.uses[i] {
			for _, q := range t.meets[p] {
				if j := latest[q]; j >= 0 && seenBy[j] != i {
					seenBy[j], after[i] = i, append(after[i], j)
				}
			}
		}
		for _, p := range t.uses[i] {
			latest[p] = i
		}
	}
	return after
}
