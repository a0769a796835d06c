package coordinator

import (
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// explain words why a task has ended: what happened, the last words of the command
// that failed, and a step forward if the refusal names none.
func (t *task) explain(why *rules.Refusal) string {
	lines := []string{why.Detail}
	switch why.Reason {
	case event.ReasonAgent, event.ReasonLimit, event.ReasonCheck, event.ReasonSetup, event.ReasonNoGreen, event.ReasonBrokeTests:
		lines = append(lines, clip.Quote(why.Output, 4))
	default:
	}
	switch why.Reason {
	case event.ReasonConflict:
		if t.reviewed || t.approval != nil { // it got as far as the queue
			lines = append(lines, "To have it made on the newest tip, run it again.")
		}
	case event.ReasonGaveUp:
		lines = append(lines, "Supply what it lacks, or reword the goal, and run it again.")
	case event.ReasonBudget:
		lines = append(lines, "A new run has a new budget, and skips what has landed.")
	case event.ReasonPush:
		switch {
		case t.approval != nil:
			lines = append(lines, "Approve it again once the push can work. For a protected branch, run the task with --land pr, and approve that.")
		case t.scope.Flags:
			lines = append(lines, "To have it made anew instead, reword the goal.")
		default:
			lines = append(lines, fmt.Sprintf("To have it made anew instead, pass --again %s.", t.ID))
		}
	default:
	}
	lines = append(lines, t.checklistAdvice(why))
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), "\n")
}
