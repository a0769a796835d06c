// Package sim tests the scheduler and the queue in a made-up world, in virtual time.
//
// A seed fixes a [Scenario]: a graph of tasks, agents with their faults, a check that may be
// flaky, a server that may refuse or not answer, and a colleague who pushes, reverts, breaks the
// branch and force-pushes. [Play] runs the real core through a few troubled runs, some of which
// are killed, and then through a calm one. All the while it asserts the promises in judge.go.
//
// The same seed always gives the same events, so a failure can be replayed and read.
package sim

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// Result is what came of playing a scenario.
type Result struct {
	Violations []string
	Trace      string // Every event and action, if that was asked for.

	// These describe the last run.
	Took   time.Duration
	Checks int
	Starts int
}

// Play plays a scenario. With trace, the result tells all that happened.
func Play(scenario *Scenario, trace bool) Result {
	w := newWorld(scenario, trace)
	for _, trouble := range scenario.Troubled {
		w.playRun(trouble)
	}
	last := w.playRun(Trouble{})
	w.judgeCalmRun(last)
	return Result{
		Violations: w.violations,
		Trace:      w.trace.String(),
		Took:       w.now.Sub(last.began),
		Checks:     last.checks,
		Starts:     last.starts,
	}
}

// world is all that outlives a run.
type world struct {
	*Scenario
	dice *rand.Rand

	now    time.Time
	agenda agenda

	branches []*remoteBranch
	commits  map[string]*commit // By hash.
	works    map[string]*work   // By hash.
	saved    map[string]*work   // The saved change of each task.
	passed   map[string]bool    // The trees on which the check has passed.
	flaked   map[string]bool    // The trees on which the flaky check has had its one failure.
	// limitedUntil says, by agent, when its usage limit ends.
	limitedUntil map[string]time.Time

	tracing    bool
	trace      strings.Builder
	violations []string
}

// Epoch is when every scenario begins.
var Epoch = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

func newWorld(scenario *Scenario, trace bool) *world {
	w := &world{
		Scenario:     scenario,
		dice:         rand.New(rand.NewPCG(scenario.Seed, 2)),
		now:          Epoch,
		commits:      map[string]*commit{},
		works:        map[string]*work{},
		saved:        map[string]*work{},
		passed:       map[string]bool{},
		flaked:       map[string]bool{},
		limitedUntil: map[string]time.Time{},
		tracing:      trace,
	}
	for i := range scenario.Branches {
		root := w.newCommit(nil, newTree(len(scenario.Tasks)))
		w.branches = append(w.branches, &remoteBranch{name: branchName(i), tip: root})
	}
	return w
}

func branchName(i int) string {
	return fmt.Sprint("branch", i)
}

// note adds a line to the trace.
func (w *world) note(who string, what fmt.Stringer) {
	if w.tracing {
		fmt.Fprintf(&w.trace, "%8.3f %-9s %s\n", w.now.Sub(Epoch).Seconds(), who, what)
	}
}

// text is a line of the trace that needs no formatting.
type text string

func (t text) String() string { return string(t) }

func (w *world) violated(format string, args ...any) {
	violation := fmt.Sprintf(format, args...)
	w.violations = append(w.violations, violation)
	w.note("VIOLATION", text(violation))
}

// around returns a duration that differs from d by up to the scenario's jitter.
func (w *world) around(d time.Duration) time.Duration {
	return time.Duration(float64(d) * (1 + w.Jitter*(2*w.dice.Float64()-1)))
}

// after puts something on the agenda.
func (w *world) after(d time.Duration, do func()) *appointment {
	w.agenda.added++
	a := &appointment{at: w.now.Add(d), order: w.agenda.added, do: do}
	heap.Push(&w.agenda, a)
	return a
}

// step moves time on to the next appointment, and keeps it. It reports false if there is none.
func (w *world) step() bool {
	for w.agenda.Len() > 0 {
		a := heap.Pop(&w.agenda).(*appointment)
		if a.do != nil {
			w.now = a.at
			do := a.do
			a.cancel()
			do()
			return true
		}
	}
	return false
}

// appointment is something that happens at a virtual time.
type appointment struct {
	at    time.Time
	order int    // It breaks ties, so that a replay is exact.
	do    func() // Nil once it has been kept or cancelled.
}

func (a *appointment) cancel() {
	if a != nil {
		a.do = nil
	}
}

// agenda is a heap of appointments, the earliest first.
type agenda struct {
	items []*appointment
	added int
}

func (a *agenda) Len() int      { return len(a.items) }
func (a *agenda) Swap(i, j int) { a.items[i], a.items[j] = a.items[j], a.items[i] }
func (a *agenda) Push(x any)    { a.items = append(a.items, x.(*appointment)) }

func (a *agenda) Less(i, j int) bool {
	if a.items[i].at.Equal(a.items[j].at) {
		return a.items[i].order < a.items[j].order
	}
	return a.items[i].at.Before(a.items[j].at)
}

func (a *agenda) Pop() any {
	last := a.items[len(a.items)-1]
	a.items = a.items[:len(a.items)-1]
	return last
}
