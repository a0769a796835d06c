package web

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"sync"

	"example.com/swarm/internal/view/report"
)

var (
	//go:embed live.html
	liveSource string
	//go:embed home.html
	homeSource string
	//go:embed live.css
	liveStyle string
	//go:embed live.js
	liveScript string
	//go:embed forms.js
	formsScript string
)

func style() string { return report.Style + liveStyle }

func script() string { return liveScript + formsScript }

// templates are the report's, with controls in its blocks, and the first page.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(report.Templates().Funcs(template.FuncMap{
		"style":     func() template.CSS { return template.CSS(style()) },
		"script":    func() template.JS { return template.JS(script()) },
		"segment":   url.PathEscape,
		"answersOf": answersOf,
	}).Parse(liveSource + homeSource))
})

// A page is drawn anew every second, so it holds only so many of each thing. The inbox is always whole.
const (
	tasksOnPage  = 100
	checksOnPage = 50
	runsOnPage   = 30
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

func draw[T any](name string, data T) ([]byte, error) {
	var page bytes.Buffer
	err := templates().ExecuteTemplate(&page, name, data)
	return page.Bytes(), err
}

func show(w http.ResponseWriter, status int, page []byte) {
	send(w, status, "text/html; charset=utf-8", page)
}
