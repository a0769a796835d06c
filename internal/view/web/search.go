package web

import (
	"net/url"
	"slices"
	"strings"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/words"
)

// search is what a reader has typed to narrow a page. An empty one matches everything.
type search struct {
	text  string
	words []string
}

func newSearch(query url.Values) search {
	text := strings.TrimSpace(query.Get("find"))
	return search{text: text, words: strings.Fields(strings.ToLower(text))}
}

// matches reports whether every word of the search is in one of the texts, in any letter case.
func (s search) matches(texts ...string) bool {
	if len(s.words) == 0 {
		return true
	}
	all := strings.ToLower(strings.Join(texts, " "))
	return !slices.ContainsFunc(s.words, func(word string) bool { return !strings.Contains(all, word) })
}

// runs returns the runs that match, by themselves or by one of their tasks.
func (s search) runs(all []*runlog.Outline) []*runlog.Outline {
	if len(s.words) == 0 {
		return all
	}
	taskMatches := func(t event.Result) bool { return s.matches(t.ID, words.Status(t), t.Detail) }
	return slices.DeleteFunc(slices.Clone(all), func(run *runlog.Outline) bool {
		outcome := report.OutcomeOf(run, nil)
		texts := []string{run.Run.ID, title(&run.Run), run.Run.Branch, outcome.State.Text, outcome.Answer, run.Report.Error}
		return !s.matches(texts...) && !slices.ContainsFunc(run.Report.Tasks, taskMatches)
	})
}
