package schedule_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/coordinator/internal/schedule"
	"example.com/swarm/coordinator/internal/sim"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// TestStories plays the stories in testdata. Each step is a command, and below its dashes stand
// the actions that the scheduler answers with. Pass -rewrite to record new answers.
//
// The plan:
//
//	plan [workers=N] [attempts=N]  A new run on the tip "T1".
//	task A B … [needs=X] [turn=X] [agent=(X,Y)] [saved=BASE] [lands=A] [reverts=A]
//	                               Adds tasks. One without an agent is a command, and costs nothing.
//	start                          The run begins.
//
// What attempts report:
//
//	ready A, unchanged A, aborted A, misfit A
//	refused A reason=R, gives-up A, limit A [for=DURATION]
//	as-made A passes|fails         The answer to a check of a change on its own parent.
//
// What the queue and the world report:
//
//	green TIP, red TIP, landed A B …
//	verdict A conflict|check|push|base-missing
//	colleague TIP [lands=A] [reverts=A] [removes=A]
//	budget-spent, wait DURATION
//
// Fetches are answered at once. They, and actions that only keep records, are not shown.
// The change that task A makes in its second start is called "A2".
func TestStories(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		var s *story
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "plan" {
				s = &story{now: sim.Epoch, tip: "T1", attempts: 3, starts: map[string]int{}, agents: map[string]string{}}
			}
			s.lines = nil
			s.now = s.now.Add(time.Millisecond)
			s.play(t, d, sim.Words(d))
			return strings.Join(s.lines, "\n")
		})
	})
}

const branch = "main"

type story struct {
	config    schedule.Config
	attempts  int
	scheduler *schedule.Scheduler
	now       time.Time
	timer     time.Time
	lines     []string

	tip    queue.Hash
	starts map[string]int    // By task.
	agents map[string]string // The agent of each task's latest start.
}

func (s *story) play(t *testing.T, d *datadriven.TestData, words []string) {
	switch d.Cmd {
	case "plan":
		s.config = schedule.Config{Workers: 4, MayCancel: true}
		d.MaybeScanArgs(t, "workers", &s.config.Workers)
		d.MaybeScanArgs(t, "attempts", &s.attempts)
	case "task":
		for _, id := range words {
			s.addTask(d, id)
		}
	case "start":
		s.config.Branches = []schedule.Branch{{Name: branch, Tip: s.tip, FetchedAt: s.now}}
		s.scheduler = schedule.New(s.config)
		s.tell(schedule.Started{})
	case "as-made":
		s.tell(schedule.CheckedAsMade{Task: words[0], Passed: words[1] == "passes"})
	case "green", "red":
		s.tell(schedule.TipChecked{Branch: branch, TipChecked: queue.TipChecked{Commit: queue.Hash(words[0]), Red: d.Cmd == "red"}})
	case "landed":
		var landed queue.Landed
		for _, task := range words {
			s.tip += "+" + queue.Hash(task)
			landed.Layers = append(landed.Layers, queue.Layer{Task: task, Commit: s.tip})
		}
		s.tell(schedule.Landed{Branch: branch, Landed: landed})
	case "verdict":
		s.tell(verdict(words[0], words[1]))
	case "colleague":
		s.tip = queue.Hash(words[0])
		s.tell(schedule.Fetched{Branch: branch, Fetched: queue.Fetched{Tip: s.tip, Changed: sim.Presences(d)}})
	case "budget-spent":
		s.tell(schedule.BudgetSpent{})
	case "wait":
		s.now = s.now.Add(duration(t, words[0]))
		if !s.timer.After(s.now) {
			s.tell(schedule.TimerFired{})
		}
	default:
		s.tell(schedule.AttemptEnded{Task: words[0], Outcome: s.outcome(t, d, words[0])})
	}
}

