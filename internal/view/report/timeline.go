package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/words"
)

// Timeline shows what each worker, and the queue, did when.
type Timeline struct {
	Lanes []lane
	Ticks []string // times at even steps, from the start to the end
}

type lane struct {
	Name string
	Bars []bar
}

type bar struct {
	Left, Width  string // as percentages
	Class, Title string
	Label, Link  string

	from, to time.Time
}

// manyBars is how many a lane can have before most are too thin to see.
const manyBars = 200

// newTimeline draws a run; anchors says where each task is on the page.
func newTimeline(s *runlog.State, anchors map[string]string) Timeline {
	// Workers have no identity, so each stint takes the first lane that is free.
	var tl Timeline
	for _, st := range stints(s) {
		i := slices.IndexFunc(tl.Lanes, func(l lane) bool { return !l.Bars[len(l.Bars)-1].to.After(st.spans[0].From) })
		if i < 0 {
			i, tl.Lanes = len(tl.Lanes), append(tl.Lanes, lane{Name: fmt.Sprintf("worker %d", len(tl.Lanes)+1)})
		}
		l, id := &tl.Lanes[i], words.Line(st.task, 80)
		for _, span := range st.spans {
			l.Bars = append(l.Bars, bar{
				Class: string(span.Phase), Label: id, Link: anchors[st.task], from: span.From, to: cmp.Or(span.To, s.Now),
				Title: fmt.Sprintf("%s · attempt %d · %s", id, span.Attempt, span.Phase),
			})
		}
	}
	checks := lane{Name: "checks"}
	for _, c := range s.Checks {
		on := words.Checked(c.Tasks)
		checks.Bars = append(checks.Bars, bar{Class: verdict(c), Label: on, Title: on + " · " + verdict(c), from: c.From, to: cmp.Or(c.To, s.Now)})
	}
	tl.Lanes = append(tl.Lanes, checks)

	total := max(s.Now.Sub(s.Began), time.Millisecond)
	for i := range tl.Lanes {
		l := &tl.Lanes[i]
		if len(l.Bars) > manyBars {
			l.Bars = thinned(l.Bars, total/manyBars)
		}
		for j := range l.Bars {
			l.Bars[j].place(s.Began, total)
		}
	}
	for i := range time.Duration(5) {
		tl.Ticks = append(tl.Ticks, cmp.Or(words.Duration(total*i/4), "0s"))
	}
	return tl
}

// thinned makes one bar of those that together take less than grain. It has the
// colour of the longest, unless one failed.
func thinned(bars []bar, grain time.Duration) (fewer []bar) {
	for len(bars) > 0 {
		all, longest, n := bars[0], bars[0], 1
		for ; n < len(bars) && bars[n].to.Sub(all.from) < grain; n++ {
			b := bars[n]
			if b.to.After(all.to) {
				all.to = b.to
			}
			if b.Class == "failed" || longest.Class != "failed" && b.to.Sub(b.from) > longest.to.Sub(longest.from) {
				longest = b
			}
		}
		if n > 1 {
			all.Class, all.Title, all.Label, all.Link = longest.Class, words.Count(n, "step"), "", ""
		}
		fewer, bars = append(fewer, all), bars[n:]
	}
	return fewer
}

func (b *bar) place(began time.Time, total time.Duration) {
	const lettersInLane = 130
	took := b.to.Sub(b.from)
	b.Left, b.Width = percent(b.from.Sub(began), total), percent(max(took, total/1000), total)
	b.Title = words.Join(" · ", b.Title, words.Duration(took))
	if took < total/lettersInLane*time.Duration(len(b.Label)+1) {
		b.Label = ""
	}
}

func verdict(c runlog.Check) string {
	switch {
	case c.To.IsZero(), c.Dropped:
		return "unfinished"
	case c.OK:
		return "passed"
	}
	return "failed"
}

// stint is the phases for which one attempt held a worker.
type stint struct {
	task  string
	spans []runlog.Span
}

// stints returns the stints of a run in the order in which they began.
func stints(s *runlog.State) (all []stint) {
	for _, t := range s.Tasks {
		for i, span := range t.Spans {
			if span.Phase == event.Queued {
				continue
			}
			if i == 0 || t.Spans[i-1].Attempt != span.Attempt || t.Spans[i-1].Phase == event.Queued {
				all = append(all, stint{task: t.ID})
			}
			last := &all[len(all)-1]
			last.spans = append(last.spans, span)
		}
	}
	slices.SortStableFunc(all, func(a, b stint) int { return a.spans[0].From.Compare(b.spans[0].From) })
	return all
}
