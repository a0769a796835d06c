package remote

import (
	"cmp"
	"slices"
	"time"

	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/worker"
)

// What a worker can know of. The rest is the coordinator's to say.
var (
	workerPhases  = []event.Phase{event.SettingUp, event.Working, event.Verifying, event.Reviewing}
	workerRoles   = []event.Role{event.Prompt, event.Reply, event.Call, event.Response}
	workerSteps   = []event.Step{event.Setup, event.Command, event.Red, event.Green, event.Break, event.OldTests, event.Check}
	workerReasons = []event.Reason{
		event.ReasonOwnership, event.ReasonNoRed, event.ReasonNoGreen, event.ReasonBrokeTests, event.ReasonTooLarge, event.ReasonSecret,
		event.ReasonGaveUp, event.ReasonCheck, event.ReasonWeakTest, event.ReasonLostTests, event.ReasonReview, event.ReasonConflict, event.ReasonSetup, event.ReasonAgent, event.ReasonLimit, event.ReasonBudget,
	}
)

const (
	maxName  = 200
	maxPath  = 4096
	maxUsage = 1e9 // in one reply, so that no total overflows
)

// sift returns the part of an event that a worker may state, cut to fit a
// message. It names no task.
func sift(e *event.Event) (kept event.Event, ok bool) {
	if e == nil {
		return kept, false
	}
	kept = event.Event{Kind: e.Kind, Agent: clip.Middle(e.Agent, maxName), Text: clip.Middle(e.Text, maxText)}
	switch e.Kind {
	case event.Warning:
		kept.Path = clip.Middle(e.Path, maxPath)
		ok = true
	case event.Notice, event.Acted, event.Printed:
		ok = true
	case event.PhaseBegan:
		kept.Phase, ok = e.Phase, slices.Contains(workerPhases, e.Phase)
	case event.Said:
		kept.Role, kept.Name, kept.OK, ok = e.Role, clip.Middle(e.Name, maxName), e.OK, slices.Contains(workerRoles, e.Role)
	case event.Ran:
		kept.Name, kept.OK, kept.OfCheck, ok = e.Name, e.OK, e.OfCheck, slices.Contains(workerSteps, e.Name)
	case event.Spent:
		u := e.Usage
		kept.Usage = event.Usage{InputTokens: bound(u.InputTokens), CachedTokens: bound(u.CachedTokens), OutputTokens: bound(u.OutputTokens), Cost: bound(u.Cost)}
		ok = true
	}
	return kept, ok
}

func bound[N int | float64](n N) N { return min(max(n, 0), maxUsage) }

// siftLimit is sift for a usage limit, which may be nil. A worker can pause only
// the agents that it was asked to call.
func siftLimit(l *quota.Limit, job worker.Job) *quota.Limit {
	if l == nil || l.Agent == "" || l.Agent != doer(job) && l.Agent != job.File.Review {
		return nil
	}
	within := func(d time.Duration) time.Duration { return min(max(d, 0), quota.Never) }
	return &quota.Limit{Agent: l.Agent, Words: clip.Middle(l.Words, maxText/8), After: within(l.After), Waited: within(l.Waited)}
}

// siftRefusal is sift for a refusal, which may be nil.
func siftRefusal(r *rules.Refusal) *rules.Refusal {
	if r == nil {
		return nil
	}
	kept := &rules.Refusal{Reason: r.Reason, Detail: cmp.Or(clip.Middle(r.Detail, maxText/8), "The worker gave no reason."), Output: clip.Middle(r.Output, maxText)}
	kept.Final, kept.GaveUp = r.Final, r.GaveUp
	if !slices.Contains(workerReasons, r.Reason) {
		kept.Reason = event.ReasonAgent
	}
	return kept
}
