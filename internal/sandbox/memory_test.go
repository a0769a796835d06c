package sandbox

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// hold returns a script that fills so many MiB, and holds them until it is killed.
// Its dd cannot write, since nothing reads the pipe.
func hold(mebibytes int) string {
	return fmt.Sprintf("dd if=/dev/zero bs=%d count=1 | sleep 600", mebibytes<<20)
}

func TestACommandOverTheMemoryLimitIsKilled(t *testing.T) {
	eachAndOff(t, func(w *world) {
		w.policy.Memory = 32 << 20
		box := w.open()
		for name, script := range map[string]string{
			"one process":    hold(48) + "; echo survived",
			"their sum":      hold(20) + " & " + hold(20),
			"with no parent": "(" + hold(48) + " &); sleep 600",
		} {
			result := w.run(box, Command{Script: script, Timeout: time.Minute})
			namesLimit := strings.Contains(result.String(), "limits.memory (32MiB)")
			if result.OK() || result.TimedOut || !namesLimit || strings.Contains(result.Output, "survived") {
				w.Errorf("%s: %s", name, result)
			}
		}
		if result := w.run(box, Command{Script: "exit 3"}); result.OverMemory || result.Code != 3 {
			w.Errorf("the next command: %s", result)
		}
	})
}

func TestOnlyTheLargestCommandIsKilled(t *testing.T) {
	each(t, func(w *world) {
		w.policy.Memory = 32 << 20
		box := w.open()
		small, _, err := box.Background(w.Context(), Command{Script: hold(8)})
		w.must(err)
		if result := w.run(box, Command{Script: hold(48), Timeout: time.Minute}); !result.OverMemory {
			w.Errorf("the large command: %s", result)
		}
		w.works(box, fmt.Sprintf("kill -0 %d && echo alive", small), "alive")
	})
}
