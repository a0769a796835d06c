package sim

import (
	"flag"
	"fmt"
	"runtime"
	"strings"
	"testing"
)

var (
	firstSeed = flag.Uint64("sim.from", 1, "the first seed that TestRandomScenarios plays")
	seeds     = flag.Uint64("sim.seeds", 4000, "how many seeds TestRandomScenarios plays")
)

func TestRandomScenarios(t *testing.T) {
	shards := uint64(runtime.GOMAXPROCS(0))
	for shard := range shards {
		t.Run(fmt.Sprint("shard", shard), func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed + shard; seed < *firstSeed+*seeds; seed += shards {
				if len(Play(Random(seed), false).Violations) == 0 {
					continue
				}
				result := Play(Random(seed), true)
				t.Fatalf("seed %d: %s\n%+v\n%s\nTo replay it, pass -sim.from %[1]d -sim.seeds 1",
					seed, strings.Join(result.Violations, "; "), *Random(seed), result.Trace)
			}
		})
	}
}

func TestASeedAlwaysGivesTheSameEvents(t *testing.T) {
	for seed := range uint64(100) {
		first := Play(Random(seed), true)
		second := Play(Random(seed), true)
		if first.Trace != second.Trace {
			t.Fatalf("seed %d gave two different traces", seed)
		}
	}
}
