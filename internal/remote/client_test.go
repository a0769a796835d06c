package remote

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/tasks"
)

func said(words string) *ending {
	return &ending{Refusal: &rules.Refusal{Reason: event.ReasonNoGreen, Detail: words}}
}

func TestLargeJobsAndChangesPassAndLeaveNothing(t *testing.T) {
	r := newRig(t)
	r.serve()
	job := r.job("head -c 3000000 /dev/urandom > noise")
	job.Brief.Task.Goal += strings.Repeat("\nAt length.", 50_000)
	for i := range 5000 {
		job.Scope.Peers = append(job.Scope.Peers, rules.Peer{ID: fmt.Sprint("task-", i), Owns: tasks.Globs{strings.Repeat("folder/", 40)}})
	}
	outcome := r.start(job)()
	if noise := must(r.run.Store.ReadFile(outcome.Commit, "noise")); outcome.Refusal != nil || len(noise) != 3_000_000 {
		t.Fatalf("got %d bytes, and refusal %v", len(noise), outcome.Refusal)
	}
	objects, _ := r.conn.objects.List(t.Context())
	if entries := must(r.conn.journals.Info(t.Context())).State.Msgs; entries > 0 || len(objects) > 0 {
		t.Errorf("%d entries and %d objects are left", entries, len(objects))
	}
	for _, name := range []string{queueStream, journalStream, "OBJ_" + objectBucket} {
		if must(r.conn.js.Stream(t.Context(), name)).CachedInfo().Config.MaxAge != lifetime {
			t.Errorf("what is left in %s would not expire", name)
		}
	}
}

func TestAWorkerFetchesTheBranchOfAPullRequest(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.run.Branch = "swarm/tasks"
	job := r.job("cat README.md > copy")
	copied := func() string { return must(r.run.Store.ReadFile(r.start(job)().Commit, "copy")) }
	before := copied() // the branch does not exist yet

	if err := r.checkout.Commit("Proposed", scratch.Files{"README.md": "Proposed\n"}); err != nil {
		t.Fatal(err)
	}
	must(r.checkout.Git("push", "origin", "main:swarm/tasks"))
	job.Base = must(r.run.Store.Branch().Fork(r.run.Branch).Fetch(t.Context()))
	if after := copied(); before != "Hello\n" || after != "Proposed\n" {
		t.Errorf("the worker saw %q, and then %q", before, after)
	}
}

func TestOnlyTheLatestClaimCounts(t *testing.T) {
	r := newRig(t)
	wait := r.start(r.job("true"))
	_, first := r.take()
	r.add(first, entry{Delivery: 1})
	second := *first
	r.add(&second, entry{Delivery: 2})

	late := entry{Delivery: 1, Ending: said("late")}
	if err := first.append(t.Context(), late, nil); !errors.Is(err, errLost) {
		t.Errorf("the late result got %v", err)
	}
	r.add(&second, late, entry{Delivery: 2, Ending: said("in time")}) // as if the first ignored the fence
	refused(t, wait().Refusal, event.ReasonNoGreen, "in time")
	if err := second.append(t.Context(), entry{Delivery: 2}, nil); !errors.Is(err, errLost) {
		t.Errorf("an entry after the job was erased got %v", err)
	}
}

func TestAnEntryWhoseAnswerWasLostIsWrittenOnce(t *testing.T) {
	r := newRig(t)
	r.leave(must(newOrder(r.run, r.job("true"))), "some.job")
	_, j := r.take()
	unaware := *j
	r.add(j, entry{Delivery: 1})
	r.add(&unaware, entry{Delivery: 1})
	if unaware.at != j.at {
		t.Errorf("the entry is at %d and at %d", j.at, unaware.at)
	}
}

func TestAWorkerSpeaksOnlyForItsOwnTask(t *testing.T) {
	r := newRig(t)
	wait := r.start(r.job("true"))
	_, j := r.take()
	for _, e := range []event.Event{
		{Kind: event.TaskEnded, Result: &event.Result{Status: event.Landed}}, {Kind: event.RunStarted}, {Kind: event.CheckEnded, OK: true},
		{Kind: event.PhaseBegan, Phase: event.Queued}, {Kind: event.Ran, Name: "push"},
		{Kind: event.Acted, Task: "other", Attempt: 9, Text: "reads", Report: &event.Report{}, Usage: event.Usage{Cost: 1}},
		{Kind: event.Spent, Usage: event.Usage{InputTokens: -5, OutputTokens: math.MaxInt, Cost: -1}},
	} {
		r.add(j, entry{Delivery: 1, Worker: "w", Event: &e})
	}
	j.at = must(r.conn.js.Publish(t.Context(), j.subject(), []byte("no JSON"))).Sequence
	r.add(j, entry{Delivery: 1, Ending: &ending{Refusal: &rules.Refusal{Reason: event.ReasonPush}}})
	refused(t, wait().Refusal, event.ReasonAgent, "no reason")
	want := []event.Event{
		{Kind: event.Notice, Task: "one", Attempt: 1, Text: "taken by worker w"},
		{Kind: event.Acted, Task: "one", Attempt: 1, Text: "reads"},
		{Kind: event.Spent, Task: "one", Attempt: 1, Usage: event.Usage{OutputTokens: maxUsage}},
	}
	if !reflect.DeepEqual(r.events, want) {
		t.Errorf("events:\n%+v\nwant:\n%+v", r.events, want)
	}
}

