package web

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/words"
)

// homePage is the first page: the inbox, the form for a new task, and the runs.
type homePage struct {
	Name    string // The repository's.
	Find    string
	Waiting int // How many entries the inbox has, whatever is searched for.
	Entries []entryCard
	Runs    []runRow
	Pager   pager
}

// entryCard is an entry of the inbox.
type entryCard struct {
	inbox.Entry
	Anchor  string
	Title   string
	Badge   report.Badge
	Link    string       // The task's or the run's own page.
	Diff    *report.Diff // It is nil if no change was kept. It has lines only while Open is set.
	Open    bool
	Answers answers
}

// runRow is a run in the list.
type runRow struct {
	*runlog.Outline
	report.Outcome
	Title  string
	Totals string
}

func (s *server) homePage(w http.ResponseWriter, r *http.Request) error {
	overview, err := s.config.Inbox.Overview(r.Context())
	if err != nil {
		return err
	}
	query := r.URL.Query()
	find := newSearch(query)
	p := homePage{
		Name:    words.Line(filepath.Base(s.config.Inbox.Query.Dir), 80),
		Find:    find.text,
		Waiting: len(overview.List.Items),
	}
	for _, e := range overview.List.Items {
		card := newEntryCard(e, overview.Standings[e.Run][e.Task])
		if find.matches(card.Title, card.Badge.Text, e.Branch, e.Goal, e.Detail) {
			card.Open = slices.Contains(query["open"], card.Anchor)
			card.Diff = s.patches.read(e.Patch, card.Open)
			p.Entries = append(p.Entries, card)
		}
	}

	var runs []*runlog.Outline
	runs, p.Pager = paginate(find.runs(overview.Runs), runsOnPage, query)
	for _, run := range runs {
		p.Runs = append(p.Runs, runRow{
			Outline: run,
			Outcome: report.OutcomeOf(run, overview.Standings[run.Run.ID]),
			Title:   title(&run.Run),
			Totals:  words.Totals(run.Report),
		})
	}
	page, err := draw("home", p)
	if err == nil {
		show(w, http.StatusOK, page)
	}
	return err
}

func newEntryCard(e inbox.Entry, standing inbox.Standing) entryCard {
	// The anchor stays the same while other entries come and go, so what is typed stays with its entry.
	card := entryCard{Entry: e, Anchor: fmt.Sprintf("entry-%.8x", sha256.Sum256([]byte(e.Run+" "+e.Task)))}
	card.Answers = answers{Anchor: card.Anchor, Run: e.Run, Task: e.Task, Approvable: e.Approvable, Standing: standing}
	card.Link = "/runs/" + e.Run
	if e.Task == "" {
		card.Title = "A run"
		if e.File != "" {
			card.Title = "The run of " + words.Line(filepath.Base(e.File), 80)
		}
		card.Badge = report.BadgeOf(e.Kind)
		return card
	}
	card.Title = words.Line(e.Task, 100)
	card.Badge = report.Badge{Text: words.Status(event.Result{Status: event.Failed, Reason: e.Reason}), Class: "failed"}
	card.Link += "/tasks/" + url.PathEscape(e.Task)
	card.Answers.Retryable = true
	return card
}

// title tells a run from its neighbours in a list.
func title(run *event.Run) string {
	if len(run.Tasks) == 1 {
		return words.Line(run.Tasks[0].Goal, 200)
	}
	ids := make([]string, len(run.Tasks))
	for i, t := range run.Tasks {
		ids[i] = t.ID
	}
	if run.File == "" {
		return words.List(ids, 3)
	}
	return words.Join(": ", words.Line(filepath.Base(run.File), 80), words.List(ids, 3))
}

// patchCache remembers which files each patch changes. The patch of a task that has ended never changes.
type patchCache struct {
	files sync.Map // A []report.File for each patch's path.
}

// read returns the diff in a patch file, or nil if there is none. It leaves out the lines unless asked.
func (c *patchCache) read(path string, withLines bool) *report.Diff {
	if files, found := c.files.Load(path); found && !withLines {
		return &report.Diff{Files: files.([]report.File)}
	}
	patch, err := os.ReadFile(path)
	if err != nil {
		return nil
	}
	diff := report.ReadDiff(string(patch))
	c.files.Store(path, diff.Files)
	if !withLines {
		diff.Lines = nil
	}
	return diff
}
