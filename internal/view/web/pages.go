package web

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/report"
	"example.com/swarm/internal/view/words"
)

var (
	//go:embed live.html
	liveSource string
	//go:embed live.css
	liveStyle string
	//go:embed live.js
	script string
)

func style() string { return report.Style + liveStyle }

// templates are the report's, with controls in its blocks, and the list of runs.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(report.Templates().Funcs(template.FuncMap{
		"style":   func() template.CSS { return template.CSS(style()) },
		"script":  func() template.JS { return template.JS(script) },
		"segment": url.PathEscape,
	}).Parse(liveSource))
})

// A page is drawn anew every second, so it holds only so many of each thing.
const (
	tasksOnPage   = 100
	checksOnPage  = 50
	runsOnPage    = 30
	refusedOnPage = 5
)

type problem struct{ Title, Text string }

// pager is the place of one page among those of a list.
type pager struct {
	From, To, Of   int // items, from 1
	Previous, Next string
}

// paginate returns the part of items that the query asks for.
func paginate[T any](items []T, size int, query url.Values) ([]T, pager) {
	link := func(page int) string {
		to := url.Values{"page": {strconv.Itoa(page)}}
		if find := query.Get("find"); find != "" {
			to.Set("find", find)
		}
		return "?" + to.Encode()
	}
	page, _ := strconv.Atoi(query.Get("page"))
	page = max(1, min(page, (len(items)+size-1)/size))
	p := pager{From: (page-1)*size + 1, To: min(page*size, len(items)), Of: len(items)}
	if page > 1 {
		p.Previous = link(page - 1)
	}
	if p.To < p.Of {
		p.Next = link(page + 1)
	}
	return items[p.From-1 : p.To], p
}

type runsPage struct {
	Name     string // of the repository
	Refused  []refused
	Awaiting int
	Runs     []*summary
	Pager    pager
}

func (s *server) runsPage(w http.ResponseWriter, r *http.Request) error {
	runs, err := s.runs.since("")
	if err != nil {
		return err
	}
	changes := awaiting(runs)
	p := runsPage{Name: words.Line(filepath.Base(s.config.Dir), 80), Refused: changes[:min(len(changes), refusedOnPage)], Awaiting: len(changes)}
	p.Runs, p.Pager = paginate(runs, runsOnPage, r.URL.Query())
	page, err := draw("runs", p)
	if err == nil {
		show(w, http.StatusOK, page)
	}
	return err
}

type runPage struct {
	*report.Page
	Find  string
	Pager pager
}

func (s *server) runPage(w http.ResponseWriter, r *http.Request) error {
	id := r.PathValue("run")
	later, err := s.runs.since(id)
	if err != nil {
		return err
	}
	var page []byte
	err = s.runs.view(id, func(l *runlog.Log) (err error) {
		p := runPage{Page: report.NewPage(l, func(t *runlog.Task) string { return succeededIn(later, identify(t)) })}
		p.narrow(r.URL.Query())
		page, err = draw("run", p)
		return err
	})
	if err == nil {
		show(w, http.StatusOK, page)
	}
	return err
}

// narrow keeps one page of the tasks that the reader looks for, and those that they
// have open, so that none vanishes as they read. Only open ones tell their stories.
func (p *runPage) narrow(query url.Values) {
	p.Find = strings.TrimSpace(query.Get("find"))
	find := strings.ToLower(p.Find)
	found := slices.DeleteFunc(slices.Concat(p.Needy, p.Others), func(c *report.Card) bool {
		return find != "" && !strings.Contains(strings.ToLower(words.Join(" ", c.ID, words.Status(c.Result), c.Goal)), find)
	})
	found, p.Pager = paginate(found, tasksOnPage, query)
	keep := func(cards []*report.Card) (kept []*report.Card) {
		for _, c := range cards {
			if open := slices.Contains(query["open"], c.Anchor); open || slices.Contains(found, c) {
				c.Open = c.Open || open
				c.Brief, kept = !c.Open, append(kept, c)
			}
		}
		return kept
	}
	p.Needy, p.Others, p.Shown = keep(p.Needy), keep(p.Others), p.Shown[max(0, len(p.Shown)-checksOnPage):]
}

func draw[T any](name string, data T) ([]byte, error) {
	var page bytes.Buffer
	err := templates().ExecuteTemplate(&page, name, data)
	return page.Bytes(), err
}

func show(w http.ResponseWriter, status int, page []byte) {
	send(w, status, "text/html; charset=utf-8", page)
}
