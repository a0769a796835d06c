package schedule

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// An agent that reaches a usage limit is paused for every task. A task goes to the next of
// its agents that is not paused, and waits if there is none. When only such tasks are left,
// the run waits for as long as one of them allows.

// An agent that does not say when its limit ends is tried again at growing intervals.
const (
	shortestRetry = 10 * time.Second
	longestRetry  = 15 * time.Minute
)

var cutShortByUsageLimit = &rules.Refusal{
	Reason: event.ReasonLimit,
	Detail: "A usage limit ended it before it was finished.",
	Final:  true,
}

// Pause is a usage limit of one agent.
type Pause struct {
	Agent   string
	Words   string // What the provider said.
	Until   time.Time
	Guessed bool // The provider named no time, so Until is only when to try again.

	since time.Time // When the agent last worked, or when its announced limit ends.
}

// Describe says in words how long the pause lasts, as seen at the time now.
func (p Pause) Describe(now time.Time) string {
	layout := "15:04:05 MST"
	if p.Until.Sub(now) > 12*time.Hour {
		layout = "Jan 2 15:04 MST"
	}
	if p.Guessed {
		return fmt.Sprintf("agent %s is at a usage limit, and is tried again at %s", p.Agent, p.Until.Format(layout))
	}
	return fmt.Sprintf("agent %s is at a usage limit until %s", p.Agent, p.Until.Format(layout))
}

// usageLimits is what the scheduler knows about usage limits.
type usageLimits struct {
	byAgent      map[string]Pause // The agents that have done no work since their last limit.
	stalledSince time.Time        // Since when usage limits have held up all work; zero if they do not.
	timer        time.Time        // The time of the latest timer.
	announced    time.Time        // The end of the latest wait that the user was told of.
}

// pausedTask is a task that waits only for a usage limit to end.
type pausedTask struct {
	task  *task
	pause Pause
}

// availableAgents returns the agents that could make a task's next attempt now, in order.
// If there is none, it returns the pause that ends first.
func (s *Scheduler) availableAgents(t *task) (agents []string, first Pause) {
	for _, name := range t.candidates() {
		// An attempt needs its reviewer as much as its agent.
		pause := s.limits.byAgent[name]
		if reviewer := s.limits.byAgent[s.config.Reviewer]; reviewer.Until.After(pause.Until) {
			pause = reviewer
		}
		switch {
		case !pause.Until.After(s.now):
			agents = append(agents, name)
		case first.Until.IsZero() || pause.Until.Before(first.Until):
			first = pause
		}
	}
	return agents, first
}

// usageLimitReached takes back an attempt that a usage limit has ended, at no cost.
func (s *Scheduler) usageLimitReached(t *task, limit UsageLimit) {
	pause := s.pauseAgent(limit, t.Wait)
	s.reportAttemptEnded(t, event.ReasonLimit,
		fmt.Sprintf("This attempt does not count, since %s: %s", pause.Describe(s.now), limit.Words))
	tr := t.current()
	attempt := t.attemptNumber()
	tr.charge = hitUsageLimit
	tr.refusal = cutShortByUsageLimit
	if earlier := t.earlier(); tr.hasWork() && earlier.Refusal == cutShortByUsageLimit {
		s.do(KeepPatch{Task: t.ID, Attempt: attempt, Commit: tr.change.Commit})
	}

	began := s.now.Add(-limit.Waited)
	if s.limits.stalledSince.IsZero() || began.Before(s.limits.stalledSince) {
		s.limits.stalledSince = began
	}
	if s.now.Sub(s.limits.stalledSince) > t.Wait {
		s.pauseTogether(t.candidates(), t.Wait)
	}
	if agents, first := s.availableAgents(t); len(agents) == 0 {
		s.report(event.Event{Kind: event.Notice, Task: t.ID, Text: first.Describe(s.now)})
	}
	s.waitAgain(t, waiting{})
}

// pauseAgent pauses the agent that has reached a limit, for a task that would wait so long.
func (s *Scheduler) pauseAgent(limit UsageLimit, wait time.Duration) Pause {
	pause, pausedBefore := s.limits.byAgent[limit.Agent]
	if !pausedBefore {
		pause.since = s.now
	}
	// This is negative during a long pause that the provider announced.
	lasted := s.now.Sub(pause.since)

	// A provider may keep naming a second or two, so even a named time grows with the wait.
	length := max(limit.After, min(lasted/4, longestRetry))
	if limit.After == 0 {
		length = min(max(lasted, shortestRetry), longestRetry, wait/4)
	}
	if until := s.now.Add(length); until.After(pause.Until) {
		pause = Pause{
			Agent:   limit.Agent,
			Words:   limit.Words,
			Until:   until,
			Guessed: limit.After == 0,
			since:   pause.since,
		}
	}
	if limit.After > time.Minute {
		// Such a time may be rounded down, so the retries after it start with the shortest interval.
		pause.since = pause.Until
	}
	s.limits.byAgent[limit.Agent] = pause
	return pause
}

// pauseTogether pauses all of a task's agents for at least so long, if none has done any work
// since its last limit. Agents that are slow to fail could otherwise take turns for ever.
func (s *Scheduler) pauseTogether(agents []string, length time.Duration) {
	for _, name := range agents {
		if _, paused := s.limits.byAgent[name]; !paused {
			return
		}
	}
	until := s.now.Add(length)
	for _, name := range agents {
		pause := s.limits.byAgent[name]
		if pause.Until.Before(until) {
			pause.Until = until
			pause.Guessed = true
			s.limits.byAgent[name] = pause
		}
	}
}

// agentWorked takes in an attempt that met no limit. One that was already under way when
// its agent was paused says nothing about that pause.
func (s *Scheduler) agentWorked(tr *try) {
	s.limits.stalledSince = time.Time{}
	if tr.origin == madeNow && !s.limits.byAgent[tr.agent].Until.After(s.now) {
		delete(s.limits.byAgent, tr.agent)
	}
}

// wakeWhenLifted sets the timer for when the first of the paused tasks can start.
func (s *Scheduler) wakeWhenLifted(paused []pausedTask) {
	if len(paused) == 0 {
		return
	}
	first := slices.MinFunc(paused, func(a, b pausedTask) int { return a.pause.Until.Compare(b.pause.Until) })
	if !first.pause.Until.Equal(s.limits.timer) {
		s.limits.timer = first.pause.Until
		s.do(SetTimer{At: first.pause.Until})
	}
}

// waitOrStop is for a run in which only paused tasks could start. It waits for the next
// limit to end, or stops the run if no task may wait for its own.
func (s *Scheduler) waitOrStop(paused []pausedTask) {
	if s.limits.stalledSince.IsZero() {
		s.limits.stalledSince = s.now
	}
	overdue := func(p pausedTask) time.Duration {
		return p.pause.Until.Sub(s.limits.stalledSince) - p.task.Wait
	}
	best := slices.MinFunc(paused, func(a, b pausedTask) int { return cmp.Compare(overdue(a), overdue(b)) })
	if overdue(best) > 0 {
		s.stopping = true
		s.do(StopForUsageLimit{Task: best.task.ID, Pause: best.pause, Overdue: overdue(best)})
		return
	}
	if !best.pause.Until.Equal(s.limits.announced) {
		s.limits.announced = best.pause.Until
		length := best.pause.Until.Sub(s.now).Round(time.Second)
		s.report(event.Event{
			Kind: event.Notice,
			Text: fmt.Sprintf("waiting %s: %s", length, best.pause.Describe(s.now)),
		})
	}
	s.wakeWhenLifted(paused)
}
