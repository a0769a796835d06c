package coordinator

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// An agent that reaches a usage limit is paused for every task. A task goes to the
// next of its agents that is not, and with none it is parked. When only parked
// tasks are left, the run waits for as long as one of them allows.

// An agent that does not say when its limit lifts is tried at growing intervals.
const (
	firstTry = 10 * time.Second
	lastTry  = 15 * time.Minute
)

// pause is a usage limit of one agent.
type pause struct {
	agent, words string
	since, until time.Time
	guessed      bool // until is only when to try again
}

func (p pause) String() string {
	layout := "15:04:05 MST"
	if time.Until(p.until) > 12*time.Hour {
		layout = "Jan 2 15:04 MST"
	}
	when := p.until.Format(layout)
	if p.guessed {
		return fmt.Sprintf("agent %s is at a usage limit, and is tried again at %s", p.agent, when)
	}
	return fmt.Sprintf("agent %s is at a usage limit until %s", p.agent, when)
}

// pauses holds the agents that have done no work since their last limit. It is
// safe for concurrent use.
type pauses struct {
	mu      sync.Mutex
	byAgent map[string]pause
}

// begin pauses an agent, for a task that would wait so long.
func (ps *pauses) begin(l *quota.Limit, wait time.Duration) pause {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	now := time.Now()
	p, again := ps.byAgent[l.Agent]
	if !again {
		p.since = now
	}
	lasted := now.Sub(p.since)                    // below zero during a long pause
	after := max(l.After, min(lasted/4, lastTry)) // it may keep naming a second
	if l.After == 0 {
		after = min(max(lasted, firstTry), lastTry, wait/4)
	}
	if until := now.Add(after); until.After(p.until) {
		p = pause{agent: l.Agent, words: l.Words, since: p.since, until: until, guessed: l.After == 0}
	}
	if l.After > time.Minute { // such a time may be rounded down, so the tries after it start afresh
		p.since = p.until
	}
	if ps.byAgent == nil {
		ps.byAgent = map[string]pause{}
	}
	ps.byAgent[l.Agent] = p
	return p
}

// prolong pauses agents together, if none has done any work since its last limit.
// Agents that are slow to fail could otherwise take turns for ever.
func (ps *pauses) prolong(agents []string, d time.Duration) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if slices.ContainsFunc(agents, func(name string) bool { return ps.byAgent[name].agent == "" }) {
		return
	}
	for _, name := range agents {
		if p := ps.byAgent[name]; time.Until(p.until) < d {
			p.until, p.guessed = time.Now().Add(d), true
			ps.byAgent[name] = p
		}
	}
}

// worked notes an attempt that met no limit. One that was under way when a pause
// began says nothing about it.
func (ps *pauses) worked(agent string) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if !time.Now().Before(ps.byAgent[agent].until) {
		delete(ps.byAgent, agent)
	}
}

// of returns the pause of these agents that lifts last, or nil if none is paused.
func (ps *pauses) of(agents ...string) (last *pause) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, name := range agents {
		if p := ps.byAgent[name]; time.Now().Before(p.until) && (last == nil || p.until.After(last.until)) {
			last = &p
		}
	}
	return last
}

// available returns the agents that could make a task's next attempt now, in order.
// If there are none, it returns the pause that the task has to sit out.
func (s *scheduler) available(t *task) (agents []string, first *pause) {
	for _, name := range t.candidates() {
		if p := s.pauses.of(name, s.file.Review); p == nil {
			agents = append(agents, name)
		} else if first == nil || p.until.Before(first.until) {
			first = p
		}
	}
	if len(agents) > 0 {
		return agents, nil
	}
	return nil, first
}

