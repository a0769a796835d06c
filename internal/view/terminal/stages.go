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
	var left []*pending
	for _, t := range f.Ranked() {
		left = append(left, &pending{Task: t})
	}
	var lines []string
	ended := map[string]bool{}
	for n := 1; n <= mostStages && len(left) > 0; n++ {
		var stage []*pending
		stage, left = nextStage(left, ended)
		title := words.Count(len(stage), "task")
		if len(stage) > f.Workers {
			title += fmt.Sprintf(", %d at a time", f.Workers)
		} else if len(stage) > 1 {
			title += " together"
		}
		lines = append(lines, bold(fmt.Sprintf("Stage %d", n))+": "+title)
		for i, t := range stage {
			ended[t.ID] = true
			if i < mostLines {
				lines = append(lines, "  "+words.Join(": ", name(t.ID), t.why()))
			}
		}
		if len(stage) > mostLines {
			lines = append(lines, faint(fmt.Sprintf("  and %d more", len(stage)-mostLines)))
		}
	}
	if len(left) > 0 {
		lines = append(lines, fmt.Sprintf("%s: %s", bold("Later stages"), words.Count(len(left), "task")))
	}
	write(w, lines...)
}

// pending is a task on its way to a stage.
type pending struct {
	tasks.Task
	rival *pending // the last task that it had to let go first
}

// nextStage splits tasks into those that can start together and the rest.
func nextStage(left []*pending, ended map[string]bool) (stage, rest []*pending) {
	for _, t := range left {
		if slices.ContainsFunc(t.Needs, func(id string) bool { return !ended[id] }) {
			rest = append(rest, t)
		} else if i := slices.IndexFunc(stage, t.overlaps); i >= 0 {
			t.rival, rest = stage[i], append(rest, t)
		} else {
			stage = append(stage, t)
		}
	}
	return stage, rest
}

func (t *pending) why() string {
	var needs, owns string
	if len(t.Needs) > 0 {
		needs = "needs " + words.List(t.Needs, 5)
	}
	if t.rival != nil {
		owns = "owns the same paths as " + name(t.rival.ID)
	}
	return words.Join("; ", needs, owns)
}

func (t *pending) overlaps(other *pending) bool { return t.Owns.Overlaps(other.Owns) }
