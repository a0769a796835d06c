package web

import (
	"net/http"
	"net/url"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/words"
)

// runPage is the page of one run.
type runPage struct {
	*report.Page
	Find  string
	Pager pager
}

// answers is what the template "answers" draws: the buttons for a task, or what has become of it.
type answers struct {
	Anchor     string
	Run, Task  string
	Standing   inbox.Standing
	Approvable bool
	Retryable  bool
	Undoable   bool
}

// Dismissable reports whether the inbox lists the task.
func (a answers) Dismissable() bool { return a.Standing.Stage == inbox.Listed }

// IsOpen reports whether nobody has answered yet.
func (a answers) IsOpen() bool { return a.Standing.Stage == "" || a.Dismissable() }

func answersOf(c *report.Card) answers {
	a := answers{Anchor: c.Anchor, Run: c.Page.Run.ID, Task: c.ID, Standing: c.Standing, Approvable: c.Approvable}
	if c.Page.Run.Answer != event.Undo {
		a.Retryable = c.Status == event.Failed || (c.Status == event.Cancelled && c.Patch != "")
		a.Undoable = c.Status == event.Landed || c.Status == event.Proposed || c.Status == event.Done
	}
	return a
}

func (s *server) runPage(w http.ResponseWriter, r *http.Request) error {
	id := r.PathValue("run")
	var page []byte
	err := s.runs.view(id, func(l *runlog.Log) error {
		// The inbox is read after the log, so it knows of every task that has ended there.
		overview, err := s.config.Inbox.Overview(r.Context())
		if err != nil {
			return err
		}
		p := runPage{Page: report.NewPage(l, overview.Standings[id])}
		p.narrow(r.URL.Query())
		page, err = draw("run", p)
		return err
	})
	if err == nil {
		show(w, http.StatusOK, page)
	}
	return err
}

// taskPage leads to a task's place on its run's page.
func (s *server) taskPage(w http.ResponseWriter, r *http.Request) error {
	run := r.PathValue("run")
	index := -1
	err := s.runs.view(run, func(l *runlog.Log) error {
		index = slices.Index(l.Tasks, l.Task(r.PathValue("task")))
		return nil
	})
	if err != nil {
		return err
	}
	if index < 0 {
		return refuse(http.StatusNotFound, "the run has no such task")
	}
	anchor := report.Anchor(index)
	http.Redirect(w, r, "/runs/"+run+"?open="+anchor+"#"+anchor, http.StatusSeeOther)
	return nil
}

// narrow keeps one page of the tasks that the reader looks for, and those that they
// have open, so that none vanishes as they read. Only open ones tell their stories.
func (p *runPage) narrow(query url.Values) {
	find := newSearch(query)
	p.Find = find.text
	found := slices.DeleteFunc(slices.Concat(p.Needy, p.Others), func(c *report.Card) bool {
		return !find.matches(c.ID, words.Status(c.Result), string(c.Standing.Stage), c.Goal, c.Detail)
	})
	found, p.Pager = paginate(found, tasksOnPage, query)
	keep := func(cards []*report.Card) (kept []*report.Card) {
		for _, c := range cards {
			if open := slices.Contains(query["open"], c.Anchor); open || slices.Contains(found, c) {
				c.Open = c.Open || open
				c.Brief = !c.Open
				kept = append(kept, c)
			}
		}
		return kept
	}
	p.Needy = keep(p.Needy)
	p.Others = keep(p.Others)
	p.Shown = p.Shown[max(0, len(p.Shown)-checksOnPage):]
}
