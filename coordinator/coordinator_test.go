package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sample/scripted"
)

var aFile = scratch.Files{"list": "first\n"}

func TestTheLongestChainGoesFirst(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	w.file.Workers = 1
	for _, s := range []spec{{ID: "alone"}, {ID: "tail", Needs: []string{"head"}}, {ID: "head"}} {
		s.Run = "touch $SWARM_TASK"
		w.task(s)
	}
	if report := must(w.run(t.Context(), nil)); w.landed()[0] != "head" || !report.OK() {
		t.Errorf("landed %q", w.landed())
	}
}

func TestOwnersTakeTurnsInFileOrder(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	w.task(spec{ID: "slow", Owns: []string{"other"}, Run: "touch other"})
	w.task(spec{ID: "bad", Owns: []string{"bad"}, Run: "false"})
	w.task(spec{ID: "first", Owns: []string{"other", "list"}, Run: "echo one >> list"})
	w.task(spec{ID: "skipped", Owns: []string{"list"}, Needs: []string{"bad"}, Run: "echo never >> list"})
	w.task(spec{ID: "last", Owns: []string{"list"}, Needs: []string{"needed"}, Run: "echo three >> list"})
	w.task(spec{ID: "needed", Owns: []string{"list"}, Run: "echo two >> list"})
	must(w.run(t.Context(), nil))
	if got, want := w.read("list"), "first\none\ntwo\nthree\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLosersOfARaceTakeTurnsForFree(t *testing.T) {
	t.Parallel()
	const n = 5
	w, allRunning := newWorld(t, aFile), together(n)
	w.file.Workers = n
	for i := range n {
		s := spec{ID: fmt.Sprint("t", i), Extends: []string{"list"}}
		s.Limits.Attempts = 1
		w.task(s, shell(""))
		add, finish := shell("sed -i 's/$/ t%d/' list", i), scripted.Call("finish", "summary", "Add")
		w.model.Script(s.ID, []scripted.Step{scripted.After(allRunning, add), finish}, []scripted.Step{add, finish})
	}
	report, attempts := must(w.run(t.Context(), nil)), 0
	for _, r := range report.Tasks {
		attempts += r.Attempts
	}
	if list := w.read("list"); !report.OK() || len(strings.Fields(list)) != 1+n || attempts != 2*n-1 {
		t.Errorf("%d attempts made %q: %+v", attempts, list, report.Tasks)
	}
}

func TestACheckThatFailsOnlyWithAnotherTaskCostsNoAttempt(t *testing.T) {
	t.Parallel()
	w, bothRunning := newWorld(t, aFile), together(2)
	w.file.Check = "test ! -e a || test ! -e b"
	for _, id := range []string{"a", "b"} {
		s := spec{ID: id}
		s.Limits.Attempts = 1
		w.task(s, shell(""))
		finish := scripted.Call("finish", "summary", "Add")
		w.model.Script(id, []scripted.Step{scripted.After(bothRunning, shell("touch %s", id)), finish}, []scripted.Step{shell("rm %s; touch c", id), finish})
	}
	if report := must(w.run(t.Context(), nil)); !report.OK() || report.Tasks[0].Attempts+report.Tasks[1].Attempts != 3 {
		t.Errorf("%+v", report.Tasks)
	}
}

func TestManyWorkersAddToOneFile(t *testing.T) {
	t.Parallel()
	const n = 64
	w, allRunning := newWorld(t, aFile), together(n)
	w.file.Workers = n
	for i := range n {
		w.task(spec{ID: fmt.Sprint("t", i), Extends: []string{"list"}}, scripted.After(allRunning, shell(`printf 't%d {\n}\n' >> list`, i)))
	}
	report := must(w.run(t.Context(), nil))
	list := w.read("list")
	for _, r := range report.Tasks {
		if r.Status != event.Landed || r.Attempts != 1 || strings.Count(list, "\n"+r.ID+" {\n}\n") != 1 {
			t.Errorf("%+v in\n%s", r, list)
		}
	}
}

func TestCulpritsAreFoundInFewChecks(t *testing.T) {
	t.Parallel()
	const n = 16
	for name, c := range map[string]struct {
		checks   int
		check    string
		culprits []int
		most     int // with the tip's
	}{
		"by halves":        {1, "! git grep -q BROKEN", []int{5}, 9},
		"by what it names": {1, "! git grep BROKEN", []int{5}, 5},
		"many at once":     {n, "sleep 0.5; ! git grep -q BROKEN", []int{2, 5, 13}, 3 * n},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, aFile)
			w.file.Check, w.file.Checks = c.check, c.checks
			open := w.gated(t, "list") // the check of the tip lasts until every change is waiting
			for i := range n {
				s := spec{ID: fmt.Sprint("t", i), Run: "echo fine > $SWARM_TASK.txt"}
				if s.Limits.Attempts = 1; slices.Contains(c.culprits, i) {
					s.Run = "echo BROKEN > $SWARM_TASK.txt"
				}
				w.task(s)
			}
			queued := 0
			report := must(w.run(t.Context(), func(e coordinator.Event) {
				if e.Phase == event.Queued {
					if queued++; queued == n {
						open()
					}
				}
			}))
			for i, r := range report.Tasks {
				if (r.Reason == event.ReasonCheck) != slices.Contains(c.culprits, i) {
					t.Errorf("%+v", r)
				}
			}
			// Each culprit may be checked once more, to see whether it only lost a race.
			if len(w.landed()) != n-len(c.culprits) || len(w.redTips()) > 0 || report.CheckRuns > c.most+len(c.culprits) {
				t.Errorf("%d checks landed %q; red at %q", report.CheckRuns, w.landed(), w.redTips())
			}
		})
	}
}

