package terminal

import (
	"fmt"
	"io"
	"slices"

	"example.com/swarm/internal/view/words"
	"example.com/swarm/tasks"
)

// Stages writes which tasks can run together, and why each other one waits.
// A run is less strict: it starts a task as soon as those it waits for end.
func Stages(w io.Writer, f *tasks.File) {
	const mostStages, mostLines = 12, 12
	stages := stagesOf(f)
	var lines []string
	left := len(f.Tasks)
	for n, stage := range stages[:min(len(stages), mostStages)] {
		left -= len(stage)
		title := words.Count(len(stage), "task")
		if len(stage) > f.Workers {
			title += fmt.Sprintf(", %d at a time", f.Workers)
		} else if len(stage) > 1 {
			title += " together"
		}
		lines = append(lines, bold(fmt.Sprintf("Stage %d", n+1))+": "+title)
		for _, t := range stage[:min(len(stage), mostLines)] {
			lines = append(lines, "  "+words.Join(": ", name(t.id), t.why()))
		}
		if len(stage) > mostLines {
			lines = append(lines, faint(fmt.Sprintf("  and %d more", len(stage)-mostLines)))
		}
	}
	if left > 0 {
		lines = append(lines, fmt.Sprintf("%s: %s", bold("Later stages"), words.Count(left, "task")))
	}
	if len(f.Tasks) == 0 {
		lines = append(lines, "Every box is ticked, so there is nothing to do.")
	}
	write(w, lines...)
}

// staged is a task, and those that it waits for.
type staged struct {
	id    string
	needs []string
	each  *tasks.Each
	rival string // the last of those that go first on the same paths
}

// stagesOf puts each task one stage after the last that it waits for.
func stagesOf(f *tasks.File) (stages [][]staged) {
	turns, index := f.Turns(), map[string]int{}
	for i, t := range f.Tasks {
		index[t.ID] = i
	}
	numbers := make([]int, len(f.Tasks)) // from 1, once known
	var stage func(i int) int
	stage = func(i int) int {
		if numbers[i] == 0 {
			numbers[i] = 1
			for _, id := range f.Tasks[i].Needs {
				numbers[i] = max(numbers[i], stage(index[id])+1)
			}
			for _, j := range turns[i] {
				numbers[i] = max(numbers[i], stage(j)+1)
			}
		}
		return numbers[i]
	}
	for i, t := range f.Tasks {
		for len(stages) < stage(i) {
			stages = append(stages, nil)
		}
		s := staged{id: t.ID, needs: t.Needs, each: t.Each}
		if len(turns[i]) > 0 {
			s.rival = f.Tasks[slices.MaxFunc(turns[i], func(a, b int) int { return stage(a) - stage(b) })].ID
		}
		stages[stage(i)-1] = append(stages[stage(i)-1], s)
	}
	return stages
}

func (t staged) why() string {
	var list, needs, owns string
	if t.each != nil {
		list = fmt.Sprintf("a list that is made at run time, of which a run takes %d", t.each.Limit)
	}
	if len(t.needs) > 0 {
		needs = "needs " + words.List(t.needs, 5)
	}
	if t.rival != "" && !slices.Contains(t.needs, t.rival) {
		owns = "owns the same paths as " + name(t.rival)
	}
	return words.Join("; ", list, needs, owns)
}