func TestTheLongestEventFitsAMessage(t *testing.T) {
	r := newRig(t)
	wait := r.start(r.job("true"))
	_, j := r.take()
	long := strings.Repeat("\x01", 2<<20)
	told, _ := sift(&event.Event{Kind: event.Said, Role: event.Call, Name: long, Agent: long, Text: long})
	r.add(j, entry{Delivery: 1, Event: &told}, entry{Delivery: 1, Ending: &ending{Refusal: siftRefusal(&rules.Refusal{Detail: long, Output: long})}})
	refused(t, wait().Refusal, event.ReasonAgent, "bytes left out")
}

func TestBadBundles(t *testing.T) {
	r := newRig(t)
	job := r.job("true")
	for range 2 {
		if err := r.checkout.Commit("Stray", nil); err != nil {
			t.Fatal(err)
		}
	}
	twoCommits := must(r.checkout.Git("bundle", "create", "-", "origin/main..main"))
	for words, bundle := range map[string]string{"not found": "", "damaged": "nonsense", "one commit on top": twoCommits} {
		wait := r.start(job)
		ticket, j := r.take()
		if bundle != "" {
			must(r.conn.objects.PutString(t.Context(), j.bundleName(1), bundle))
		}
		r.add(j, entry{Delivery: 1, Ending: &ending{Bundle: true}})
		_ = ticket.Ack()
		outcome := wait()
		if refused(t, outcome.Refusal, event.ReasonAgent, words); outcome.Commit != "" {
			t.Errorf("%s: got a commit", words)
		}
	}
}

func TestAJobThatKillsWorkersEnds(t *testing.T) {
	r := newRig(t)
	job := r.job("echo survived > file")
	wait := r.start(job)
	ticket, j := r.take()
	r.add(j, entry{Delivery: maxDeliveries})
	_ = ticket.Nak()
	r.serve()
	refused(t, wait().Refusal, event.ReasonAgent, "went silent")
	job.Attempt = 2
	refused(t, r.start(job)().Refusal, event.ReasonAgent, "went silent")
}

func TestAJobThatVanishesIsSentAgain(t *testing.T) {
	r := newRig(t)
	wait := r.start(r.job("echo done > file"))
	_, j := r.take()
	if err := j.erase(t.Context(), 0); err != nil {
		t.Fatal(err)
	}
	r.serve()
	if outcome := wait(); outcome.Commit == "" || outcome.Refusal != nil {
		t.Errorf("got %+v", outcome)
	}
}

func TestWhichLeftJobsArePickedUp(t *testing.T) {
	for name, test := range map[string]struct {
		end     *ending
		commit  string // pushed since
		attempt int
		picked  bool
	}{
		"finished":          {end: said("left"), picked: true},
		"on an older tip":   {end: said("left"), commit: "Something else", picked: true},
		"landed since":      {end: said("left"), commit: message.Compose(tasks.Task{ID: "one", Goal: "Do it", Run: "echo new > file"}, "")},
		"later attempt":     {end: said("left"), attempt: 2},
		"never claimed":     {},
		"stopped":           {end: &ending{Stopped: true}},
		"failed":            {end: &ending{Error: "no key"}},
		"an earlier budget": {end: &ending{Refusal: &rules.Refusal{Reason: event.ReasonBudget}}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			o := must(newOrder(r.run, r.job("echo new > file")))
			r.leave(o, o.key()+".left")
			ticket, j := r.take()
			if _ = ticket.Ack(); test.end != nil {
				r.add(j, entry{Delivery: 1, Ending: test.end})
			}
			if test.commit != "" {
				if err := r.checkout.Commit(test.commit, scratch.Files{"other": "x"}); err != nil {
					t.Fatal(err)
				}
				must(r.checkout.Git("push"))
			}
			job := r.job("echo new > file")
			if test.attempt > 0 {
				job.Attempt, job.Brief.Earlier = test.attempt, &agent.Earlier{}
			}
			// A result that was picked up is not there the second time.
			for _, want := range slices.Compact([]bool{test.picked, false}) {
				wait := r.start(job)
				if !want {
					ticket, j := r.take()
					r.add(j, entry{Delivery: 1, Ending: said("new")})
					_ = ticket.Ack()
				}
				refused(t, wait().Refusal, event.ReasonNoGreen, map[bool]string{true: "left", false: "new"}[want])
			}
		})
	}
}