// limited takes back an attempt that a usage limit has ended, at no cost.
func (s *scheduler) limited(ctx context.Context, v verdict) {
	t, p := v.task, s.pauses.begin(v.limit, v.task.Limits.Wait)
	if began := time.Now().Add(-v.limit.Waited); s.stalled.IsZero() || began.Before(s.stalled) {
		s.stalled = began
	}
	if time.Since(s.stalled) > t.Limits.Wait {
		s.pauses.prolong(t.candidates(), t.Limits.Wait)
	}
	text := fmt.Sprintf("This attempt does not count, since %s: %s", p, v.limit.Words)
	s.record.emit(Event{Kind: event.AttemptEnded, Task: t.ID, Attempt: t.result.Attempts, Reason: event.ReasonLimit, Text: text})
	if v.unfinished != "" && t.refusal == nil { // or else an earlier attempt has left more to go by
		t.change, t.carries = v.unfinished, true
		t.judged = &rules.Refusal{Reason: event.ReasonLimit, Detail: "A usage limit broke it off before it was finished.", Final: true}
		t.earlier = &agent.Earlier{Reason: t.judged.Reason, Detail: t.judged.Detail, Diff: s.keep(ctx, t)}
	}
	t.result.Attempts = t.began.attempts
	if _, p := s.available(t); p != nil {
		s.record.emit(Event{Kind: event.Notice, Task: t.ID, Text: p.String()})
	}
}

// park sets a task aside if it needs an agent and has none.
func (s *scheduler) park(t *task) bool {
	if t.held || t.approval != nil {
		return false
	}
	_, p := s.available(t)
	if p == nil {
		return false
	}
	s.yield(t)
	if s.parked[t] = *p; s.lifts.IsZero() || p.until.Before(s.lifts) {
		s.lifts = p.until
	}
	return true
}

// lifted fires when a parked task may be able to start.
func (s *scheduler) lifted() <-chan time.Time {
	if len(s.parked) == 0 {
		return nil
	}
	return time.After(time.Until(s.lifts))
}

func (s *scheduler) unpark() {
	for t := range s.parked {
		s.enqueue(t)
	}
	clear(s.parked)
	s.lifts = time.Time{}
}

// sitOut is for a run that has only parked tasks. It waits for the next limit to
// lift, or stops the run if no task would wait for its own.
func (s *scheduler) sitOut(ctx context.Context) {
	if s.stalled.IsZero() {
		s.stalled = time.Now()
	}
	var next *task
	overdue := func(t *task) time.Duration { return s.parked[t].until.Sub(s.stalled) - t.Limits.Wait }
	for t := range s.parked {
		if next == nil || overdue(t) < overdue(next) {
			next = t
		}
	}
	if overdue(next) > 0 {
		s.stop(&pausedError{pause: s.parked[next], wait: next.Limits.Wait, over: overdue(next), flags: next.scope.Flags})
		return
	}
	s.record.notice("waiting %s: %s", max(time.Until(s.parked[next].until), 0).Round(time.Second), s.parked[next])
	select {
	case <-ctx.Done():
	case <-s.lifted():
		s.unpark()
	}
}

// pausedError is a usage limit that outlasts limits.wait.
type pausedError struct {
	pause      pause
	wait, over time.Duration
	flags      bool // the task was given as flags, and none of them sets a limit
}

func (e *pausedError) Error() string {
	what := fmt.Sprintf("%s, which is beyond limits.wait (%s)", e.pause, e.wait)
	enough := (e.wait + e.over).Truncate(time.Hour) + time.Hour
	if e.pause.guessed {
		what = fmt.Sprintf("agent %s is still at a usage limit, and limits.wait (%s) leaves no time for another try", e.pause.agent, e.wait)
	}
	hint := "run it again once the limit has lifted"
	if !e.flags {
		hint += ", or give the tasks a second agent"
	}
	if !e.flags && enough <= 7*24*time.Hour {
		hint += fmt.Sprintf(", or let the run wait with limits: {wait: %.0fh}", enough.Hours())
	}
	return fmt.Sprintf("%s: %s\nhint: %s", what, e.pause.words, hint)
}
