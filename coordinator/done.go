package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// findDone adds to the branch's trailers the other ways to know that a task is done.
func (r *run) findDone() error {
	for _, t := range r.tasks {
		r.hasLanded(t.Task)
	}
	if len(r.tasks) == 0 {
		r.later(event.Notice, "there is nothing to do")
		return nil
	} else if r.tasks[0].Box == (tasks.Box{}) {
		return nil
	}
	data, err := r.store.ReadFile(r.base(), r.taskFile)
	if errors.Is(err, fs.ErrNotExist) {
		r.later(event.Notice, "the checklist is not on %s, so no box will be ticked; trailers still tell what is done", r.branch.Name)
		return nil
	} else if err != nil {
		return err
	}
	if r.hasEdits(data) {
		return fmt.Errorf("%s has edits that are not committed, so its boxes cannot be ticked in your checkout\nhint: git commit %[1]s", r.taskFile)
	}
	list := tasks.ReadChecklist(data)
	for _, t := range r.tasks {
		commit, landed := t.doneOn(r.branch)
		_, reverted := r.branch.Reverted(commit.Hash)
		ticked, found := list.Ticked(t.Box)
		if !found {
			t.Box.Place, t.Box.Text = "", "" // what is only like it is another item
		}
		switch {
		case ticked:
			r.countAsDone(t.mark)
		case !found && !landed:
			r.later(event.Warning, "%s has no box on %s yet, or reads otherwise there, so none will be ticked for it", t.ID, r.branch.Name)
		case found && landed && !reverted:
			r.later(event.Warning, "%s has landed before, though its box is empty\nhint: tick it, or to make the change anew, pass --again %[1]s", t.ID)
		}
	}
	return nil
}

// hasEdits reports whether work lands on the checked-out branch, and the task file
// there differs from what is committed.
func (r *run) hasEdits(committed string) bool {
	if r.target.URL != "" || r.file.Branch != "" {
		return false
	}
	data, err := os.ReadFile(filepath.Join(r.target.Checkout, r.taskFile))
	return err == nil && strings.ReplaceAll(string(data), "\r", "") != strings.ReplaceAll(committed, "\r", "")
}

// hasLanded reports whether a task was on the branch when the run began, or in a pull
// request that was merged.
func (r *run) hasLanded(t tasks.Task) bool {
	mark := message.MarkOf(t)
	if r.pr != nil && r.pr.series != nil && r.pr.series.Merged(mark) {
		if _, found := r.pr.target.Before[mark]; !found {
			r.pr.target.Before[mark] = r.branch.Before[mark]
		}
		r.countAsDone(mark)
	}
	_, found := r.branch.Before[mark]
	return found
}

// countAsDone is for a task of which no commit is known, as after a squash.
func (r *run) countAsDone(mark message.Mark) {
	if _, found := r.branch.Before[mark]; !found {
		if r.branch.Before[mark] = (gitops.Commit{}); r.pr != nil {
			r.pr.target.Before[mark] = gitops.Commit{}
		}
	}
}

// later notes something to say once the run has said where it lands.
func (r *run) later(kind event.Kind, format string, args ...any) {
	r.news = append(r.news, Event{Kind: kind, Text: fmt.Sprintf(format, args...)})
}

// onlyTick returns an empty change for an item that the items in it have left
// nothing to do, so that the queue ticks its box. Any other task has none.
func (s *scheduler) onlyTick(t *task, base gitops.Hash) (o worker.Outcome, err error) {
	if !t.Box.Parent || t.scope.TaskFile == "" {
		return o, nil
	}
	if list, err := s.store.ReadFile(base, t.scope.TaskFile); err == nil && tasks.ReadChecklist(list).Unfinished(t.Box) {
		o.Refusal = &rules.Refusal{Reason: event.ReasonAgent, GaveUp: true,
			Detail: "The agent changed nothing, and on the branch a box inside this item is still empty. Pull and run the checklist again, or tick that box."}
		return o, nil
	}
	empty, err := s.store.Graft(base, base, []string{t.scope.TaskFile})
	if err == nil {
		o.Commit, err = s.store.Reword(empty, message.Notes{Proof: "It only ticks its box."}.Onto(message.Compose(t.Task, "")))
	}
	return o, err
}

// checklistAdvice is for the ways in which an item of a checklist is no task.
func (t *task) checklistAdvice(why *rules.Refusal) string {
	switch {
	case t.Box == tasks.Box{}:
		return ""
	case why.Reason == event.ReasonCheck, why.Reason == event.ReasonGaveUp:
		return "If this item cannot pass without a later one, as a failing test cannot without its code, have them joined: swarm plan --from " + cmp.Or(t.scope.TaskFile, "CHECKLIST")
	case why.Reason == event.ReasonAgent && t.change == "":
		return "If this item needs no change, tick its box yourself."
	case why.Reason == event.ReasonOwnership && !why.Final:
		return "An item has no owns; to give it some, make a task file: swarm plan --from " + cmp.Or(t.scope.TaskFile, "CHECKLIST")
	}
	return ""
}
