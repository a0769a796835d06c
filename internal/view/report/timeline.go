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

// timeline shows what each worker, and the queue, did when.
type timeline struct {
	Lanes []lane
	Ticks []string // times at even steps, from the start to the end
}

type lane struct {
	Name string
	Bars []bar

	free time.Time // when its last bar ends
}

type bar struct {
	Left, Width  string // as percentages
	Class, Title string
	Label, Link  string
}

// newTimeline draws a run; anchors says where each task is on the page.
func newTimeline(s *runlog.State, anchors map[string]string) timeline {
	total := max(s.Now.Sub(s.Began), time.Millisecond)
	place := func(from, to time.Time, b bar) bar {
		took := cmp.Or(to, s.Now).Sub(from)
		b.Left = fmt.Sprintf("%.3f%%", 100*float64(from.Sub(s.Began))/float64(total))
		b.Width = fmt.Sprintf("%.3f%%", max(0.1, 100*float64(took)/float64(total)))
		b.Title = words.Join(" · ", b.Title, words.Duration(took))
		const lettersInLane = 130
		if took < total/lettersInLane*time.Duration(len(b.Label)+1) {
			b.Label = ""
		}
		return b
	}

	// Workers have no identity, so each stint takes the first lane that is free.
	var tl timeline
	for _, st := range stints(s) {
		i := slices.IndexFunc(tl.Lanes, func(l lane) bool { return !l.free.After(st.spans[0].From) })
		if i < 0 {
			i, tl.Lanes = len(tl.Lanes), append(tl.Lanes, lane{Name: fmt.Sprintf("worker %d", len(tl.Lanes)+1)})
		}
		l, id := &tl.Lanes[i], words.Line(st.task, 80)
		for _, span := range st.spans {
			l.free = cmp.Or(span.To, s.Now)
			l.Bars = append(l.Bars, place(span.From, span.To, bar{
				Class: string(span.Phase), Label: id, Link: anchors[st.task],
				Title: fmt.Sprintf("%s · attempt %d · %s", id, span.Attempt, span.Phase),
			}))
		}
	}

	checks := lane{Name: "checks"}
	for _, c := range s.Checks {
		on := words.Checked(c.Tasks)
		checks.Bars = append(checks.Bars, place(c.From, c.To, bar{Class: verdict(c), Label: on, Title: on + " · " + verdict(c)}))
	}
	tl.Lanes = append(tl.Lanes, checks)
	for i := range time.Duration(5) {
		tl.Ticks = append(tl.Ticks, cmp.Or(words.Duration(total*i/4), "0s"))
	}
	return tl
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
