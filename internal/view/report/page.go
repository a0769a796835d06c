package report

import (
	"fmt"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// storyBudget bounds the diffs, output and transcripts on a page, so that a
// browser can still open the page of a huge run.
const storyBudget = 32 << 20

// Page is what the template "run" draws. A caller may narrow its lists first.
type Page struct {
	*runlog.Log
	Needy  []*Card // the tasks that need a person
	Others []*Card
	Shown  []runlog.Check

	anchors map[string]string
	spent   int // of storyBudget
}

// Card is a task on a page.
type Card struct {
	*runlog.Task
	Page   *Page
	Anchor string
	Later  string // a later run in which it has succeeded
	Open   bool
	Brief  bool // its story is left out
}

// NewPage lays out a run. For a task that did not succeed, later names a run in
// which it has since, if it knows of one.
func NewPage(l *runlog.Log, later func(*runlog.Task) string) *Page {
	p := &Page{Log: l, Shown: l.Checks, anchors: make(map[string]string, len(l.Tasks))}
	for i, t := range l.Tasks {
		c := &Card{Task: t, Page: p, Anchor: Anchor(i)}
		p.anchors[t.ID] = c.Anchor
		needy := t.Status == event.Failed || t.Patch != ""
		if needy {
			c.Later = later(t)
		}
		if needy && c.Later == "" {
			p.Needy = append(p.Needy, c)
		} else {
			p.Others = append(p.Others, c)
		}
	}
	for _, cards := range [][]*Card{p.Needy, p.Others} {
		slices.SortStableFunc(cards, func(a, b *Card) int { return a.rank() - b.rank() })
	}
	for _, c := range p.Needy[:min(len(p.Needy), 3)] {
		c.Open = true
	}
	return p
}

// Anchor names the place of a run's task, by its index.
func Anchor(index int) string { return fmt.Sprintf("task-%d", index+1) }

// rank puts first what a reader can act on or watch, and last what has not begun.
func (c *Card) rank() int {
	switch {
	case c.Status == runlog.Running, c.Approvable && c.Later == "":
		return -1
	case c.Status == runlog.Waiting:
		return 3
	}
	return urgency(c.Result)
}

// Tell reads one story at a time, so that memory does not grow with the run.
// It returns nil for a brief card, and once the page is full.
func (c *Card) Tell() (*runlog.Story, error) {
	p := c.Page
	if c.Brief || p.spent > storyBudget {
		return nil, nil
	}
	story, err := p.Story(c.ID)
	p.spent += len(story.Diff)
	for _, e := range slices.Concat(story.Steps, story.Transcript) {
		p.spent += len(e.Text)
	}
	return &story, err
}

// Timeline draws who did what when.
func (p *Page) Timeline() Timeline { return newTimeline(&p.State, p.anchors) }

// Share is the part of a progress bar that one kind of outcome fills.
type Share struct{ Class, Left, Width string }

// Progress divides a bar by how a run's tasks stand. Those that wait leave it empty.
func Progress(r *event.Report) (shares []Share) {
	counts := map[string]int{}
	for _, t := range r.Tasks {
		counts[tone(t.Status)]++
	}
	var before int
	for _, class := range []string{"passed", "failed", "skipped", "cancelled", "running"} {
		if n := counts[class]; n > 0 {
			shares = append(shares, Share{class, percent(before, len(r.Tasks)), percent(n, len(r.Tasks))})
			before += n
		}
	}
	return shares
}

// tone is the class that colours a status.
func tone(s event.Status) string {
	if s == event.Declined {
		return "skipped"
	}
	if s.OK() {
		return "passed"
	}
	return string(s)
}

func percent[N ~int | ~int64](part, whole N) string {
	return fmt.Sprintf("%.3f%%", 100*float64(part)/float64(whole))
}