func TestTheLastChangeDoesNotWaitOutACheck(t *testing.T) {
	t.Parallel()
	w, gate := newWorld(t, aFile), t.TempDir()
	w.file.Check = "test ! -e a || test -e b || sleep 600" // a alone would take for ever
	w.file.Sandbox.Read = []string{gate}
	w.task(spec{ID: "a", Run: "touch a"})
	w.task(spec{ID: "b", Run: fmt.Sprintf("until test -e %s/open; do sleep 0.01; done; touch b", gate)})
	report := must(w.run(t.Context(), func(e coordinator.Event) {
		if e.Kind == event.CheckStarted && len(e.Tasks) == 1 {
			must(0, os.WriteFile(gate+"/open", nil, 0o600))
		}
	}))
	if !report.OK() || report.CheckRuns != 3 {
		t.Errorf("%+v", report)
	}
}

func TestARemovedCommitStaysRemoved(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	w.appendElsewhere("list", "regretted")
	w.task(spec{ID: "a", Run: "touch a"})
	rewind := sync.OnceFunc(func() { must(w.colleague.Git("push", "--force", "origin", "HEAD~:main")) })
	report := must(w.run(t.Context(), func(e coordinator.Event) {
		if e.Kind == event.CheckStarted && len(e.Tasks) > 0 {
			rewind()
		}
	}))
	if list := w.read("list"); !report.OK() || list != "first\n" {
		t.Errorf("%+v:\n%s", report.Tasks, list)
	}
}

func TestOldTestsOnARedTipBlameNoTask(t *testing.T) {
	t.Parallel()
	w := newWorld(t, scratch.Files{"tests/old": "old\n"})
	w.task(spec{ID: "idle", Run: "true"})
	w.task(spec{ID: "a", Needs: []string{"idle"}}, shell("echo new >> tests/old"))
	report, err := w.run(t.Context(), func(e coordinator.Event) {
		if e.Kind == event.RunStarted {
			w.appendElsewhere("list", "BROKEN")
		}
	})
	if a := resultOf(report, "a"); err == nil || a.Status != event.Cancelled || a.Attempts != 1 {
		t.Errorf("%v: %+v", err, a)
	}
}

func TestTwoRunsLandEachTaskOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	want := []string{"a", "b", "c", "d", "e", "f"}
	for _, id := range want {
		w.task(spec{ID: id, Extends: []string{"list"}, Run: "echo $SWARM_TASK $PWD >> list"})
	}
	var runs sync.WaitGroup
	bothStarted := together(2)
	for range 2 {
		runs.Go(func() {
			report, err := w.run(t.Context(), func(e coordinator.Event) {
				if e.Kind == event.RunStarted {
					bothStarted()
				}
			})
			if !report.OK() {
				t.Errorf("%v: %+v", err, report.Tasks)
			}
		})
	}
	runs.Wait()
	if got := slices.Sorted(slices.Values(w.landed())); !slices.Equal(got, want) || strings.Count(w.read("list"), "\n") != 1+len(want) {
		t.Errorf("landed %q:\n%s", got, w.read("list"))
	}
}

func TestAnInterruptKeepsUnfinishedWork(t *testing.T) {
	t.Parallel()
	w := newWorld(t, aFile)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	w.task(spec{ID: "a"}, shell("echo half > a"), scripted.After(interrupt, shell("sleep 600")))
	w.task(spec{ID: "b", Needs: []string{"a"}, Run: "touch b"})
	report, err := w.run(ctx, nil)
	a, b := report.Tasks[0], report.Tasks[1]
	if !errors.Is(err, context.Canceled) || a.Status != event.Cancelled || b.Status != event.Cancelled {
		t.Fatalf("%v: %+v", err, report.Tasks)
	}
	if patch := must(os.ReadFile(a.Patch)); !strings.Contains(string(patch), "+half") {
		t.Errorf("kept %q", patch)
	}
}

func TestAWorkerIsToldOfTheOthers(t *testing.T) {
	t.Parallel()
	w, bothRunning := newWorld(t, aFile), together(2)
	w.task(spec{ID: "early"}, shell("touch early"))
	w.task(spec{ID: "busy", Owns: []string{"held/**"}}, scripted.After(bothRunning, shell("mkdir held; touch held/a")))
	late := w.task(spec{ID: "late", Needs: []string{"early"}}, scripted.After(bothRunning, shell("cp early late")))
	must(w.run(t.Context(), nil))
	if prompt := late.Requests()[0].Prompt; !strings.Contains(prompt, "Did early") || !strings.Contains(prompt, "held/**") {
		t.Errorf("the prompt is:\n%s", prompt)
	}
}
