package drive

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/prepare"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// explain says why a task has ended: what happened, the last lines of the command that failed,
// and what to do next if the refusal does not say.
func explain(t *prepare.Task, end schedule.EndTask) string {
	lines := []string{end.Refusal.Detail}
	switch end.Refusal.Reason {
	case event.ReasonAgent, event.ReasonLimit, event.ReasonCheck, event.ReasonSetup,
		event.ReasonNoGreen, event.ReasonBrokeTests:
		lines = append(lines, clip.Quote(end.Refusal.Output, 4))
	default:
	}
	lines = append(lines, nextStep(t, end), checklistAdvice(t, end))
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), "\n")
}

func nextStep(t *prepare.Task, end schedule.EndTask) string {
	if t.IsUndo() {
		return "Nothing has been taken back."
	}
	switch end.Refusal.Reason {
	case event.ReasonConflict:
		// A conflict that the worker's own rules found is the agent's mistake, and not a lost race.
		if end.Unlanded == nil || end.Unlanded.Finished {
			return "To have it made on the newest tip, run it again."
		}
	case event.ReasonGaveUp:
		return "Supply what it lacks, or reword the goal, and run it again."
	case event.ReasonBudget:
		return "A new run has a new budget, and skips what has landed."
	case event.ReasonPush:
		return pushAdvice(t, end)
	default:
	}
	return ""
}

func pushAdvice(t *prepare.Task, end schedule.EndTask) string {
	if t.Approval != nil {
		return "Approve it again once the push can work. For a protected branch, run the task with --land pr, and approve that."
	}
	var advice string
	// If the whole run has stopped, its error says this once for all tasks.
	if !end.CutShort {
		advice = "The next run tries it again" +
			ifCanPropose(t.Branch, "; for a protected branch, use --land pr") + ".\n"
	}
	if t.Scope.Flags {
		return advice + "To have it made anew instead, reword the goal."
	}
	return advice + fmt.Sprintf("To have it made anew instead, pass --again %s.", t.Spec.ID)
}

// checklistAdvice is for the ways in which an item of a checklist differs from a task.
func checklistAdvice(t *prepare.Task, end schedule.EndTask) string {
	reason := end.Refusal.Reason
	planCommand := "swarm plan --from " + cmp.Or(t.Scope.TaskFile, "CHECKLIST")
	switch {
	case t.Spec.Box == tasks.Box{}:
		return ""
	case reason == event.ReasonCheck, reason == event.ReasonGaveUp:
		return "If this item cannot pass without a later one, as a failing test cannot without its code, have them joined: " + planCommand
	case reason == event.ReasonAgent && end.Unlanded == nil:
		return "If this item needs no change, tick its box yourself."
	case reason == event.ReasonOwnership && !end.Refusal.Final:
		return "An item has no owns; to give it some, make a task file: " + planCommand
	default:
		return ""
	}
}
