package sim

import (
	"slices"
	"strconv"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// attempt is an attempt that is under way.
type attempt struct {
	job *appointment
}

func (r *run) startAttempt(order schedule.StartAttempt) {
	r.judgeStart(order)
	task := r.index[order.Task]
	takes := r.around(r.Tasks[task].Time)
	outcome := r.attemptOutcome(task, order)
	if _, misfit := outcome.(schedule.BaseDidNotFit); misfit {
		takes = r.GitTime
	} else {
		r.starts++
	}
	r.attempts[order.Task] = &attempt{job: r.job(takes, func() { r.endAttempt(order.Task, outcome) })}
}

func (r *run) cancelAttempt(task string) {
	if a := r.attempts[task]; a != nil {
		r.cutShort(a.job, func() { r.endAttempt(task, schedule.Aborted{}) })
	}
}

func (r *run) endAttempt(task string, outcome schedule.Outcome) {
	delete(r.attempts, task)
	r.tellScheduler(schedule.AttemptEnded{Task: task, Outcome: outcome})
}

// attemptOutcome plays the part of a worker and its agent.
func (r *run) attemptOutcome(task int, order schedule.StartAttempt) schedule.Outcome {
	t := r.Tasks[task]
	lane := r.lanes[t.Branch]
	base := r.commits[string(order.Tip)]
	var onTop []*work
	for _, change := range order.OnTop {
		below := r.works[string(change.Commit)]
		onTop = append(onTop, below)
		base = r.rebase(below, base)
		if base == nil {
			return schedule.BaseDidNotFit{}
		}
	}
	if limit, reached := r.usageLimitOf(order.Agent); reached {
		return limit
	}

	first := order.Attempt == 1
	isRed := t.Fault == AlwaysRed || (t.Fault == RedOnce && first)
	// Some agents run the check themselves, and nobody knows yet to leave its file out.
	holdsOutput := r.CheckWritesFile && !lane.checkedOnce && task%2 == 0
	made := r.newWork(task, base, isRed, holdsOutput)
	made.onTop = onTop
	result := schedule.Work{Commit: queue.Hash(made.hash), Paths: r.pathsOf(made), Fingerprint: made.fingerprint}

	switch {
	case t.Fault == ChangesNone:
		return schedule.NoChange{}
	case t.Fault == GivesUp:
		return schedule.Refused{Refusal: &rules.Refusal{Reason: event.ReasonGaveUp, GaveUp: true}}
	case t.Fault == AlwaysFails, t.Fault == FailsOnce && first, holdsOutput && task%4 == 0:
		return schedule.Refused{Work: result, Refusal: &rules.Refusal{Reason: event.ReasonOwnership}}
	case base.tree.broken && t.Fault != FixesTip && task%3 == 0:
		// This task changes a test, so the old tests are run, and they fail on any broken tip.
		return schedule.Refused{Work: result, Refusal: &rules.Refusal{Reason: event.ReasonBrokeTests}}
	default:
		return schedule.ChangeReady{Work: result}
	}
}

// usageLimitOf reports whether an agent is at a usage limit, old or new.
func (r *run) usageLimitOf(agent string) (schedule.UsageLimit, bool) {
	if agent == "" {
		return schedule.UsageLimit{}, false
	}
	d := dice{r.dice}
	if !r.limitedUntil[agent].After(r.now) {
		if !d.chance(r.trouble.UsageLimits) {
			return schedule.UsageLimit{}, false
		}
		r.limitedUntil[agent] = r.now.Add(oneOf(d, 5*time.Second, 2*time.Minute, 5*time.Hour))
	}
	limit := schedule.UsageLimit{Agent: agent}
	if d.chance(0.5) {
		limit.After = r.limitedUntil[agent].Sub(r.now)
	}
	return limit, true
}

// newWork makes a change for a task on a commit.
func (w *world) newWork(task int, base *commit, isRed, holdsOutput bool) *work {
	t := w.Tasks[task]
	made := &work{
		hash:        "w" + strconv.Itoa(len(w.works)),
		task:        task,
		madeOn:      base,
		red:         isRed,
		half:        t.Half,
		holdsOutput: holdsOutput,
	}
	w.works[made.hash] = made
	if slices.ContainsFunc(base.tree.works, func(other *work) bool { return other != nil && other.half > 0 }) {
		made.half = 0
	}

	made.fingerprint = t.ID + "." + made.hash
	if t.Stable && t.Line == 0 && t.Half == 0 && t.Fault != FixesTip && !holdsOutput {
		made.fingerprint = t.ID + ".green"
		if isRed {
			made.fingerprint = t.ID + ".red"
		}
	}
	return made
}

func (r *run) checkAsMade(a schedule.CheckAsMade) {
	change := r.works[string(a.Commit)]
	takes, result := r.runCheck(r.rebase(change, change.madeOn), false)
	r.job(takes, func() { r.tellScheduler(schedule.CheckedAsMade{Task: a.Task, Passed: result.Failure == nil}) })
}
