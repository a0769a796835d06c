package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/worker"
)

// maxNotes bounds each list of other tasks in a prompt.
const maxNotes = 30

// brief gathers what an agent should know of the rest of the run.
func (s *scheduler) brief(t *task) agent.Brief {
	b := agent.Brief{Task: t.Task, Check: s.file.Check, Protect: s.file.Protect, Earlier: t.earlier}
	for _, l := range s.landed[max(0, len(s.landed)-maxNotes):] {
		b.Landed = append(b.Landed, l.note)
	}
	for _, need := range t.needs {
		b.Needs = append(b.Needs, agent.Note{Task: need.ID, Text: cmp.Or(need.summary, need.Goal)})
	}
	for _, other := range slices.Backward(s.active) {
		if other != t && len(other.Owns) > 0 && len(b.Held) < maxNotes && !slices.Contains(t.after, other.offer) {
			b.Held = append(b.Held, agent.Note{Task: other.ID, Text: strings.Join(other.Owns, ", ")})
		}
	}
	return b
}

// attempt runs on a goroutine of its own, and ends with a change that is safe
// on disk or with the reason why there is none.
func (s *scheduler) attempt(ctx context.Context, t *task, brief agent.Brief) (v verdict) {
	if len(t.Owns)+len(t.Extends) == 0 && t.approval == nil {
		t.scope.Trust = t.lineage()
	}
	var err error
	switch {
	case t.approval != nil:
		v, err = s.reconsider(ctx, t)
	case t.held:
		s.record.emit(Event{Kind: event.Notice, Task: t.ID, Text: "picked up the change that an earlier run finished"})
		t.blind = true
		v = s.confirm(ctx, t, "")
	default:
		v, err = s.work(ctx, t, brief)
	}
	switch {
	case errors.Is(context.Cause(ctx), errFallen):
		return verdict{task: t, stale: true}
	case err == nil:
		return v
	case v.refusal != nil && ctx.Err() == nil:
		v.status = event.Failed
	default:
		v.refusal = nil
	}
	s.stop(err)
	return v
}

func (s *scheduler) work(ctx context.Context, t *task, brief agent.Brief) (verdict, error) {
	v := verdict{task: t}
	if t.counted() >= t.Limits.Attempts {
		if won, err := s.appeal(ctx, t); err != nil {
			return v, err
		} else if !won {
			return verdict{task: t, status: event.Failed, refusal: t.refusal}, nil
		}
	}
	maxAge := queue.Recent
	if t.costs || s.allowRed {
		// Nothing is paid for until the tip is known to be newest and green, or else how it is red.
		if err := s.queue.WaitForFirstCheck(ctx); err != nil {
			return v, err
		}
		if !t.began.first || !s.queue.Tip().Recalled { // or else the run has only just fetched it
			maxAge = 0
		}
	}
	agents, _ := s.available(t)
	if len(agents) == 0 {
		return verdict{task: t, paused: true}, nil
	}
	tip, base, fits, err := s.queue.Foundation(ctx, maxAge, t.after)
	if err != nil || !fits {
		return verdict{task: t, unfit: err == nil}, err
	}
	if commit, done := t.doneOn(s.branch); done {
		return verdict{task: t, status: event.Done, commit: commit}, nil
	}
	if t.result.Attempts == 0 && t.earlier == nil {
		t.since = tip
	}
	if t.agent = agents[0]; t.agent != "" {
		brief.Task.Agent = []string{t.agent}
		if t.carries && s.file.Agents[t.agent].Command == "" {
			brief.Earlier = new(*t.earlier)
			brief.Earlier.Carry = s.carry(ctx, t.change, base)
		}
	}
	t.result.Attempts++
	job := worker.Job{Attempt: t.result.Attempts, Base: base, Ahead: base != tip, Since: t.since, Checked: s.queue.Tip(), File: s.file, Brief: brief, Scope: t.scope}
	job.Relief = len(agents) > 1
	outcome, err := s.runner.Run(ctx, job, worker.Link{Emit: s.record.emit, Spent: s.record.spent, Bench: s.prover.Bench})
	if outcome.Limit != nil && err == nil {
		return verdict{task: t, paused: true, limit: outcome.Limit, unfinished: outcome.Commit}, nil
	}
	s.pauses.worked(t.agent)
	if err == nil && outcome == (worker.Outcome{}) {
		outcome, err = s.onlyTick(t, base)
	}
	if t.blind = job.Checked == nil; outcome.Commit != "" {
		t.change, t.judged, t.carries = outcome.Commit, outcome.Refusal, false
	}
	switch v.refusal = outcome.Refusal; {
	case err != nil:
		return v, err
	case v.refusal != nil:
		return s.excuse(ctx, v, tip)
	case outcome.Commit == "":
		return verdict{task: t, status: event.Unchanged}, nil
	}
	if v = s.confirm(ctx, t, ""); v.status != "" {
		return v, nil
	}
	if err := s.branch.Git.Hold(t.heldName, t.change); err != nil {
		return v, fmt.Errorf("cannot keep the change of task %s: %w", t.ID, err)
	}
	t.held, t.shelved = true, false
	return v, nil
}

// excuse looks for a cause of a refusal that is not the task's doing.
func (s *scheduler) excuse(ctx context.Context, v verdict, tip gitops.Hash) (verdict, error) {
	t := v.task
	if t.blind && !v.refusal.GaveUp {
		if err := s.queue.WaitForFirstCheck(ctx); err != nil || s.queue.Littered(t.Task, t.change) {
			return verdict{task: t, stale: err == nil}, err
		}
	}
	if v.refusal.Reason == event.ReasonBrokeTests {
		if err := s.queue.Vouch(ctx, tip); err != nil {
			return verdict{task: t}, err
		}
	}
	// Another run may have landed the task meanwhile.
	_, err := s.branch.Newest(ctx, queue.Recent)
	if commit, done := t.doneOn(s.branch); done {
		return verdict{task: t, status: event.Done, commit: commit}, nil
	}
	return v, err
}

// confirm asks the user about a finished change, if they want to be asked.
func (s *scheduler) confirm(ctx context.Context, t *task, remarks string) verdict {
	if s.ask == nil {
		return verdict{task: t}
	}
	if diff, err := s.store.Patches(ctx, t.change); err == nil && s.ask(ctx, s.keys.Text(diff[0]+remarks)) {
		return verdict{task: t}
	}
	t.held = false
	return verdict{task: t, status: event.Cancelled, refusal: &rules.Refusal{Detail: "The change was not confirmed."}}
}
