package inbox

import (
	"cmp"
	"regexp"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// This file decides when a run itself is an entry, and when that entry goes.

// redTipError matches how every release has begun the error for a red tip.
var redTipError = regexp.MustCompile(`^the (check|setup) fails on the untouched tip`)

// KindOf returns the kind of entry that a run leaves for itself, or "" if it leaves none.
func KindOf(run *runlog.Outline) Kind {
	cause := run.Report.Error
	cannotPush := func(r event.Result) bool { return r.Status == event.Failed && r.Reason == event.ReasonPush }
	switch {
	case run.Run.NotStarted:
		return NotStarted
	case run.Life == runlog.Interrupted:
		return Killed
	case cause == "", cause == event.Interrupted:
		return ""
	case redTipError.MatchString(cause):
		return RedTip
	case slices.ContainsFunc(run.Report.Tasks, cannotPush):
		// The entries of those tasks have the cause.
		return ""
	default:
		return Stopped
	}
}

// causeOf returns the reason and the detail of a run's entry.
func causeOf(run *runlog.Outline, kind Kind) event.Result {
	cause := event.Result{Reason: event.Reason(kind), Detail: run.Report.Error}
	switch kind {
	case RedTip:
		cause.Reason = event.Reason(redTipError.FindStringSubmatch(cause.Detail)[1])
	case Killed:
		cause.Detail = "The run was killed before it had ended. What has landed stays, and a new run carries on."
	default:
	}
	return cause
}

// progress is how far a run has got.
type progress int

const (
	gotNowhere progress = iota
	gotStarted
	gotToTip // It has checked the untouched tip.
	gotToWork
	gotToEnd
)

func progressOf(run *runlog.Outline, kind Kind) progress {
	hasLanded := func(r event.Result) bool { return r.Status == event.Landed }
	switch {
	case kind == NotStarted:
		return gotNowhere
	case kind == RedTip:
		return gotToTip
	case kind == Killed, kind == Stopped:
		return gotToWork
	case run.Life == runlog.Ended && run.Report.Error != event.Interrupted:
		return gotToEnd
	case slices.ContainsFunc(run.Report.Tasks, hasLanded):
		return gotToWork
	default:
		return gotStarted
	}
}

// addRun settles the entries of earlier runs that got no further than this one, and adds its own.
// It returns the kind that [KindOf] does.
func (h *history) addRun(run *runlog.Outline) Kind {
	kind := KindOf(run)
	// An answer is about one task, so it is no new run of that task's file. If it comes to
	// nothing, the task's entry is still there.
	if run.Run.Answer != "" {
		return kind
	}
	source := cmp.Or(run.Run.File, checkoutOf(&run.Run))
	reached := progressOf(run, kind)
	h.openRuns[source] = slices.DeleteFunc(h.openRuns[source], func(earlier *matter) bool {
		earlier.settled = reached >= progressOf(earlier.run, earlier.kind) && repeats(&run.Run, earlier)
		return earlier.settled
	})
	if kind != "" {
		m := &matter{run: run, result: causeOf(run, kind), kind: kind}
		h.all = append(h.all, m)
		h.openRuns[source] = append(h.openRuns[source], m)
	}
	return kind
}

// repeats reports whether a run from the same source tries again what an earlier one did not finish.
func repeats(run *event.Run, earlier *matter) bool {
	before := &earlier.run.Run
	if before.NotStarted {
		// It may not have found out where work lands, and the remote's address may be what was wrong.
		return before.Branch == "" || before.Branch == targetOf(run)
	}
	if !sameBranch(before, run) {
		return false
	}
	if run.File != "" || earlier.kind == RedTip {
		return true
	}
	// With no file, only their tasks tell one run from another.
	return slices.EqualFunc(before.Tasks, run.Tasks, func(a, b event.Planned) bool { return a.ID == b.ID })
}
