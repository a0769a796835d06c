package inbox

import (
	"cmp"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// matter is something that one run has left open: a task that did not succeed, or the run itself.
// Not every matter is an entry. A cancelled task needs no answer, but its patch must be kept.
type matter struct {
	run    *runlog.Outline
	task   event.Planned // It is empty for the run itself.
	result event.Result
	kind   Kind // It is empty if the matter is no entry.

	settled    bool    // A later run has succeeded, or has got further.
	settledBy  string  // The run in which the task has succeeded.
	replacedBy *matter // A later failure of the same task, which is listed in its place.
}

// closed reports whether the matter has been settled or dismissed.
func (m *matter) closed() bool {
	return m.settled || m.run.Dismissed(m.task.ID)
}

// listed returns the matters that are entries of the inbox.
func listed(matters []*matter) []*matter {
	return slices.DeleteFunc(slices.Clone(matters), func(m *matter) bool {
		return m.kind == "" || m.replacedBy != nil || m.closed()
	})
}

func (m *matter) entry() Entry {
	return Entry{
		Task:       m.task.ID,
		Run:        m.run.Run.ID,
		Branch:     m.run.Run.Branch,
		Reason:     m.result.Reason,
		Detail:     m.result.Detail,
		Kind:       m.kind,
		Started:    m.run.Began,
		File:       m.run.Run.File,
		Goal:       m.task.Goal,
		Patch:      m.result.Patch,
		Approvable: m.result.Approvable,
	}
}

// history holds the matters of the runs that have been replayed so far.
type history struct {
	all       []*matter
	openTasks map[string][]*matter // By the task's id.
	openRuns  map[string][]*matter // By the run's source.
}

// replay goes through runs, which are given latest first, in the order in which they began. It
// returns all their matters in that order.
func replay(runs []*runlog.Outline) []*matter {
	h := history{openTasks: map[string][]*matter{}, openRuns: map[string][]*matter{}}
	for _, run := range slices.Backward(runs) {
		kind := h.addRun(run)
		// An undo that fails has changed nothing, and the person who asked for it has seen why.
		if run.Run.Answer != event.Undo {
			h.addTasks(run, kind)
		}
	}
	return h.all
}

func (h *history) addTasks(run *runlog.Outline, runKind Kind) {
	for i, result := range run.Report.Tasks {
		m := matter{run: run, task: plannedAt(run, i), result: result}
		// A broken setup fails every task. The run's entry says that once for all of them.
		isTipsFault := runKind == RedTip && result.Reason == event.ReasonSetup
		switch {
		case succeeded(result.Status):
			for _, earlier := range h.takeEarlier(&m) {
				earlier.settled = true
				earlier.settledBy = run.Run.ID
			}
		case result.Status == event.Failed && !isTipsFault:
			m.kind = FailedTask
			h.addTask(m)
		case result.Patch != "":
			h.addTask(m)
		}
	}
}

func (h *history) addTask(m matter) {
	if m.kind == FailedTask {
		for _, earlier := range h.takeEarlier(&m) {
			earlier.replacedBy = &m
		}
	}
	h.all = append(h.all, &m)
	h.openTasks[m.task.ID] = append(h.openTasks[m.task.ID], &m)
}

// takeEarlier removes and returns the open matters of the same task on the same branch.
func (h *history) takeEarlier(m *matter) []*matter {
	open := h.openTasks[m.task.ID]
	if len(open) == 0 {
		return nil
	}
	var taken []*matter
	h.openTasks[m.task.ID] = slices.DeleteFunc(open, func(earlier *matter) bool {
		// A goal may be reworded and a file may move, but two files may also use one id for two tasks.
		sameTask := earlier.run.Run.File == m.run.Run.File || earlier.task.Goal == m.task.Goal
		if !sameTask || !sameBranch(&earlier.run.Run, &m.run.Run) {
			return false
		}
		taken = append(taken, earlier)
		return true
	})
	return taken
}

// plannedAt returns what a run has said of the task of its i-th result.
func plannedAt(run *runlog.Outline, i int) event.Planned {
	id := run.Report.Tasks[i].ID
	if i < len(run.Run.Tasks) && run.Run.Tasks[i].ID == id {
		return run.Run.Tasks[i]
	}
	return event.Planned{ID: id}
}

func succeeded(status event.Status) bool {
	switch status {
	case event.Landed, event.Proposed, event.Done, event.Unchanged, event.Declined:
		return true
	default:
		return false
	}
}

// sameBranch reports whether the work of two runs was meant for the same branch. That of a pull
// request counts as its target, since it gets a new name each time that one is merged.
func sameBranch(a, b *event.Run) bool {
	return repositoryOf(a) == repositoryOf(b) && (a.Branch == b.Branch || targetOf(a) == targetOf(b))
}

func targetOf(run *event.Run) string {
	return cmp.Or(run.Target, run.Branch)
}

func repositoryOf(run *event.Run) string {
	return cmp.Or(run.Remote(), checkoutOf(run))
}

// checkoutOf returns the checkout that a run has worked for, or else where it was started.
func checkoutOf(run *event.Run) string {
	if len(run.Folders) == 0 {
		return ""
	}
	return run.Folders[len(run.Folders)-1]
}