func (s *story) addTask(d *datadriven.TestData, id string) {
	task := schedule.Task{
		ID:          id,
		Branch:      branch,
		Rank:        len(s.config.Tasks),
		Needs:       sim.Values(d, "needs"),
		Turns:       sim.Values(d, "turn"),
		Agents:      sim.Values(d, "agent"),
		Paid:        d.HasArg("agent"),
		MaxAttempts: s.attempts,
		Wait:        10 * time.Minute,
	}
	if !task.Paid {
		task.Agents = []string{""}
	}
	for _, presence := range sim.Presences(d) {
		task.Presence = presence
	}
	if d.HasArg("saved") {
		task.Saved = &queue.Change{Task: id, Commit: queue.Hash(id + "0"), Fingerprint: id + "0"}
		for _, base := range sim.Values(d, "saved") {
			if base != "tip" {
				task.Saved.Bases = append(task.Saved.Bases, queue.Base{Task: base, Fingerprint: base + "0"})
			}
		}
	}
	s.config.Tasks = append(s.config.Tasks, task)
}

func (s *story) outcome(t *testing.T, d *datadriven.TestData, task string) schedule.Outcome {
	// Every change touches one shared file. Only a task's first change has the plain fingerprint.
	name := fmt.Sprint(task, s.starts[task])
	work := schedule.Work{Commit: queue.Hash(name), Paths: []string{"shared"}, Fingerprint: strings.TrimSuffix(name, "1")}
	switch d.Cmd {
	case "ready":
		return schedule.ChangeReady{Work: work}
	case "unchanged":
		return schedule.NoChange{}
	case "aborted":
		return schedule.Aborted{}
	case "misfit":
		return schedule.BaseDidNotFit{}
	case "refused":
		return schedule.Refused{Work: work, Refusal: &rules.Refusal{Reason: event.Reason(sim.Values(d, "reason")[0])}}
	case "gives-up":
		return schedule.Refused{Refusal: &rules.Refusal{Reason: event.ReasonGaveUp, GaveUp: true}}
	case "limit":
		limit := schedule.UsageLimit{Agent: s.agents[task], Words: "limit reached"}
		for _, length := range sim.Values(d, "for") {
			limit.After = duration(t, length)
		}
		return limit
	}
	t.Fatalf("unknown command %s", d.Cmd)
	return nil
}

func verdict(task, word string) schedule.Decided {
	decided := schedule.Decided{Task: task, Verdict: queue.Refused, Refusal: &rules.Refusal{Reason: event.Reason(word)}}
	switch word {
	case "push":
		decided.Verdict = queue.PushRefused
	case "base-missing":
		decided.Verdict = queue.BaseMissing
	}
	return decided
}

func duration(t *testing.T, text string) time.Duration {
	length, err := time.ParseDuration(text)
	if err != nil {
		t.Fatal(err)
	}
	return length
}

// tell gives the scheduler an event, and then the answers to its fetches and its reuses.
func (s *story) tell(first schedule.Event) {
	for events := []schedule.Event{first}; len(events) > 0; events = events[1:] {
		for _, action := range s.scheduler.Step(s.now, events[0]) {
			switch a := action.(type) {
			case schedule.Fetch:
				events = append(events, schedule.Fetched{Branch: branch, Fetched: queue.Fetched{Tip: s.tip}})
				continue
			case schedule.SetTimer:
				s.timer = a.At
				continue
			case schedule.TellIdle, schedule.SaveChange, schedule.KeepPatch:
				continue
			case schedule.Report:
				if a.Event.Text == "" {
					continue
				}
			case schedule.StartAttempt:
				s.starts[a.Task]++
				s.agents[a.Task] = a.Agent
			case schedule.ReuseChange:
				events = append(events, schedule.AttemptEnded{Task: a.Task, Outcome: schedule.ChangeReady{Work: a.Work}})
			}
			s.lines = append(s.lines, sim.SchedulerAction{Action: action}.String())
		}
	}
}
