package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// workload is a run whose least possible time, its floor, can be computed.
type workload struct {
	name     string
	tasks    int
	workers  int
	check    time.Duration
	busy     bool // The check fills every core.
	redEvery int  // Every so many tasks, the first attempt fails the check.
	chains   int  // The tasks form this many chains.
}

var workloads = []workload{
	{name: "waves", tasks: 64, workers: 16, check: time.Second},
	{name: "waves-slow", tasks: 64, workers: 16, check: 3 * time.Second},
	{name: "burst-slow", tasks: 16, workers: 16, check: 3 * time.Second},
	{name: "chain", tasks: 24, workers: 8, check: 3 * time.Second, chains: 4},
	{name: "red", tasks: 48, workers: 16, check: 3 * time.Second, redEvery: 6},
	{name: "rarely-red", tasks: 48, workers: 16, check: 3 * time.Second, redEvery: 40},
	{name: "red-busy", tasks: 48, workers: 16, check: 3 * time.Second, redEvery: 12, busy: true},
}

func (w workload) scenario(seed uint64) *Scenario {
	d := rand.New(rand.NewPCG(seed, 3))
	s := &Scenario{
		Seed:      seed,
		Branches:  1,
		Workers:   w.workers,
		Checks:    w.workers,
		Cores:     2,
		CheckTime: w.check,
		CheckCPU:  w.check / 200,
		GitTime:   50 * time.Millisecond,
		Jitter:    0.02,
	}
	if w.busy {
		s.CheckCPU = 2 * w.check
	}
	for i := range w.tasks {
		t := Task{ID: fmt.Sprint("t", i), Time: time.Second + time.Duration(d.Int64N(int64(2*time.Second)))}
		if w.redEvery > 0 && i%w.redEvery == 0 {
			t.Fault = RedOnce
		}
		if w.chains > 0 {
			t.Time = 2 * time.Second
		}
		if w.chains > 0 && i >= w.chains {
			t.Needs = []int{i - w.chains}
		}
		s.Tasks = append(s.Tasks, t)
	}
	return s
}

// floor packs the tasks onto the workers in order, and adds one check. A task whose first attempt
// is red takes two attempts and a check.
func (w workload) floor(s *Scenario) time.Duration {
	if w.chains > 0 {
		return time.Duration(w.tasks/w.chains)*s.Tasks[0].Time + w.check
	}
	ends := make([]time.Duration, w.workers)
	for _, t := range s.Tasks {
		slices.Sort(ends)
		ends[0] += t.Time
		if t.Fault == RedOnce {
			ends[0] += t.Time + w.check
		}
	}
	return slices.Max(ends) + w.check
}

// BenchmarkPolicy reports how close the policy comes to the floor, in virtual time, and how many
// checks it takes. Each iteration plays another seed, so the figures are means.
func BenchmarkPolicy(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			var ratios, worst float64
			var checks int
			var seed uint64
			for b.Loop() {
				seed++
				s := w.scenario(seed)
				result := Play(s, false)
				if len(result.Violations) > 0 {
					b.Fatalf("seed %d: %q", seed, result.Violations)
				}
				ratio := result.Took.Seconds() / w.floor(s).Seconds()
				ratios += ratio
				worst = max(worst, ratio)
				checks += result.Checks
			}
			b.ReportMetric(ratios/float64(seed), "x-floor")
			b.ReportMetric(worst, "worst-x-floor")
			b.ReportMetric(float64(checks)/float64(seed), "checks")
		})
	}
}

func TestAChangeThatAlwaysFailsCostsFewChecks(t *testing.T) {
	s := workload{tasks: 1, workers: 4, check: time.Second}.scenario(1)
	s.Tasks[0].Fault = AlwaysRed
	s.Tasks[0].Stable = true
	// The tip is checked once. The first attempt fails twice and has the tip checked again, and
	// each of the other two brings the same tree, which fails once more.
	if result := Play(s, true); result.Checks != 6 || result.Starts != 3 {
		t.Errorf("%d attempts took %d checks:\n%s", result.Starts, result.Checks, result.Trace)
	}
}
