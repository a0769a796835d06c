package coordinator_test

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

// gated makes each check of a tree that has the file wait, and returns what lets them go.
func (w *world) gated(t *testing.T, file string) (open func()) {
	gate := t.TempDir()
	w.file.Check = fmt.Sprintf("until test ! -e %s -o -e %s/open; do sleep 0.01; done; %s", file, gate, w.file.Check)
	w.file.Sandbox.Read = []string{gate}
	return func() { must(0, os.WriteFile(gate+"/open", nil, 0o600)) }
}

// onQueued calls do when a task's change is queued.
func onQueued(id string, do func()) func(coordinator.Event) {
	return func(e coordinator.Event) {
		if e.Phase == event.Queued && e.Task == id {
			do()
		}
	}
}

func TestAChainIsBuiltWhileItsStartIsChecked(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	open := w.gated(t, "a")
	w.task(spec{ID: "a", Owns: []string{"a"}, Run: "echo 1 > a"})
	w.task(spec{ID: "turn", Owns: []string{"a"}, Run: "echo $(($(cat a) + 1)) > a"})
	w.task(spec{ID: "idle", Needs: []string{"a"}, Run: "true"})
	w.task(spec{ID: "last", Needs: []string{"turn"}, Owns: []string{"a", "b"}, Run: "mv a b"})
	report := must(w.run(t.Context(), onQueued("last", open)))
	if !report.OK() || w.read("b") != "2\n" || strings.Join(w.landed(), " ") != "a turn last" {
		t.Errorf("%+v", report.Tasks)
	}
}

func TestWhatWasBuiltOnARedChangeIsMadeAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	open, thinking := w.gated(t, "a"), make(chan struct{})
	w.task(spec{ID: "a", Run: "test $SWARM_ATTEMPT = 1 && echo BROKEN > a || echo good > a"})
	w.task(spec{ID: "copy", Needs: []string{"a"}, Run: "tr A-Z a-z < a > copy"})
	w.task(spec{ID: "picky", Needs: []string{"a"}, Run: "grep good a > picky"})
	w.task(spec{ID: "slow", Needs: []string{"a"}}, shell(""))
	w.model.Script("slow",
		[]scripted.Step{scripted.After(sync.OnceFunc(func() { close(thinking) }), shell("sleep 600"))},
		[]scripted.Step{shell("cp a slow"), scripted.Call("finish", "summary", "Copy")})
	for i := range w.file.Tasks[1:] {
		w.file.Tasks[i+1].Limits.Attempts = 1
	}
	report := must(w.run(t.Context(), onQueued("copy", func() {
		go func() {
			<-thinking
			open()
		}()
	})))
	for _, r := range report.Tasks[1:] {
		if r.Status != event.Landed || r.Attempts != 1 || w.read(r.ID) != "good\n" {
			t.Errorf("%+v wrote %q", r, w.read(r.ID))
		}
	}
}

func TestAChainThatWaitsIsPickedUpOnlyIfItsStartIs(t *testing.T) {
	t.Parallel()
	for anew, conversations := range map[bool]int{false: 1, true: 2} {
		w := newWorld(t, aFile)
		open := w.gated(t, "a")
		w.task(spec{ID: "a", Run: "echo $$ $(od -N8 -An /dev/urandom) > a"})
		w.task(spec{ID: "b", Needs: []string{"a"}}, shell("cp a b"))
		w.file.Agents["b"] = tasks.Agent{Command: "cp a b"}
		ctx, interrupt := context.WithCancel(t.Context())
		made := 0
		count := func(e coordinator.Event) {
			if e.Task == "b" && e.Phase == event.Working {
				made++
			}
		}
		_, _ = w.run(ctx, func(e coordinator.Event) {
			count(e)
			onQueued("b", interrupt)(e)
		})
		if open(); anew {
			w.again = []string{"a"}
		}
		if report := must(w.run(t.Context(), count)); !report.OK() || w.read("a") != w.read("b") || made != conversations {
			t.Errorf("with a made anew (%v), b was made %d times: %+v", anew, made, report.Tasks)
		}
	}
}

func TestWhatWasBuiltOnARefusedPushIsKeptWithIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	open, hook := w.gated(t, "a"), string(w.remote)+"/hooks/pre-receive"
	must(0, w.remote.Write(scratch.Files{"hooks/pre-receive": "#!/bin/sh\nexit 1\n"}))
	w.task(spec{ID: "a", Run: "echo 1 > a"})
	w.task(spec{ID: "b", Needs: []string{"a"}, Run: "cp a b"})
	if report := must(w.run(t.Context(), onQueued("b", open))); report.Tasks[0].Reason != event.ReasonPush || report.Tasks[1].Status != event.Skipped {
		t.Fatalf("%+v", report.Tasks)
	}
	must(0, os.Remove(hook))
	if report := must(w.run(t.Context(), nil)); !report.OK() || report.Tasks[1].Attempts != 0 || w.read("b") != "1\n" {
		t.Errorf("%+v", report.Tasks)
	}
}

func TestWhatStillMergesIsNotTypedAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	w.task(spec{ID: "a"}, shell(""))
	finish := scripted.Call("finish", "summary", "Add")
	script := w.model.Script("a",
		[]scripted.Step{scripted.After(func() { w.appendElsewhere("list", "theirs") }, shell("echo first, mine > list; seq 9 > long")), finish},
		[]scripted.Step{shell("echo mine >> list"), finish})
	report := must(w.run(t.Context(), nil))
	if prompt := script.Requests()[2].Prompt; !report.OK() || w.read("long") == "" || !strings.Contains(prompt, "in your worktree already") {
		t.Errorf("%+v after\n%s", report.Tasks, prompt)
	}
}

func TestChecksBoundsTestsAndChecksTogether(t *testing.T) {
	t.Parallel()
	w, shared := newWorld(t, aFile), t.TempDir()
	use := fmt.Sprintf("mkdir %[1]s/busy || touch %[1]s/clash; sleep 0.1; rmdir %[1]s/busy", shared)
	w.file.Check, w.file.Checks, w.file.Sandbox.Write = use, 1, []string{shared}
	for _, id := range []string{"a", "b", "c"} {
		w.task(spec{ID: id, Run: "touch $SWARM_TASK", Test: use + "; test -e " + id})
	}
	report := must(w.run(t.Context(), nil))
	if _, err := os.Stat(shared + "/clash"); err == nil || !report.OK() {
		t.Errorf("%+v", report.Tasks)
	}
}

func TestABranchThatOutrunsTheCheckEndsTheRun(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	w.task(spec{ID: "a", Run: "touch a"})
	report, err := w.run(t.Context(), func(e coordinator.Event) {
		if e.Kind == event.CheckStarted {
			w.appendElsewhere("list", "more")
		}
	})
	if a := report.Tasks[0]; err == nil || !strings.Contains(err.Error(), "--land pr") || a.Patch == "" {
		t.Errorf("%v: %+v", err, a)
	}
}
