package queue_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/sim"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// TestStories plays the stories in testdata. Each step is a command, and below its dashes stand
// the actions that the queue answers with. Pass -rewrite to record new answers.
//
//	start [checks=N] [allow-red]   A new queue on the tip "T1", which is asked to check that tip.
//	submit A B … [needs=X]         Changes arrive together. With "turn=X" they only follow X, and
//	                               with "conflicts=X" they do not merge with X.
//	idle                           No more changes will come until a verdict is given.
//	pass N, fail N [says=TEXT]     The check with that number ends.
//	accept, lose-race, reject      The server answers the push.
//	colleague TIP [lands=A] [reverts=A] [removes=A]
//	                               Somebody moves the branch. The queue sees it at its next fetch.
//	fetched                        The scheduler has fetched, so the queue hears where the tip is.
//	wait DURATION                  Time passes. Every other command takes a millisecond.
//
// Stacks and fetches are answered at once. The commit of A on the tip T1 is called "T1+A".
func TestStories(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		var s *story
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "start" {
				s = &story{now: sim.Epoch, tip: "T1", conflicts: map[string]string{}}
			}
			return s.play(t, d)
		})
	})
}

type story struct {
	queue *queue.Queue
	now   time.Time
	timer time.Time
	lines []string

	tip       queue.Hash       // Where the branch really is.
	news      []queue.Presence // What the next fetch will report.
	pushed    queue.Hash       // The top of the push that is under way.
	conflicts map[string]string
}

func (s *story) play(t *testing.T, d *datadriven.TestData) string {
	s.lines = nil
	s.now = s.now.Add(time.Millisecond)
	words := sim.Words(d)
	switch d.Cmd {
	case "start":
		config := queue.Config{Tip: s.tip, FetchedAt: s.now, Checks: 1, Cores: 2, AllowRed: d.HasArg("allow-red")}
		d.MaybeScanArgs(t, "checks", &config.Checks)
		s.queue = queue.New(config)
		s.tell(queue.TipDoubted{Commit: s.tip})
	case "submit":
		s.submit(d, words)
	case "idle":
		s.tell(queue.WorkersIdle{Idle: true})
	case "pass", "fail":
		s.endCheck(t, d, words[0])
	case "accept":
		s.tip = s.pushed
		s.tell(queue.Pushed{Result: queue.Accepted})
	case "lose-race":
		s.tell(queue.Pushed{Result: queue.LostRace})
	case "reject":
		s.tell(queue.Pushed{Result: queue.Rejected, Words: "the server said no"})
	case "colleague":
		s.tip = queue.Hash(words[0])
		s.news = append(s.news, sim.Presences(d)...)
	case "fetched":
		s.tell(s.fetch())
	case "wait":
		length, err := time.ParseDuration(words[0])
		if err != nil {
			t.Fatal(err)
		}
		s.now = s.now.Add(length)
		if !s.timer.IsZero() && !s.timer.After(s.now) {
			s.timer = time.Time{}
			s.tell(queue.TimerFired{})
		}
	default:
		t.Fatalf("unknown command %s", d.Cmd)
	}
	return strings.Join(s.lines, "\n")
}

func (s *story) submit(d *datadriven.TestData, tasks []string) {
	var events []queue.Event
	for _, task := range tasks {
		change := queue.Change{Task: task, Fingerprint: task, Paths: []string{task + ".go"}}
		for _, base := range sim.Values(d, "needs") {
			change.Bases = append(change.Bases, queue.Base{Task: base, Fingerprint: base, Needed: true})
		}
		for _, base := range sim.Values(d, "turn") {
			change.Bases = append(change.Bases, queue.Base{Task: base, Fingerprint: base})
		}
		for _, other := range sim.Values(d, "conflicts") {
			s.conflicts[task] = other
		}
		events = append(events, queue.Submitted{Change: change})
	}
	s.tell(events...)
}

func (s *story) endCheck(t *testing.T, d *datadriven.TestData, number string) {
	id, err := strconv.Atoi(number)
	if err != nil {
		t.Fatal(err)
	}
	result := queue.Checked{ID: queue.CheckID(id), Took: 3 * time.Second}
	if d.Cmd == "fail" {
		result.Failure = &rules.Refusal{Reason: event.ReasonCheck, Output: strings.Join(sim.Values(d, "says"), " ")}
	}
	s.tell(result)
}

func (s *story) fetch() queue.Fetched {
	e := queue.Fetched{Tip: s.tip, Changed: s.news}
	s.news = nil
	return e
}

// tell gives the queue events, and then the answers to what it asks of git.
func (s *story) tell(events ...queue.Event) {
	for ; len(events) > 0; events = events[1:] {
		for _, action := range s.queue.Step(s.now, events[0]) {
			switch a := action.(type) {
			case queue.Stack:
				events = append(events, s.stack(a))
				continue
			case queue.SetTimer:
				s.timer = a.At
				continue
			case queue.Fetch:
				events = append(events, s.fetch())
			case queue.CancelCheck:
				events = append(events, queue.Checked{ID: a.ID})
			case queue.Push:
				s.pushed = a.Layers[len(a.Layers)-1].Commit
			}
			s.lines = append(s.lines, sim.QueueAction{Action: action}.String())
		}
	}
}

func (s *story) stack(a queue.Stack) queue.Stacked {
	var stacked queue.Stacked
	top := a.Onto
	for _, change := range a.Changes {
		if slices.Contains(strings.Split(string(top), "+"), s.conflicts[change.Task]) {
			stacked.Misfit = &queue.Misfit{Verdict: queue.Refused, Refusal: &rules.Refusal{Reason: event.ReasonConflict}}
			break
		}
		commit := top + "+" + queue.Hash(change.Task)
		stacked.Layers = append(stacked.Layers, queue.Layer{Task: change.Task, Parent: top, Commit: commit, Tree: commit})
		top = commit
	}
	return stacked
}
