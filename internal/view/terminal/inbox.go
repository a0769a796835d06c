package terminal

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// Inbox writes all that needs a person, each entry with its cause and the commands that answer it.
func Inbox(w io.Writer, list inbox.List) {
	if len(list.Items) == 0 {
		write(w, "Nothing needs you.")
		return
	}
	entriesOf := map[string]int{}
	for _, e := range list.Items {
		entriesOf[e.Task]++
	}
	var lines []string
	for _, e := range list.Items {
		lines = append(lines, entryHeading(e))
		if e.Goal != "" {
			lines = append(lines, "    "+faint("Goal: "+words.Line(e.Goal, 100)))
		}
		if e.Detail != "" {
			lines = append(lines, words.Indent("    ", excerpt(e.Detail)))
		}
		for _, command := range answers(e, entriesOf[e.Task] > 1) {
			lines = append(lines, "    "+cyan(command))
		}
		lines = append(lines, "")
	}
	write(w, append(lines, bold(entries(len(list.Items))+" in the inbox"))...)
}

func entries(n int) string {
	if n == 1 {
		return "1 entry"
	}
	return fmt.Sprintf("%d entries", n)
}

// entryHeading gives "✗ slugify failed (ownership) · on main · 2026-03-14 02:00".
func entryHeading(e inbox.Entry) string {
	what := outcome(event.Result{ID: e.Task, Status: event.Failed, Reason: e.Reason})
	if e.Task == "" {
		what = words.Join(" ", red("✗"), bold(runName(e.File)), red(ending(e.Kind)))
	}
	return words.Join(" · ", what, onBranch(e.Branch), e.Started.Local().Format("2006-01-02 15:04"))
}

func runName(file string) string {
	if file == "" {
		return "A run"
	}
	return "The run of " + words.Line(filepath.Base(file), 80)
}

func onBranch(branch string) string {
	if branch == "" {
		return ""
	}
	return "on " + words.Line(branch, 100)
}

// ending says what has happened to a run that has an entry of this kind.
func ending(kind inbox.Kind) string {
	switch kind {
	case inbox.NotStarted:
		return "could not start"
	case inbox.RedTip:
		return "met a red tip"
	case inbox.Killed:
		return "was killed"
	case inbox.Stopped:
		return "could not go on"
	default:
		return ""
	}
}

// answers returns the commands for an entry. A task that is listed for several branches needs its run named.
func answers(e inbox.Entry, nameRun bool) []string {
	if e.Task == "" {
		commands := []string{"swarm status " + e.Run, "swarm dismiss " + e.Run}
		if e.File != "" {
			commands = append([]string{"swarm run " + argument(e.File)}, commands...)
		}
		return commands
	}
	task := argument(e.Task)
	if nameRun {
		task = "--run " + e.Run + " " + task
	}
	// Without its run, this would show a later success on another branch.
	commands := []string{"swarm show --run " + e.Run + " " + argument(e.Task)}
	if e.Approvable {
		commands = append(commands, "swarm approve "+task)
	}
	return append(commands, "swarm retry "+task+` "what to change"`, "swarm dismiss "+task)
}

// Dismissed says which entries have been taken off the list, and where their patches are.
func Dismissed(w io.Writer, dismissed []inbox.Entry) {
	if len(dismissed) == 0 {
		write(w, "The run had no entry. Its unfinished work stays until swarm clean removes it.")
	}
	for _, e := range dismissed {
		what := "run " + e.Run
		if e.Task != "" {
			what = name(e.Task)
		}
		write(w, words.Join(" ", "Dismissed", what, onBranch(e.Branch))+".")
		if e.Patch != "" {
			write(w, "    Its patch stays until swarm clean removes it: "+argument(e.Patch))
		}
	}
}

// OtherEntries says how many entries other runs have left in the inbox, if any.
func OtherEntries(w io.Writer, count int) {
	if count > 0 {
		write(w, "Other runs have left "+entries(count)+": "+cyan("swarm inbox"))
	}
}

// Runs writes one line for each run.
func Runs(w io.Writer, runs []*runlog.Outline) {
	if len(runs) == 0 {
		write(w, "There are no runs yet.")
	}
	var lines []string
	for _, run := range runs {
		var tally string
		if !run.Run.NotStarted {
			tally = words.Tally(run.Report)
		}
		began := run.Began.Local().Format(time.DateTime)
		facts := words.Join(" · ", subjectOf(&run.Run), onBranch(run.Run.Branch), stateOf(run), tally)
		lines = append(lines, run.Run.ID+"  "+faint(began)+"  "+facts)
	}
	write(w, lines...)
}

// subjectOf gives "tasks.yaml", "approve slugify", or the tasks of a run that had no file.
func subjectOf(run *event.Run) string {
	if run.File != "" && run.Answer == "" {
		return words.Line(filepath.Base(run.File), 80)
	}
	var ids []string
	for _, t := range run.Tasks {
		ids = append(ids, t.ID)
	}
	if run.Answer == event.Undo && len(ids) > 0 {
		ids[0] = strings.TrimPrefix(ids[0], event.UndoPrefix)
	}
	return words.Join(" ", words.Line(string(run.Answer), 20), words.List(ids, 3))
}

// stateOf says why a run has not come to its end, if it has not.
func stateOf(run *runlog.Outline) string {
	switch kind := inbox.KindOf(run); {
	case kind != "":
		return red(ending(kind))
	case run.Life == runlog.Live:
		return cyan("running")
	case run.Report.Error == event.Interrupted:
		return yellow("interrupted")
	default:
		return ""
	}
}

// RunsJSON writes the runs, each as [StatusJSON] does.
func RunsJSON(w io.Writer, runs []*runlog.Outline) error {
	states := make([]runState, len(runs))
	for i, run := range runs {
		states[i] = runState{State: run.Life, Report: run.Report}
	}
	return JSON(w, struct {
		Version int        `json:"version"`
		Runs    []runState `json:"runs"`
	}{Version: event.Version, Runs: states})
}
