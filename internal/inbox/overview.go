package inbox

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// Overview is the inbox together with the runs that it follows from.
type Overview struct {
	List List
	Runs []*runlog.Outline // The latest comes first.
	// Standings says, by the ids of a run and a task, what has become of that task since the run.
	Standings map[string]map[string]Standing
}

// Standing is what has become of a task since a run has ended it. The zero value says that nothing has.
type Standing struct {
	Stage Stage
	Run   string // The later run that has brought it there, if this machine has one.
}

// Stage is one way in which a task can stand.
type Stage string

// The stages, in the words that a person is shown.
const (
	Listed         Stage = "in the inbox"
	BeingAnswered  Stage = "being answered" // It is still listed, and an approval or a retry is under way.
	FailedAgain    Stage = "failed again"
	SucceededLater Stage = "succeeded later"
	Dismissed      Stage = "dismissed"
	Undone         Stage = "undone"
)

// IsSettled reports whether the task needs nothing more.
func (s Standing) IsSettled() bool {
	return s.Stage == SucceededLater || s.Stage == Dismissed || s.Stage == Undone
}

// Overview returns all that needs a person, and what has become of the rest.
func (in *Inbox) Overview(ctx context.Context) (*Overview, error) {
	runs, err := in.Runs()
	if err != nil {
		return nil, err
	}
	matters := replay(runs)
	entries := listed(matters)
	// Each counts as settled until the branch has been found not to hold it.
	for _, m := range entries {
		m.settled = true
	}
	o := &Overview{List: List{Version: Version, Items: []Entry{}}, Runs: runs}
	for _, m := range withoutLanded(ctx, entries) {
		m.settled = false
		o.List.Items = append(o.List.Items, m.entry())
	}
	// The sort is stable, so a run's own entry stays before its tasks, which stay in file order.
	slices.SortStableFunc(o.List.Items, func(a, b Entry) int { return cmp.Compare(b.Run, a.Run) })

	answers := slices.DeleteFunc(slices.Clone(runs), func(run *runlog.Outline) bool {
		return run.Life != runlog.Live || run.Run.Answer == ""
	})
	o.Standings = map[string]map[string]Standing{}
	for _, m := range matters {
		o.set(m.run.Run.ID, m.task.ID, m.standing(answers))
	}
	o.markUndone()
	return o, nil
}

// markUndone marks the landed tasks that a later run was asked to take back, and has.
func (o *Overview) markUndone() {
	undos := map[string][]*runlog.Outline{} // By the task's id. They are all later than the run at hand.
	for _, run := range o.Runs {
		for _, t := range run.Report.Tasks {
			switch {
			case t.Status != event.Landed && t.Status != event.Proposed && t.Status != event.Done:
			case run.Run.Answer == event.Undo:
				id := strings.TrimPrefix(t.ID, event.UndoPrefix)
				undos[id] = append(undos[id], run)
			default:
				for _, undo := range undos[t.ID] {
					if sameBranch(&undo.Run, &run.Run) {
						o.set(run.Run.ID, t.ID, Standing{Stage: Undone, Run: undo.Run.ID})
					}
				}
			}
		}
	}
}

func (o *Overview) set(run, task string, standing Standing) {
	if o.Standings[run] == nil {
		o.Standings[run] = map[string]Standing{}
	}
	o.Standings[run][task] = standing
}

// standing follows a matter through the failures that have replaced it. Answers are the live runs that carry one out.
func (m *matter) standing(answers []*runlog.Outline) Standing {
	latest := m
	for latest.replacedBy != nil {
		latest = latest.replacedBy
	}
	switch {
	case latest.settled:
		return Standing{Stage: SucceededLater, Run: latest.settledBy}
	case m.closed():
		return Standing{Stage: Dismissed}
	case latest != m:
		return Standing{Stage: FailedAgain, Run: latest.run.Run.ID}
	}
	isThisTask := func(t event.Planned) bool { return t.ID == m.task.ID }
	for _, run := range answers {
		if run != m.run && sameBranch(&run.Run, &m.run.Run) && slices.ContainsFunc(run.Run.Tasks, isThisTask) {
			return Standing{Stage: BeingAnswered, Run: run.Run.ID}
		}
	}
	if m.kind == "" {
		return Standing{}
	}
	return Standing{Stage: Listed}
}
