package report

import (
	"fmt"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// Standings says what has become of a run's tasks since, by their ids. It may be nil.
type Standings = map[string]inbox.Standing

// Outcome sums up a run as it stands today.
type Outcome struct {
	State    Badge  // It is empty for a run that has come to its end.
	Answer   string // "approval", "retry" or "undo", if the run is one.
	Tally    string // "3 landed, 1 failed, 2 succeeded later"
	Progress []Share
}

// Badge is a few words, and the class that colours them.
type Badge struct{ Text, Class string }

// Share is the part of a progress bar that one kind of outcome fills.
type Share struct{ Class, Left, Width string }

var answerNames = map[event.Answer]string{event.Approve: "approval", event.Retry: "retry", event.Undo: "undo"}

// OutcomeOf sums up a run. A task that has been settled since no longer counts as failed.
func OutcomeOf(run *runlog.Outline, standings Standings) Outcome {
	return Outcome{
		State:    stateOf(run),
		Answer:   answerNames[run.Run.Answer],
		Tally:    tally(run.Report, standings),
		Progress: progress(run.Report, standings),
	}
}

// BadgeOf names the way in which a run has gone wrong.
func BadgeOf(kind inbox.Kind) Badge {
	switch kind {
	case inbox.NotStarted:
		return Badge{"could not start", "failed"}
	case inbox.RedTip:
		return Badge{"red tip", "failed"}
	case inbox.Killed:
		return Badge{"killed", "failed"}
	default:
		return Badge{"could not go on", "failed"}
	}
}

func stateOf(run *runlog.Outline) Badge {
	switch kind := inbox.KindOf(run); {
	case kind != "":
		return BadgeOf(kind)
	case run.Life == runlog.Live:
		return Badge{"running", "running"}
	case run.Report.Error == event.Interrupted:
		return Badge{"cancelled", "cancelled"}
	case run.Report.Error != "":
		return BadgeOf(inbox.Stopped)
	default:
		return Badge{}
	}
}

func tally(r *event.Report, standings Standings) string {
	settled := map[inbox.Stage]int{}
	var rest event.Report
	for _, t := range r.Tasks {
		if standing := standings[t.ID]; standing.IsSettled() {
			settled[standing.Stage]++
		} else {
			rest.Tasks = append(rest.Tasks, t)
		}
	}
	var parts []string
	for stage, count := range settled {
		parts = append(parts, fmt.Sprintf("%d %s", count, stage))
	}
	slices.Sort(parts)
	if len(rest.Tasks) > 0 || len(parts) == 0 {
		parts = slices.Insert(parts, 0, words.Tally(&rest))
	}
	return words.Join(", ", parts...)
}

// progress divides a bar by how a run's tasks stand. Those that wait leave it empty.
func progress(r *event.Report, standings Standings) (shares []Share) {
	counts := map[string]int{}
	for _, t := range r.Tasks {
		counts[tone(t.Status, standings[t.ID])]++
	}
	var before int
	for _, class := range []string{"passed", "failed", "settled", "skipped", "cancelled", "running"} {
		if n := counts[class]; n > 0 {
			shares = append(shares, Share{class, percent(before, len(r.Tasks)), percent(n, len(r.Tasks))})
			before += n
		}
	}
	return shares
}

// tone is the class that colours a task.
func tone(s event.Status, since inbox.Standing) string {
	switch {
	case since.Stage == inbox.SucceededLater:
		return "passed"
	case since.IsSettled():
		return "settled"
	case s == event.Declined:
		return "skipped"
	case s.OK():
		return "passed"
	default:
		return string(s)
	}
}

func percent[N ~int | ~int64](part, whole N) string {
	return fmt.Sprintf("%.3f%%", 100*float64(part)/float64(whole))
}
