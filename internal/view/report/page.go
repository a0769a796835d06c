package report

import (
	"fmt"
	"slices"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/inbox"
	"example.com/swarm/internal/runlog"
)

// storyBudget bounds the diffs, output and transcripts on a page, so that a
// browser can still open the page of a huge run.
const storyBudget = 32 << 20

// Page is what the template "run" draws. A caller may narrow its lists first.
type Page struct {
	*runlog.Log
	Outcome Outcome
	Needy   []*Card // the tasks that need a person
	Others  []*Card
	Shown   []runlog.Check

	anchors map[string]string
	spent   int // of storyBudget
}

// Card is a task on a page.
type Card struct {
	*runlog.Task
	Page     *Page
	Anchor   string
	Standing inbox.Standing // what has become of it since this run
	Open     bool
	Brief    bool // its story is left out
}

// NewPage lays out a run.
func NewPage(l *runlog.Log, standings Standings) *Page {
	p := &Page{Log: l, Shown: l.Checks, anchors: make(map[string]string, len(l.Tasks))}
	p.Outcome = OutcomeOf(&runlog.Outline{Run: l.Run, Life: l.Life, Report: l.Report()}, standings)
	for i, t := range l.Tasks {
		c := &Card{Task: t, Page: p, Anchor: Anchor(i), Standing: standings[t.ID]}
		p.anchors[t.ID] = c.Anchor
		hasWorkLeft := t.Status == event.Failed || t.Patch != "" || t.SetAside != ""
		if hasWorkLeft && !c.IsSuperseded() {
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

// IsSuperseded reports whether the task has been settled since this run, or has a later cause.
func (c *Card) IsSuperseded() bool {
	return c.Standing.IsSettled() || c.Standing.Stage == inbox.FailedAgain
}

// Tone is the class that colours the card.
func (c *Card) Tone() string { return tone(c.Status, c.Standing) }

// rank puts first what a reader can act on or watch, and last what has not begun.
func (c *Card) rank() int {
	switch {
	case c.Status == runlog.Running, c.Approvable && !c.IsSuperseded():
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
