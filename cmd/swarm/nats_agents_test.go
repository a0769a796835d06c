package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestNATSUsageLimit(t *testing.T) {
	t.Parallel()
	w, shared := natsNew(t, nil), t.TempDir()
	w.worker("only", "--allow-write", shared)
	const file = `
limits: {attempts: 1}
sandbox: {write: %[1]s}
agents:
  default: {command: "mkdir %[1]s/$SWARM_TASK && echo Usage limit reached, try again in %[2]s && exit 1; touch $SWARM_TASK"}
tasks: [{id: in-%[2]s, goal: g}]`
	if task := w.run(fmt.Sprintf(file, shared, "1s")).exits(0).Tasks[0]; task.Attempts != 1 {
		t.Errorf("the task ended as %+v", task)
	}
	if report := w.run(fmt.Sprintf(file, shared, "4h")).exits(2); !strings.Contains(report.Error, "beyond limits.wait") {
		t.Errorf("the run ended as %+v", report)
	}
	w.landed("in-1s")
}

func TestNATSHoldsAnACPAgentToTheWorkersFlags(t *testing.T) {
	t.Parallel()
	w := natsNew(t, nil)
	w.worker("only")
	const file = `
limits: {attempts: 1}
agents:
  default:
    acp: |
      for id in 1 2 3; do
        read -r line; %s
        echo '{"jsonrpc":"2.0","id":'$id',"result":{"protocolVersion":1,"stopReason":"end_turn"}}'
      done
    sandbox: {%s}
` + natsOneTask
	for flag, file := range map[string]string{"--allow-network": fmt.Sprintf(file, "exit 1", ""), "--allow-env": fmt.Sprintf(file, "touch a", "env: REGION")} {
		if detail := w.run(file).exits(1).Tasks[0].Detail; !strings.Contains(detail, flag) {
			t.Errorf("%s is not named in: %s", flag, detail)
		}
	}
	w.run(fmt.Sprintf(file, "touch a", "")).exits(0)
	w.landed("one")
}
