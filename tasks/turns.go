package tasks

import (
	"slices"

	"example.com/swarm/tasks/internal/glob"
)

// Turns returns, for each task, the positions of the tasks that go just before it
// because their owns can match the same path. Such tasks go in file order, unless
// needs say otherwise. A task also follows all that those go after.
func (f *File) Turns() [][]int {
	_, index := f.ids()
	owns, needs, order := make([][]string, len(f.Tasks)), make([][]int, len(f.Tasks)), make([]int, len(f.Tasks))
	forward := false
	for i, t := range f.Tasks {
		owns[i], order[i] = t.Owns, i
		for _, id := range t.Needs {
			if j, ok := index[id]; ok {
				needs[i], forward = append(needs[i], j), forward || j > i
			}
		}
	}
	turns := glob.NewTurns(owns)
	after := turns.After(order)
	if forward {
		after = turns.After(reconcile(needs, after))
	}
	return after
}

// reconcile returns an order in which each task comes after its needs, and as
// far as that allows after its turns. Where the two form a cycle, what the first
// waiting task needs goes out of turn.
func reconcile(needs, turns [][]int) (order []int) {
	waits, frees := make([]int, len(needs)), make([][]int, len(needs))
	for i := range needs {
		for _, j := range slices.Concat(needs[i], turns[i]) {
			waits[i], frees[j] = waits[i]+1, append(frees[j], i)
		}
	}
	placed := make([]bool, len(needs))
	var place func(i int)
	place = func(i int) {
		if placed[i] {
			return
		}
		placed[i] = true
		for _, j := range needs[i] {
			place(j)
		}
		order = append(order, i)
	}
	told := 0 // how many of order have freed those that wait for them
	spread := func() {
		for ; told < len(order); told++ {
			for _, i := range frees[order[told]] {
				if waits[i]--; waits[i] == 0 {
					place(i)
				}
			}
		}
	}
	for i := range needs {
		if waits[i] == 0 {
			place(i)
		}
	}
	for i := range needs {
		spread()
		place(i)
	}
	return order
}
