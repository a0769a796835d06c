package sim

import (
	"fmt"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// The types of this file put events and actions into words, for traces and for the stories of
// both machines. They do so only when they are printed, since most runs are not traced.

// QueueEvent describes an event of the queue.
type QueueEvent struct{ queue.Event }

func (d QueueEvent) String() string {
	switch e := d.Event.(type) {
	case queue.Fetched:
		facts := []string{"the tip is " + string(e.Tip)}
		for _, p := range e.Changed {
			facts = append(facts, p.Task+" is "+stateNames[p.State])
		}
		return strings.Join(facts, "; ")
	case queue.Stacked:
		if e.Misfit != nil {
			return fmt.Sprintf("stacked [%s], and the next is %s", tasksOf(e.Layers), verdictNames[e.Misfit.Verdict])
		}
		return fmt.Sprintf("stacked [%s]", tasksOf(e.Layers))
	case queue.Checked:
		if e.Failure != nil {
			return fmt.Sprintf("check %d fails", e.ID)
		}
		return fmt.Sprintf("check %d passes or was cancelled", e.ID)
	case queue.Pushed:
		return "the push " + [...]string{"is accepted", "has lost a race", "is rejected"}[e.Result]
	default:
		return fmt.Sprintf("%T", e)
	}
}

var stateNames = map[queue.State]string{
	queue.OnBranch: "on the branch",
	queue.Reverted: "reverted",
	queue.Removed:  "removed",
}

var verdictNames = map[queue.Verdict]string{
	queue.Refused:          "refused",
	queue.PushRefused:      "refused by the server",
	queue.AlreadyLanded:    "landed already",
	queue.Redundant:        "redundant",
	queue.BaseMissing:      "without its base",
	queue.HoldsCheckOutput: "holding the check's output",
}

// QueueAction describes an action of the queue.
type QueueAction struct{ queue.Action }

func (d QueueAction) String() string {
	switch a := d.Action.(type) {
	case queue.Fetch:
		return "fetch"
	case queue.Stack:
		return fmt.Sprintf("stack [%s] on %s", tasksOfChanges(a.Changes), a.Onto)
	case queue.StartCheck:
		if len(a.Layers) == 0 {
			return fmt.Sprintf("check %d: the tip %s by itself", a.ID, a.Commit)
		}
		return fmt.Sprintf("check %d: [%s] on %s", a.ID, tasksOf(a.Layers), a.Layers[0].Parent)
	case queue.CancelCheck:
		return fmt.Sprintf("cancel check %d", a.ID)
	case queue.Push:
		return fmt.Sprintf("push [%s], expecting %s", tasksOf(a.Layers), a.Layers[0].Parent)
	case queue.Landed:
		return fmt.Sprintf("verdict: [%s] landed", tasksOf(a.Layers))
	case queue.Decided:
		return fmt.Sprintf("verdict: %s is %s%s", a.Task, verdictNames[a.Verdict], reasonOf(a.Refusal))
	case queue.TipChecked:
		if a.Red {
			return fmt.Sprintf("the tip %s is red", a.Commit)
		}
		return fmt.Sprintf("the tip %s is green", a.Commit)
	case queue.SetTimer:
		return "set the timer to " + a.At.Sub(Epoch).String()
	case queue.Report:
		return describeReport(a.Event)
	case queue.StopForRedTip:
		return fmt.Sprintf("stop the run: the tip %s is red", a.Commit)
	case queue.StopForBusyBranch:
		return fmt.Sprintf("stop the run: others have wasted %d checks", a.WastedChecks)
	default:
		return fmt.Sprintf("%T", a)
	}
}

// SchedulerEvent describes an event of the scheduler.
type SchedulerEvent struct{ schedule.Event }

func (d SchedulerEvent) String() string {
	switch e := d.Event.(type) {
	case schedule.AttemptEnded:
		if refused, ok := e.Outcome.(schedule.Refused); ok {
			return fmt.Sprintf("the attempt of %s is refused%s", e.Task, reasonOf(refused.Refusal))
		}
		return fmt.Sprintf("the attempt of %s ends: %T%v", e.Task, e.Outcome, e.Outcome)
	default:
		return fmt.Sprintf("%T%+v", e, e)
	}
}

// SchedulerAction describes an action of the scheduler.
type SchedulerAction struct{ schedule.Action }

func (d SchedulerAction) String() string {
	switch a := d.Action.(type) {
	case schedule.StartAttempt:
		return describeStart(a)
	case schedule.ReuseChange:
		return fmt.Sprintf("reuse the saved change %s of %s", a.Work.Commit, a.Task)
	case schedule.CancelAttempt:
		return "cancel the attempt of " + a.Task
	case schedule.CheckAsMade:
		return fmt.Sprintf("check the change %s of %s as it was made", a.Commit, a.Task)
	case schedule.SaveChange:
		return fmt.Sprintf("save the change %s of %s", a.Commit, a.Task)
	case schedule.KeepPatch:
		return fmt.Sprintf("keep a patch of %s", a.Commit)
	case schedule.Submit:
		return describeSubmit(a.Change)
	case schedule.TellIdle:
		return fmt.Sprintf("tell the queue that the workers are idle: %v", a.Idle)
	case schedule.DoubtTip:
		return fmt.Sprintf("ask whether the tip %s is green", a.Commit)
	case schedule.Fetch:
		return "fetch"
	case schedule.EndTask:
		return describeEnd(a)
	case schedule.SetTimer:
		return "set the timer to " + a.At.Sub(Epoch).String()
	case schedule.Report:
		return describeReport(a.Event)
	case schedule.StopForUsageLimit:
		return fmt.Sprintf("stop the run: agent %s is at a usage limit for too long", a.Pause.Agent)
	case schedule.StopForRefusedPushes:
		return fmt.Sprintf("stop the run: the server has refused %d changes in a row", a.Changes)
	default:
		return fmt.Sprintf("%T", a)
	}
}

func describeStart(a schedule.StartAttempt) string {
	text := fmt.Sprintf("start attempt %d of %s on %s", a.Attempt, a.Task, a.Tip)
	if len(a.OnTop) > 0 {
		text += fmt.Sprintf(" and [%s]", tasksOfChanges(a.OnTop))
	}
	if a.Agent != "" {
		text += " with agent " + a.Agent
	}
	if a.Earlier != nil {
		text += ", telling it of the refusal" + reasonOf(a.Earlier.Refusal)
	}
	return text
}

func describeSubmit(change queue.Change) string {
	text := "submit " + change.Task
	var bases []string
	for _, base := range change.Bases {
		bases = append(bases, base.Task)
	}
	if len(bases) > 0 {
		text += fmt.Sprintf(", built on [%s]", strings.Join(bases, " "))
	}
	return text
}

func describeEnd(a schedule.EndTask) string {
	text := fmt.Sprintf("end %s: %s%s, attempts: %d", a.Task, a.Status, reasonOf(a.Refusal), a.Attempts)
	if a.Unlanded != nil {
		text += ", patch: " + string(a.Unlanded.Change.Commit)
	}
	if a.KeepSaved {
		text += ", saved for the next run"
	}
	return text
}

func describeReport(e event.Event) string {
	words := []string{"say " + string(e.Kind)}
	for _, word := range []string{e.Task, string(e.Phase), strings.ReplaceAll(e.Text, "\n", " ")} {
		if word != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, ": ")
}

func reasonOf(r *rules.Refusal) string {
	if r == nil || r.Reason == "" {
		return ""
	}
	return " (" + string(r.Reason) + ")"
}

func tasksOf(layers []queue.Layer) string {
	var names []string
	for _, layer := range layers {
		names = append(names, layer.Task)
	}
	return strings.Join(names, " ")
}

func tasksOfChanges(changes []queue.Change) string {
	var names []string
	for _, change := range changes {
		names = append(names, change.Task)
	}
	return strings.Join(names, " ")
}
