package coordinator

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// warnOfHistory says where the branch's trailers may not mean what the user thinks.
func (s *scheduler) warnOfHistory() {
	if len(s.tasks) == 0 {
		return
	}
	byID := map[string]gitops.Commit{}
	// Labels such as 1.2 recur in every checklist, and a goal names its own.
	isChecklist := s.tasks[0].Box != (tasks.Box{})
	own := "checklist " + cmp.Or(s.tasks[0].scope.TaskFile, filepath.Base(s.file.Path))
	for mark, commit := range s.branch.Before {
		if !isChecklist || strings.Contains(commit.Message, own) {
			byID[mark.ID] = commit
		}
	}
	for _, t := range s.tasks {
		var text string
		commit, done := t.doneOn(s.branch)
		if by, reverted := s.branch.Reverted(commit.Hash); done && reverted {
			text = fmt.Sprintf("it counts as done, but commit %.8s has reverted it\nhint: to make the change anew, pass --again %s", by, t.ID)
		} else if earlier, known := byID[t.ID]; known && !done && !t.again && t.approval == nil {
			text = fmt.Sprintf("it landed as %.8s with another goal or run, and so is done again\nhint: if it was only reworded, put the old words back or take the task out", earlier.Hash)
		} else {
			continue
		}
		s.record.emit(Event{Kind: event.Warning, Task: t.ID, Text: text})
	}
}
