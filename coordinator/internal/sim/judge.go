package sim

import (
	"slices"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
)

// This file has the promises that the simulator asserts. It judges by what the made-up world
// knows to be true, and never by what the core believes. That every run ends is asserted in run.go.

// judgePush asserts that no red or unchecked tip is pushed, and that no task lands twice or
// without what it needs.
func (ln *lane) judgePush(a queue.Push) {
	top := ln.commits[string(a.Layers[len(a.Layers)-1].Commit)]
	if top.tree.red() {
		ln.violated("the red tip %s is pushed", top.hash)
	}
	if !ln.passed[top.tree.hash()] {
		ln.violated("%s is pushed, though the check has not passed on it", top.hash)
	}

	below := ln.remote.tip
	for _, layer := range a.Layers {
		c := ln.commits[string(layer.Commit)]
		if c.parent != below {
			ln.violated("%s is pushed, but not on top of %s", c.hash, below.hash)
		}
		if ln.run.presences(below)[c.work.task].MustNotLand() {
			ln.violated("%s lands twice", layer.Task)
		}
		if c.work.holdsOutput {
			ln.violated("%s lands with a file that the check writes", layer.Task)
		}
		for _, need := range ln.Tasks[c.work.task].Needs {
			ln.judgeNeed(c, need)
		}
		below = c
	}
}

func (ln *lane) judgeNeed(c *commit, need int) {
	task := ln.Tasks[c.work.task]
	if ln.Tasks[need].Fault == ChangesNone {
		return
	}
	there := c.tree.works[need]
	seen := c.work.madeOn.tree.works[need]
	switch {
	case there == nil:
		ln.violated("%s lands without %s, which it needs", task.ID, ln.Tasks[need].ID)
	case seen == nil || seen.fingerprint != there.fingerprint:
		ln.violated("%s lands, but was not built on the version of %s that has landed", task.ID, ln.Tasks[need].ID)
	}
}

// judgeVerdict asserts that no sound change is blamed for the check.
func (ln *lane) judgeVerdict(a queue.Decided) {
	if a.Verdict != queue.Refused || a.Refusal.Reason != event.ReasonCheck {
		return
	}
	change := ln.queued[a.Task]
	if change.red {
		return
	}
	// A sound change may be refused for a clash with the other half of its pair, or for not
	// fixing a red tip that the user has allowed.
	for place, result := range ln.placed {
		if place.change == change && result != nil && result.tree.red() && (!place.onto.tree.red() || ln.AllowRed) {
			return
		}
	}
	ln.violated("the sound change of %s is blamed for the check", a.Task)
}

// judgeStart asserts the bounds on attempts, and that no finished change is paid for again.
func (r *run) judgeStart(order schedule.StartAttempt) {
	task := r.Tasks[r.index[order.Task]]
	lane := r.lanes[task.Branch]
	if len(r.attempts) >= r.Workers {
		r.violated("%s starts, though all %d workers are busy", order.Task, r.Workers)
	}
	if len(task.Agents) == 0 {
		return
	}
	if !lane.checkedOnce {
		r.violated("%s is paid for before the tip has been checked", order.Task)
	}
	if len(order.OnTop) > 4 {
		r.violated("%s is paid for on top of %d unchecked changes", order.Task, len(order.OnTop))
	}

	saved := r.saved[order.Task]
	if saved == nil {
		return
	}
	if !saved.refused && !r.lostBaseOf(saved, order) {
		r.violated("%s is paid for again, though its change %s is finished", order.Task, saved.hash)
	}
	if r.trouble.ServerRefusesAll && r.onlyWaitsForPush(saved) {
		r.violated("%s is paid for again, only because the server refuses every push", order.Task)
	}
}

