package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/removals"
)

// landing is a change that the run has pushed.
type landing struct {
	note   agent.Note
	commit gitops.Hash
}

// message returns that of the commit by which a task's change lands. Its trailers
// are the coordinator's word, not a worker's.
func (s *scheduler) message(t *task) string {
	change, _ := s.store.Read(t.change) // the queue will meet the same error
	t.summary, t.judged, t.reviewed = s.keys.Text(message.Summary(change.Message)), nil, t.approval == nil
	notes := message.NotesOf(change.Message)
	t.result.Proven, t.result.Proof = notes.Proven, notes.Proof
	return s.keys.Text(message.Landing{Task: t.Task, Summary: t.summary, Trailers: s.file.Trailers, Agent: notes.Agent, Waived: t.waived}.String())
}

// end settles a task, and passes the news to those that wait for it.
func (s *scheduler) end(ctx context.Context, v verdict) {
	s.settle(ctx, v)
	s.active = slices.DeleteFunc(s.active, func(other *task) bool { return other == v.task })
	s.yield(v.task)
	s.wake(v.task)
}

// settle writes a task's result.
func (s *scheduler) settle(ctx context.Context, v verdict) {
	t, result := v.task, &v.task.result
	t.state, t.after, t.earlier = ended, nil, nil
	result.Status, result.Commit, result.Usage = v.status, string(v.commit.Hash), s.record.usage(t.ID)
	if v.refusal != nil {
		result.Reason, result.Detail = v.refusal.Reason, s.keys.Text(t.explain(v.refusal))
	}
	if v.status == event.Landed {
		result.Detail = s.keys.Text(removals.Describe(s.store, v.commit.Hash))
		subject, _, _ := strings.Cut(t.summary, "\n")
		s.landed = append(s.landed, landing{agent.Note{Task: t.ID, Text: subject}, v.commit.Hash})
	} else {
		t.summary, result.Proven, result.Proof = message.Summary(v.commit.Message), false, ""
	}
	if s.pr != nil && s.pr.proposes(t, v.status) {
		result.Status = event.Proposed
	}
	if !v.status.OK() {
		s.keepAll(ctx, v)
	} else if t.held = false; result.Patch != "" && errors.Join(s.record.log.Drop(t.ID), s.record.log.Drop(t.spareName())) == nil {
		result.Patch = ""
	}
	s.record.emit(Event{Kind: event.TaskEnded, Task: t.ID, Attempt: result.Attempts, Result: new(*result)})
}

// keepAll saves the work of a task that has not succeeded. A change that was
// judged, and not merely broken off, is also kept for approval.
func (s *scheduler) keepAll(ctx context.Context, v verdict) {
	t := v.task
	patch := s.keep(ctx, t)
	if t.spare != "" {
		t.result.Detail += "\nThe finished change of an earlier attempt is in " + t.spare
	}
	if patch == "" || v.status == event.Skipped || s.stopped {
		return // nobody is to approve a change that cannot be shown
	}
	if err := s.keepForApproval(t); err != nil {
		s.record.emit(Event{Kind: event.Warning, Task: t.ID, Text: "the change cannot be approved later: " + err.Error()})
		return
	}
	t.result.Approvable = t.judged == nil && v.status == event.Cancelled || t.judged != nil && waivable(t.judged)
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
