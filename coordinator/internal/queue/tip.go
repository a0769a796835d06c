package queue

import (
	"slices"
	"time"
)

// Recent is how long a fetched tip is good enough for work that is cheap to redo.
const Recent = 2 * time.Second

// maxWastedChecks is how many checks in a row other people's pushes may waste.
const maxWastedChecks = 8

// maxRedTips is how many red tips in a row stop the run, even if the branch keeps moving.
const maxRedTips = 8

// branch is what the queue knows about its branch.
type branch struct {
	tip       Hash
	fetchedAt time.Time
	fetching  bool
	presences map[string]Presence // By task.

	colors  map[Hash]color // What the check has said of each tip.
	doubted []Hash         // The tips whose check has been asked for and has not started.
	// ready is true once the first check of a tip has let the run go on. Until then
	// it is not known which tests pass or which files the check writes.
	ready bool
	// redTips are the failed checks of tips that have not been acted on. A colleague
	// may have pushed a fix during the check, so the queue fetches before it stops.
	redTips []*check

	redTipsInARow int // How many checks of tips have failed since one passed.
	wastedChecks  int // How many rounds other people's pushes have wasted since the last verdict.
}

// color is what the check has said of a tip.
type color int

const (
	unchecked color = iota
	green
	red
)

func newBranch(config Config) branch {
	b := branch{
		tip:       config.Tip,
		fetchedAt: config.FetchedAt,
		presences: map[string]Presence{},
		colors:    map[Hash]color{},
	}
	b.update(config.Presences)
	return b
}

func (b *branch) update(presences []Presence) {
	for _, p := range presences {
		b.presences[p.Task] = p
	}
}

// forgetTip makes the queue fetch before it plans again.
func (b *branch) forgetTip() {
	b.fetchedAt = time.Time{}
}

func (q *Queue) fetched(e Fetched) {
	b := &q.branch
	b.fetching = false
	b.fetchedAt = q.now
	if e.Tip == b.tip {
		return
	}
	b.tip = e.Tip
	b.update(e.Changed)
	if q.count(toLand) > 0 {
		b.wastedChecks++
		q.dropAll(toLand)
	}
}

// needsFetch reports whether the next decision depends on a tip that may have moved.
func (q *Queue) needsFetch() bool {
	b := &q.branch
	hasDecision := len(b.redTips) > 0 || (b.ready && len(q.waiting) > 0)
	return hasDecision && q.now.Sub(b.fetchedAt) > Recent
}

func (q *Queue) fetch() {
	if !q.branch.fetching {
		q.branch.fetching = true
		q.do(Fetch{})
	}
}

// checkDoubtedTips starts the checks that [TipDoubted] has asked for.
func (q *Queue) checkDoubtedTips() {
	doubted := q.branch.doubted
	q.branch.doubted = nil
	for _, tip := range doubted {
		switch {
		case tip == "":
			// A repository without a commit has nothing that could be red.
			q.tipPassed(tip, Checked{Cached: true})
		case q.branch.colors[tip] == unchecked && !q.isCheckingTip(tip):
			q.checkTip(tip)
		}
	}
}

func (q *Queue) isCheckingTip(tip Hash) bool {
	return slices.ContainsFunc(q.running, func(c *check) bool { return c.purpose == toJudgeTip && c.commit == tip })
}

// checkTip checks a tip without any change. If the tip has passed before, the point is
// to see that the check still works, so a cached result will not do.
func (q *Queue) checkTip(tip Hash) {
	c := &check{purpose: toJudgeTip, commit: tip}
	q.start(c, StartCheck{NoCache: q.branch.colors[tip] == green})
}

// tipChecked acts on the result of a check of a tip.
func (q *Queue) tipChecked(c *check) {
	if c.result.NewRewrites {
		q.forgetFailures()
	}
	if c.result.Failure == nil {
		q.notePass(c.result)
		q.tipPassed(c.commit, c.result)
		return
	}
	b := &q.branch
	b.colors[c.commit] = red
	if q.config.AllowRed {
		b.ready = true
		q.warn("the tip is red, so nothing lands until a change fixes it")
		q.do(TipChecked{Commit: c.commit, Red: true, Outputs: c.result.Outputs})
		return
	}
	b.redTipsInARow++
	b.redTips = append(b.redTips, c)
	b.forgetTip()
}

func (q *Queue) tipPassed(tip Hash, result Checked) {
	b := &q.branch
	b.colors[tip] = green
	b.ready = true
	b.redTipsInARow = 0
	q.do(TipChecked{Commit: tip, Cached: result.Cached, Outputs: result.Outputs})
}

// judgeRedTips stops the run if the branch is still at a tip that has failed. If the
// branch has moved on, the run goes on from the new tip.
func (q *Queue) judgeRedTips() {
	b := &q.branch
	for _, c := range b.redTips {
		if c.commit == b.tip || b.redTipsInARow >= maxRedTips {
			q.stop()
			q.do(StopForRedTip{Commit: c.commit, Failure: c.result.Failure})
			return
		}
		q.notice("the check failed on an earlier tip, but the branch has moved since; going on from the new tip")
		q.do(TipChecked{Commit: c.commit, Red: true})
		if !b.ready {
			b.doubted = append(b.doubted, b.tip)
		}
	}
	b.redTips = nil

	// A forced push can bring back a tip that was red. Only a new check can say that it still is.
	if !q.config.AllowRed && b.colors[b.tip] == red {
		delete(b.colors, b.tip)
		b.doubted = append(b.doubted, b.tip)
	}
}