// lostBaseOf reports whether a new attempt starts without something that a change was made on.
func (r *run) lostBaseOf(change *work, order schedule.StartAttempt) bool {
	now := slices.Clone(r.commits[string(order.Tip)].tree.works)
	for _, queued := range order.OnTop {
		below := r.works[string(queued.Commit)]
		now[below.task] = below
	}
	for i, then := range change.madeOn.tree.works {
		if then != nil && (now[i] == nil || now[i].fingerprint != then.fingerprint) {
			return true
		}
	}
	return false
}

// onlyWaitsForPush reports whether a change is sound and was built on saved changes, on a branch
// that has no task on it yet and that nobody else has touched.
func (r *run) onlyWaitsForPush(change *work) bool {
	task := r.Tasks[change.task]
	isUntouched := r.branches[task.Branch].tip.parent == nil && len(r.trouble.Colleague) == 0
	if !isUntouched || len(change.onTop) == 0 || r.rebase(change, change.madeOn).tree.red() {
		return false
	}
	for _, below := range change.onTop {
		if r.saved[r.Tasks[below.task].ID] != below || below.refused {
			return false
		}
	}
	return !change.holdsOutput
}

// judgeRedTipStop asserts that a run stops only for a tip that is red, and still is the newest.
func (ln *lane) judgeRedTipStop(a queue.StopForRedTip) {
	tip := ln.commits[string(a.Commit)]
	if !tip.tree.red() || tip != ln.known {
		ln.violated("the run stops for %s, which is green or no longer the tip", tip.hash)
	}
}

// judgeBusyBranchStop asserts that a run stops only if it has really lost that many rounds.
func (ln *lane) judgeBusyBranchStop(a queue.StopForBusyBranch) {
	if ln.lostRounds < a.WastedChecks {
		ln.violated("the run stops for a busy branch, which has moved only %d times", ln.lostRounds)
	}
}

// judgeResults asserts that every task has a result that agrees with the tip last seen, and that
// finished work is kept.
func (r *run) judgeResults() {
	for i, t := range r.Tasks {
		result, hasEnded := r.results[t.ID]
		there := r.lanes[t.Branch].known.tree.works[i] != nil
		saysThere := result.Status == event.Landed || result.Status == event.Done
		switch {
		case !hasEnded:
			r.violated("%s has no result", t.ID)
		case saysThere != there:
			r.violated("%s is called %s, and it is %v that the branch has it", t.ID, result.Status, there)
		case result.Status == event.Cancelled && r.stopCause == "":
			r.violated("%s is cancelled, though the run went to its end", t.ID)
		case !result.Status.OK() && !result.KeepSaved && r.deservesKeeping(i):
			r.violated("the finished change of %s is thrown away", t.ID)
		}
	}
}

// deservesKeeping reports whether a task has a saved change that nobody has refused or removed.
func (r *run) deservesKeeping(task int) bool {
	saved := r.saved[r.Tasks[task].ID]
	return saved != nil && !saved.refused && r.lanes[r.Tasks[task].Branch].presences[task].State != queue.Removed
}

// judgeCalmRun asserts that a run without troubles lands every sound task whose needs are met.
func (w *world) judgeCalmRun(last *run) {
	switch last.stopCause {
	case "":
	case pushesRefused:
		// Several forbidden changes look like a protected branch. The next run gets further.
		return
	default:
		w.violated("a calm run stops for: %s", last.stopCause)
		return
	}
	for _, t := range w.Tasks {
		result := last.results[t.ID]
		needFailed := func(need int) bool {
			status := last.results[w.Tasks[need].ID].Status
			return !status.OK() || status == event.Declined
		}
		isSound := t.Fault <= FixesTip && !t.Forbidden
		if !isSound || result.Status.OK() || slices.ContainsFunc(t.Needs, needFailed) {
			continue
		}
		// Until the server has taken some task, a change may wait for a forbidden one below it.
		if result.Refusal.Reason == event.ReasonPush && last.endedOnEmptyBranch[t.ID] {
			continue
		}
		w.violated("the sound task %s ends a calm run as %s (%s)", t.ID, result.Status, result.Refusal.Reason)
	}
}
