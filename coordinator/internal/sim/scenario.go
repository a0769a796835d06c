package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// Scenario is all that is fixed about a simulated world.
type Scenario struct {
	Seed     uint64
	Tasks    []Task
	Branches int

	Workers  int
	Checks   int
	Cores    int
	AllowRed bool

	CheckTime time.Duration
	CheckCPU  time.Duration
	GitTime   time.Duration // How long a fetch, a push or a rebase takes.
	Jitter    float64       // By what share of itself any duration may vary.

	FlakyTrees      float64 // The share of trees on which the check fails once for no reason.
	NamesCulprit    bool    // A failed check names the file that is at fault.
	CheckWritesFile bool    // The check leaves a file behind, and so do some agents.

	Troubled []Trouble // The runs before the last, calm one.
}

// Task is a task and the way in which its agent behaves.
type Task struct {
	ID     string
	Branch int
	Needs  []int
	Agents []string // Empty for a command, which costs nothing.
	Time   time.Duration
	Fault  Fault

	// Line is the number, from 1, of a shared line that the task rewrites. Two changes to one
	// line conflict, unless one was built on the other.
	Line int
	// OwnsLine makes it take turns with the other owners of that line. Otherwise they race.
	OwnsLine bool
	// Half is 1 or 2 if the task is one half of a pair that passes the check only apart.
	Half int
	// Stable makes every attempt give the same change.
	Stable bool
	// Forbidden makes the server refuse any push with its change.
	Forbidden bool
}

// Fault is what goes wrong in a task's attempts.
type Fault int

// The faults. A task with one of the first five ends in a sound change.
const (
	NoFault     Fault = iota
	FailsOnce         // Its first attempt is refused by the worker.
	RedOnce           // Its first change fails the check.
	ChangesNone       // It has nothing to change.
	FixesTip          // Its change fixes what a colleague has broken.
	AlwaysRed
	AlwaysFails
	GivesUp
)

// Trouble is what goes wrong around one run.
type Trouble struct {
	Colleague []Deed
	// KillAfter and InterruptAfter end the run early, unless they are zero.
	KillAfter      time.Duration
	InterruptAfter time.Duration
	BudgetAfter    time.Duration // When the budget is spent, unless it is zero.

	ServerRefusesAll bool
	AwayFrom         time.Duration // When the server stops answering, and
	AwayFor          time.Duration // for how long.
	UsageLimits      float64       // The share of attempts that run into a new usage limit.
}

// Deed is something that a colleague does during a run.
type Deed struct {
	After time.Duration
	Kind  DeedKind
}

// DeedKind is what a colleague does.
type DeedKind int

// What a colleague may do.
const (
	PushesUnrelated DeedKind = iota
	RewritesLine
	Reverts
	ForcePushes
	BreaksTip
	FixesBreak
	LandsTask // Another run of the same file lands a task first.
	deedKinds
)

// sharedLines is how many lines tasks can compete for.
const sharedLines = 2

// Random returns the scenario of a seed.
func Random(seed uint64) *Scenario {
	d := dice{rand.New(rand.NewPCG(seed, 1))}
	s := &Scenario{
		Seed:            seed,
		Branches:        oneOf(d, 1, 1, 1, 2),
		Workers:         oneOf(d, 1, 2, 4, 8),
		Checks:          oneOf(d, 1, 2, 4, 8),
		Cores:           oneOf(d, 2, 8, 32),
		AllowRed:        d.chance(0.1),
		CheckTime:       oneOf(d, 50*time.Millisecond, time.Second, 5*time.Second),
		GitTime:         oneOf(d, 10*time.Millisecond, 300*time.Millisecond),
		Jitter:          0.5,
		FlakyTrees:      oneOf(d, 0, 0, 0.3),
		NamesCulprit:    d.chance(0.5),
		CheckWritesFile: d.chance(0.1),
	}
	s.CheckCPU = oneOf(d, s.CheckTime/100, s.CheckTime, 4*s.CheckTime)
	s.addRandomTasks(d)
	for range oneOf(d, 0, 1, 1, 2) {
		s.Troubled = append(s.Troubled, s.randomTrouble(d))
	}
	return s
}

func (s *Scenario) addRandomTasks(d dice) {
	needsShare := oneOf(d, 0, 0.3, 0.7, 1)
	linesShare := oneOf(d, 0, 0.2, 0.6)
	faultShare := oneOf(d, 0, 0.15, 0.4)
	forbiddenShare := oneOf(d, 0, 0, 0, 0.15)
	count := 2 + d.IntN(11)
	if d.chance(0.03) {
		// Some of the policy shows only in a crowd.
		count = 15 + d.IntN(20)
		s.Workers = 16
		s.Checks = 16
	}
	for i := range count {
		t := Task{
			ID:        fmt.Sprint("t", i),
			Branch:    d.IntN(s.Branches),
			Agents:    oneOf(d, nil, []string{"first"}, []string{"first"}, []string{"first", "second"}),
			Time:      oneOf(d, 20*time.Millisecond, time.Second, 4*time.Second),
			Stable:    d.chance(0.4),
			Forbidden: d.chance(forbiddenShare),
		}
		if d.chance(faultShare) {
			t.Fault = oneOf(d, FailsOnce, RedOnce, RedOnce,
				RedOnce, ChangesNone, FixesTip, AlwaysRed, AlwaysFails, GivesUp)
		}
		if d.chance(linesShare) {
			t.Line = 1 + d.IntN(sharedLines)
			t.OwnsLine = d.chance(0.7)
		}
		for range oneOf(d, 1, 1, 2, 3) {
			need := i - 1 - d.IntN(4)
			if need >= 0 && s.Tasks[need].Branch == t.Branch &&
				!slices.Contains(t.Needs, need) && d.chance(needsShare) {
				t.Needs = append(t.Needs, need)
			}
		}
		s.Tasks = append(s.Tasks, t)
	}
	if d.chance(0.3) {
		pair := d.Perm(len(s.Tasks))
		s.Tasks[pair[0]].Half = 1
		s.Tasks[pair[1]].Half = 2
	}
}

func (s *Scenario) randomTrouble(d dice) Trouble {
	// This is roughly how long a run lasts, so that most troubles fall within it.
	span := time.Duration(len(s.Tasks)) * (time.Second + s.CheckTime) / 2
	moment := func() time.Duration { return 1 + time.Duration(d.Int64N(int64(span))) }

	t := Trouble{ServerRefusesAll: d.chance(0.1), UsageLimits: oneOf(d, 0, 0, 0, 0.3)}
	for range oneOf(d, 0, 1, 3, 6) {
		deed := Deed{After: moment(), Kind: DeedKind(d.IntN(int(deedKinds)))}
		t.Colleague = append(t.Colleague, deed)
		if deed.Kind == BreaksTip {
			t.Colleague = append(t.Colleague, Deed{After: deed.After + moment()/2, Kind: FixesBreak})
		}
	}
	switch d.IntN(10) {
	case 0, 1, 2:
		t.KillAfter = moment()
	case 3:
		t.InterruptAfter = moment()
	case 4:
		t.BudgetAfter = moment()
	}
	if d.chance(0.15) {
		t.AwayFrom = moment()
		t.AwayFor = oneOf(d, 3*time.Second, time.Minute, time.Hour)
	}
	return t
}

type dice struct{ *rand.Rand }

func (d dice) chance(share float64) bool {
	return d.Float64() < share
}

func oneOf[T any](d dice, choices ...T) T {
	return choices[d.IntN(len(choices))]
}
