package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/terminal"
)

func TestAnOutsideAgentsOutputAppearsAtOnceAndSurvivesACancel(t *testing.T) {
	t.Parallel()
	s := newSite(t, sample)
	// The key comes in two writes, with time for a piece of output between them.
	agent := fmt.Sprintf("printf %s; sleep 0.5; echo %s step-$((40 + 2)); sleep 600", testKey[:12], testKey[12:])
	run := s.swarm("do", "Work", "--check", "true", "--command", agent)
	run.Env = append(run.Env, "OPENAI_API_KEY="+testKey)
	s.must(run.Start())
	show := func() string {
		out, _ := s.swarm("show", "work").Output() // It fails until the run has started.
		return string(out)
	}
	deadline := time.Now().Add(time.Minute)
	for !strings.Contains(show(), "step-42") && time.Now().Before(deadline) {
		time.Sleep(100 * time.Millisecond)
	}
	during := show()
	s.must(run.Process.Signal(os.Interrupt))
	_ = run.Wait() // It exits with 130.

	for _, shown := range []string{during, show()} {
		if strings.Count(shown, "step-42") != 1 || !strings.Contains(shown, "[redacted] step-42") {
			t.Errorf("want the output once, and no part of the key:\n%s", shown)
		}
	}
}

func TestFilesThatWereSetAsideOnAFullDiskAreNamed(t *testing.T) {
	if !ownMounts(t) {
		return
	}
	if !smallMounts {
		t.Skip("No disk can be filled here.")
	}
	s := newSite(t, sample)
	mountSmall(t, s.cache)
	// The first attempt fills the disk, so the second one fails for another reason.
	s.writeTasks(`check: "true"
agents: {default: {command: 'echo $SWARM_ATTEMPT > note; cat /dev/zero > filler.local; true'}}
tasks: [{id: a, goal: Note}]`)
	var report event.Report
	s.must(json.Unmarshal(s.watch(func(*os.Process, string) {}), &report))

	result := report.Tasks[0]
	if _, err := os.Stat(filepath.Join(result.SetAside, "note")); err != nil {
		t.Fatalf("%v; the result is %+v", err, result)
	}
	var summary bytes.Buffer
	terminal.Summary(&summary, &report)
	if !strings.Contains(summary.String(), result.SetAside) {
		t.Errorf("the summary does not name %s:\n%s", result.SetAside, &summary)
	}
}
