package tasks

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/tasks/internal/document"
)

// Ranked returns the tasks in the order in which ready ones should start: the
// longest chain of dependents first, then file order.
func (f *File) Ranked() []Task {
	_, index := f.ids()
	chain := make([]int, len(f.Tasks))
	for _, i := range slices.Backward(f.needsFirst(index, nil)) {
		for _, need := range f.Tasks[i].Needs {
			if j, ok := index[need]; ok {
				chain[j] = max(chain[j], chain[i]+1)
			}
		}
	}
	ranked := slices.Clone(f.Tasks)
	slices.SortFunc(ranked, func(a, b Task) int {
		i, j := index[a.ID], index[b.ID]
		return cmp.Or(chain[j]-chain[i], i-j)
	})
	return ranked
}

// Closure returns the tasks with these ids and all that they need, in file order.
func (f *File) Closure(ids ...string) ([]Task, error) {
	all, index := f.ids()
	chosen := map[string]bool{}
	for todo := slices.Clone(ids); len(todo) > 0; todo = todo[1:] {
		id := todo[0]
		i, ok := index[id]
		if !ok {
			return nil, fmt.Errorf(noSuchTask, id, document.Suggest(id, all, "swarm validate lists the ids"))
		}
		if !chosen[id] {
			chosen[id] = true
			todo = append(todo, f.Tasks[i].Needs...)
		}
	}
	return slices.DeleteFunc(slices.Clone(f.Tasks), func(t Task) bool { return !chosen[t.ID] }), nil
}

const noSuchTask = "no task has the id %q\nhint: %s"

func (f *File) ids() (all []string, index map[string]int) {
	index = make(map[string]int, len(f.Tasks))
	for i, t := range f.Tasks {
		all, index[t.ID] = append(all, t.ID), i
	}
	return all, index
}

// needsFirst returns the positions of the tasks, each after those it needs. If
// a task's need closes a cycle, it calls onCycle with the ids around it.
func (f *File) needsFirst(index map[string]int, onCycle func(task, need int, cycle []string)) (order []int) {
	const unseen, finished = 0, -1
	depth := make([]int, len(f.Tasks)) // on the path, counting from 1
	var path []string
	var visit func(i int)
	visit = func(i int) {
		path = append(path, f.Tasks[i].ID)
		depth[i] = len(path)
		for n, need := range f.Tasks[i].Needs {
			switch j, ok := index[need]; {
			case !ok || depth[j] == finished:
			case depth[j] == unseen:
				visit(j)
			case onCycle != nil:
				onCycle(i, n, path[depth[j]-1:])
			}
		}
		path, depth[i] = path[:len(path)-1], finished
		order = append(order, i)
	}
	for i := range f.Tasks {
		if depth[i] == unseen {
			visit(i)
		}
	}
	return order
}

// checkNeeds reports needs that name no task or form a cycle.
func (f *File) checkNeeds(places []written) {
	all, index := f.ids()
	for i, t := range f.Tasks {
		for n, need := range t.Needs {
			if _, ok := index[need]; ok {
				continue
			}
			v, hint := places[i].needs[n], "give the task that it needs this id"
			if strings.ContainsAny(need, ", ") {
				hint = "write several ids as a list: [a, b]"
			}
			v.Errorf(noSuchTask, need, v.Suggest(need, all, hint))
		}
	}
	f.needsFirst(index, func(task, need int, cycle []string) {
		if len(cycle) > 8 {
			cycle = slices.Concat(cycle[:4], []string{"…"}, cycle[len(cycle)-3:])
		}
		places[task].needs[need].Errorf("needs form a cycle: %s needs %s\nhint: remove one of these needs, or join the tasks into one",
			strings.Join(cycle, " needs "), cycle[0])
	})
}
