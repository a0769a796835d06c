package coordinator

import (
	"context"
	"errors"
	"slices"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// refused gives a task another attempt, if it has one left and someone to make it.
func (s *scheduler) refused(ctx context.Context, v verdict) {
	t, why := v.task, v.refusal
	finished := t.held
	if t.held = false; why.GaveUp {
		t.quitters = append(t.quitters, t.agent)
	}
	if len(t.candidates()) == 0 || t.approval != nil || why.Reason == event.ReasonBudget || t.counted() >= t.Limits.Attempts && len(t.doubts) == 0 {
		v.status, v.refusal = event.Failed, s.lastWord(ctx, t, why)
		s.end(ctx, v)
		return
	}
	if t.judged == why && !brokeOff(why) && waivable(why) {
		t.turned = turnedDown{t.change, why}
	}
	t.refusal, t.earlier = why, &agent.Earlier{Reason: why.Reason, Detail: why.Detail, Output: why.Output, Diff: s.keep(ctx, t)}
	if t.carries = finished && (why.Reason == event.ReasonConflict || failsCheck(why.Reason)); finished {
		// The next attempt may get less far, and its patch takes this one's place.
		t.spare, _ = s.record.log.Keep(t.spareName(), []byte(t.earlier.Diff))
	}
	s.record.emit(Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.result.Attempts, Reason: why.Reason, Text: why.Detail})
	t.state = idle
	s.yield(t)
	s.enqueue(t)
}

// turnedDown is a finished change, and why it was refused.
type turnedDown struct {
	change gitops.Hash
	why    *rules.Refusal
}

// brokeOff reports whether an attempt ended with no change to judge.
func brokeOff(why *rules.Refusal) bool {
	return why.Reason == event.ReasonGaveUp || why.Reason == event.ReasonAgent || why.Reason == event.ReasonLimit
}

// lastWord returns why a task has failed. If its last attempt broke off, an earlier
// refusal says what stood in the way, and that change is the one to keep.
func (s *scheduler) lastWord(ctx context.Context, t *task, end *rules.Refusal) *rules.Refusal {
	if t.turned.why == nil || !brokeOff(end) {
		return end
	}
	if t.change != t.turned.change {
		s.keep(ctx, t) // for the log
	}
	why := *t.turned.why
	t.change, t.judged, why.Detail = t.turned.change, t.turned.why, end.Detail+"\n"+why.Detail
	return &why
}

// candidates returns who may make the task's next attempt, in order; "" is its run command.
// A lost race is no reason to call the next agent, and none that gave up is asked again.
func (t *task) candidates() (names []string) {
	agents := []string{""}
	if t.Run == "" {
		agents = t.Agent[max(0, min(t.counted(), len(t.Agent)-1)):]
	}
	for _, name := range agents {
		if !slices.Contains(t.quitters, name) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func overBudget(t *task) verdict {
	v := verdict{task: t, status: event.Skipped, refusal: &rules.Refusal{Reason: event.ReasonBudget, Detail: "The run's budget was spent before its turn."}}
	if t.refusal != nil {
		v.status, v.refusal.Detail = event.Failed, "The run's budget was spent before it could be tried again. "+t.refusal.Detail
	}
	return v
}

// carry returns the files of a change that still merge with base, as a patch on
// it. A model need not type those again. If there is a fault, it has to.
func (s *scheduler) carry(ctx context.Context, change, base gitops.Hash) string {
	moved, err := s.store.Rebase(ctx, change, base, "Carried over\n")
	if conflict, ok := errors.AsType[*gitops.ConflictError](err); ok {
		c, _ := s.store.Read(change)
		rest := slices.DeleteFunc(s.pathsOf(change), func(name string) bool { return slices.Contains(conflict.Paths, name) })
		if len(rest) == 0 {
			return ""
		}
		if change, err = s.store.Graft(c.Parent, change, rest); err == nil {
			moved, err = s.store.Rebase(ctx, change, base, "Carried over\n")
		}
	}
	if err != nil || moved == base {
		return ""
	}
	patches, err := s.store.Patches(ctx, moved)
	if err != nil {
		return ""
	}
	return patches[0]
}
