package lines

import (
	"slices"
	"sort"
)

const (
	maxDistance = 2000 // edits; the search keeps the square of it in memory
	effort      = 200  // steps of search for each line
)

// pair is an item that two sequences share, by its place in each.
type pair struct{ a, b int32 }

// common returns items that a and b have in the same order: as many as can be,
// if that is cheap to find out. If not, the items that occur once in each split
// the search into parts.
func common(a, b []int32) []pair {
	if pairs, ok := myers(a, b, pair{}); ok {
		return pairs
	}
	var pairs []pair
	var from pair
	for _, to := range append(anchors(a, b), pair{int32(len(a)), int32(len(b))}) {
		between, _ := myers(a[from.a:to.a], b[from.b:to.b], from)
		pairs, from = append(append(pairs, between...), to), pair{to.a + 1, to.b + 1}
	}
	return pairs[:len(pairs)-1]
}

// myers finds a longest common subsequence by the greedy method of Myers (1986),
// or gives up. Its places count from origin.
func myers(a, b []int32, origin pair) (pairs []pair, ok bool) {
	n, m := int32(len(a)), int32(len(b))
	if n == 0 || m == 0 {
		return nil, true
	}
	// reached[d][i] is how far along a the path with d edits gets, i of them deletions.
	var reached [][]int32
	// step returns where that path stands after its last edit, and its i before.
	step := func(d, i int32) (x, before int32) {
		switch {
		case d == 0:
			return 0, 0
		case i == 0, i < d && reached[d-1][i-1] < reached[d-1][i]:
			return reached[d-1][i], i
		}
		return reached[d-1][i-1] + 1, i - 1
	}
	for d, budget := int32(0), effort*(len(a)+len(b)); d <= maxDistance && budget > 0; d++ {
		reached = append(reached, make([]int32, d+1))
		for i := range d + 1 {
			x, _ := step(d, i)
			y := x - (2*i - d)
			for budget--; x < n && y < m && a[x] == b[y]; budget-- {
				x, y = x+1, y+1
			}
			if reached[d][i] = x; x < n || y < m {
				continue
			}
			for ; d >= 0; d-- {
				start, before := step(d, i)
				for x := reached[d][i] - 1; x >= start; x-- {
					pairs = append(pairs, pair{origin.a + x, origin.b + x - (2*i - d)})
				}
				i = before
			}
			slices.Reverse(pairs)
			return pairs, true
		}
	}
	return nil, false
}

// anchors returns the longest run, in order, of the items that occur once in
// each of a and b.
func anchors(a, b []int32) []pair {
	size := max(slices.Max(a), slices.Max(b)) + 1
	inA, inB, placeInB := make([]int32, size), make([]int32, size), make([]int32, size)
	for _, item := range a {
		inA[item]++
	}
	for j, item := range b {
		inB[item]++
		placeInB[item] = int32(j)
	}
	var ends []int32 // for each length, the place in a where the best run of it ends
	before := make([]int32, len(a))
	for i, item := range a {
		if inA[item] != 1 || inB[item] != 1 {
			continue
		}
		n := sort.Search(len(ends), func(n int) bool { return placeInB[a[ends[n]]] > placeInB[item] })
		if n > 0 {
			before[i] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, 0)
		}
		ends[n] = int32(i)
	}
	run := make([]pair, len(ends))
	for n := len(run) - 1; n >= 0; n-- {
		if run[n] = (pair{ends[n], placeInB[a[ends[n]]]}); n > 0 {
			ends[n-1] = before[ends[n]]
		}
	}
	return run
}
