package terminal

import (
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// Status writes how a run stands: what needs a person, then a line for every task.
func Status(w io.Writer, l *runlog.Log) {
	r := l.Report()
	if l.Run.NotStarted {
		write(w, heading(l), red("It could not start: ")+words.Text(r.Error))
		return
	}
	lines := []string{heading(l), "Lands on " + words.Line(l.Run.Where, 500)}
	for _, e := range l.Warnings {
		if e.Task == "" {
			lines = append(lines, yellow("warning: ")+excerpt(e.Text))
		}
	}
	lines = append(lines, "")
	const few = 10
	if troubled := slices.DeleteFunc(slices.Clone(r.Tasks), func(t event.Result) bool { return !needsPerson(t) }); len(troubled) > 0 {
		for _, t := range troubled[:min(len(troubled), few)] {
			lines = append(lines, trouble(t, "--run "+l.Run.ID+" ")...)
		}
		lines = append(lines, "")
	}
	lines = append(lines, table{state: &l.State, now: l.Now, width: columns(w)}.draw(l.Tasks)...)
	lines = append(lines, "")
	if l.Life == runlog.Live {
		lines = append(lines, queue(&l.State, l.Now))
	}
	lines = append(lines, totals(r)...)
	if r.Error != "" {
		lines = append(lines, red("Stopped: ")+words.Text(r.Error))
	}
	write(w, lines...)
}

// StatusJSON writes a run's JSON report, as far as it has got, and its state.
func StatusJSON(w io.Writer, l *runlog.Log) error {
	return JSON(w, runState{State: l.Life, Report: l.Report()})
}

type runState struct {
	State runlog.Life `json:"state"`
	*event.Report
}

func heading(l *runlog.Log) string {
	return fmt.Sprintf("Run %s · %s · started %s", l.Run.ID, bold(string(l.Life)), l.Began.Local().Format(time.DateTime))
}

// Show writes all that a run knows of one of its tasks: the outcome, the
// diff, the output of its commands and the transcript.
func Show(w io.Writer, l *runlog.Log, id string) error {
	story, err := l.Story(id)
	if err != nil {
		return err
	}
	t := l.Task(id)
	lines := []string{outcome(t.Result), heading(l), ""}
	field := func(label, text string) {
		if text != "" {
			lines = append(lines, faint(fmt.Sprintf("%-8s", label))+words.Indent("        ", text)[8:])
		}
	}
	field("Detail", words.Text(t.Detail))
	if t.Approvable {
		field("Land it", cyan("swarm approve --run "+l.Run.ID+" "+argument(t.ID)))
	}
	field("Goal", words.Text(t.Goal))
	field("Needs", words.List(t.Needs, 20))
	field("Now", words.Join(" · ", name(string(t.Phase())), words.Line(t.Action, 300)))
	field("Proof", words.Text(t.Proof))
	if t.Attempts > 0 {
		field("Took", words.Join(" · ", words.Count(t.Attempts, "attempt"), words.Duration(t.Took(l.Now)), words.Spent(t.Usage)))
	}
	if t.Patch != "" {
		field("Patch", cyan("git apply "+argument(t.Patch)))
	}
	write(w, lines...)

	if story.Diff != "" {
		write(w, "", bold("Diff"))
		Diff(w, story.Diff)
	}
	section(w, "Output", t, story.Steps, func(e event.Event) string {
		if e.Kind == event.Printed {
			return cyan(words.Step(e))
		}
		if e.OK {
			return green(words.Step(e))
		}
		return red(words.Step(e))
	})
	section(w, "Transcript", t, story.Transcript, func(e event.Event) string { return cyan(words.Speaker(e)) })
	return nil
}

// section writes entries under a title, anew for each attempt.
func section(w io.Writer, title string, t *runlog.Task, entries []event.Event, head func(event.Event) string) {
	for i, e := range entries {
		if i == 0 || e.Attempt != entries[i-1].Attempt {
			if t.Attempts > 1 && e.Attempt > 0 {
				write(w, "", bold(fmt.Sprintf("%s of attempt %d", title, e.Attempt)))
			} else {
				write(w, "", bold(title))
			}
		}
		write(w, head(e))
		if text := words.Said(e); text != "" {
			write(w, words.Indent("    ", text))
		}
	}
}
