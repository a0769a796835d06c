package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
)

// end settles a task, and passes the news to those that wait for it.
func (s *scheduler) end(ctx context.Context, v verdict) {
	t := v.task
	s.settle(ctx, v)
	s.open--
	s.active = slices.DeleteFunc(s.active, func(other *task) bool { return other == t })
	s.yield(t)
	s.passTurn(t)
	for _, next := range t.dependents {
		switch next.unmet--; {
		case next.ended():
		case !v.status.OK():
			detail := fmt.Sprintf("It needs %s, which did not land.", t.ID)
			s.end(ctx, verdict{task: next, status: event.Skipped, refusal: &rules.Refusal{Reason: event.ReasonDependency, Detail: detail}})
		default:
			s.enqueue(next)
		}
	}
}

// passTurn lets a task's followers go, once it and all before it have ended.
func (s *scheduler) passTurn(t *task) {
	if !t.ended() || t.ahead > 0 {
		return
	}
	for _, next := range t.followers {
		next.ahead--
		s.enqueue(next)
		s.passTurn(next)
	}
	t.followers = nil
}

// settle writes a task's result.
func (s *scheduler) settle(ctx context.Context, v verdict) {
	t, result := v.task, &v.task.result
	result.Status, result.Commit, result.Usage = v.status, string(v.commit.Hash), s.record.usage(t.ID)
	if v.refusal != nil {
		result.Reason, result.Detail = v.refusal.Reason, s.keys.Text(v.refusal.Detail)
	}
	t.summary, t.earlier = message.Summary(v.commit.Message), nil
	if v.status == event.Landed {
		subject, _, _ := strings.Cut(t.summary, "\n")
		s.landed = append(s.landed, landing{agent.Note{Task: t.ID, Text: subject}, v.commit.Hash})
		if change, err := s.store.Read(t.change); err == nil {
			result.Proven, result.Proof = message.Proof(change.Message)
		}
	}
	if s.pr != nil && s.pr.proposes(t, v.status) {
		result.Status = event.Proposed
	}
	if !v.status.OK() {
		if s.keep(ctx, t); t.spare != "" {
			result.Detail += " The finished change of an earlier attempt is in " + t.spare
		}
	} else if t.held = false; result.Patch != "" && errors.Join(s.record.log.Drop(t.ID), s.record.log.Drop(t.spareName())) == nil {
		result.Patch = ""
	}
	s.record.emit(Event{Kind: event.TaskEnded, Task: t.ID, Attempt: result.Attempts, Result: new(*result)})
}

// keep saves a task's latest work as a patch, and returns it.
func (s *scheduler) keep(ctx context.Context, t *task) string {
	if t.change == "" {
		return ""
	}
	patches, err := s.store.Patches(context.WithoutCancel(ctx), t.change)
	var patch, name string
	if err == nil {
		patch = s.keys.Patch(patches[0])
		s.record.emit(Event{Kind: event.Diffed, Task: t.ID, Attempt: t.result.Attempts, Text: patch})
		name, err = s.record.log.Keep(t.ID, []byte(patch))
	}
	if err != nil {
		s.record.emit(Event{Kind: event.Warning, Task: t.ID, Text: fmt.Sprintf("no patch could be written (%v); the work is commit %s in swarm's store", err, t.change)})
		return patch
	}
	t.result.Patch = name
	return patch
}
