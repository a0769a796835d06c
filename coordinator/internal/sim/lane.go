package sim

import (
	"slices"
	"time"

	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
)

// patience is how long a push waits for a server that does not answer.
const patience = 10 * time.Minute

// lane carries out the actions of one branch's queue.
type lane struct {
	*run
	remote *remoteBranch

	known     *commit          // The tip as the run has last seen it.
	presences []queue.Presence // What the core has been told of each task.
	placed    map[placement]*commit
	checkJobs map[queue.CheckID]*appointment
	timer     *appointment

	checkedOnce bool // The first check of a tip has ended.
	fetching    bool
	pushing     bool
	pushes      int
	// lostRounds counts how often the branch was seen to have moved while changes were queued.
	lostRounds int
}

type placement struct {
	change *work
	onto   *commit
}

func newLane(r *run, remote *remoteBranch) *lane {
	return &lane{
		run:       r,
		remote:    remote,
		known:     remote.tip,
		presences: r.presences(remote.tip),
		placed:    map[placement]*commit{},
		checkJobs: map[queue.CheckID]*appointment{},
	}
}

// ForQueue carries out an action of the queue of a branch.
func (r *run) ForQueue(branch string, action queue.Action) {
	r.note("queue", QueueAction{action})
	ln := r.lane(branch)
	switch a := action.(type) {
	case queue.Fetch:
		ln.fetch()
	case queue.Stack:
		stacked := ln.stack(a)
		r.job(r.around(r.GitTime/4), func() { ln.tell(stacked) })
	case queue.StartCheck:
		ln.startCheck(a)
	case queue.CancelCheck:
		r.cutShort(ln.checkJobs[a.ID], func() { ln.tell(queue.Checked{ID: a.ID}) })
	case queue.Push:
		ln.push(a)
	case queue.Landed:
		for _, layer := range a.Layers {
			delete(r.queued, layer.Task)
		}
	case queue.Decided:
		ln.judgeVerdict(a)
		if a.Verdict == queue.Refused || a.Verdict == queue.HoldsCheckOutput {
			r.queued[a.Task].refused = true
		}
		delete(r.queued, a.Task)
	case queue.TipChecked:
		ln.checkedOnce = ln.checkedOnce || !a.Red || r.AllowRed
	case queue.SetTimer:
		ln.timer.cancel()
		ln.timer = r.after(a.At.Sub(r.now), func() { ln.tell(queue.TimerFired{}) })
	case queue.StopForRedTip:
		ln.judgeRedTipStop(a)
		r.stopFor(redTip)
	case queue.StopForBusyBranch:
		ln.judgeBusyBranchStop(a)
		r.stopFor(busyBranch)
	}
}

func (ln *lane) tell(e queue.Event) {
	ln.note("event", QueueEvent{e})
	ln.core.TellQueue(ln.now, ln.remote.name, e)
}

func (ln *lane) stack(a queue.Stack) queue.Stacked {
	var stacked queue.Stacked
	top := ln.commits[string(a.Onto)]
	for _, change := range a.Changes {
		made := ln.works[string(change.Commit)]
		if made.holdsOutput && change.BeforeFirstCheck {
			stacked.Misfit = &queue.Misfit{Verdict: queue.HoldsCheckOutput}
			break
		}
		key := placement{change: made, onto: top}
		if ln.placed[key] == nil {
			ln.placed[key] = ln.rebase(made, top)
		}
		next := ln.placed[key]
		if next == nil {
			stacked.Misfit = &queue.Misfit{Verdict: queue.Refused, Refusal: conflict}
			break
		}
		stacked.Layers = append(stacked.Layers, queue.Layer{
			Task:   change.Task,
			Parent: queue.Hash(top.hash),
			Commit: queue.Hash(next.hash),
			Tree:   queue.Hash(next.tree.hash()),
		})
		top = next
	}
	return stacked
}

func (ln *lane) startCheck(a queue.StartCheck) {
	c := ln.commits[string(a.Commit)]
	isTip := len(a.Layers) == 0
	takes, result := ln.runCheck(c, a.NoCache)
	if isTip && result.Failure != nil {
		var second time.Duration
		second, result = ln.runCheck(c, true)
		takes += second
	}
	result.ID = a.ID
	if isTip && ln.CheckWritesFile {
		result.Outputs = []string{checkOutput}
	}
	ln.checkJobs[a.ID] = ln.job(takes, func() {
		if result.Failure == nil {
			ln.passed[c.tree.hash()] = true
		}
		ln.tell(result)
	})
}

// runCheck returns how long the check takes on a commit, and how it ends.
func (r *run) runCheck(c *commit, noCache bool) (time.Duration, queue.Checked) {
	tree := c.tree.hash()
	result := queue.Checked{Took: r.around(r.CheckTime), CPU: r.CheckCPU}
	if r.passed[tree] && !noCache {
		result.Cached = true
		return time.Millisecond, result
	}
	r.checks++

	culprit, isRed := c.tree.fault()
	// Each tree gets one chance to fail for no reason, so no sound change fails twice.
	flakes := !r.flaked[tree] && r.dice.Float64() < r.FlakyTrees
	r.flaked[tree] = true
	if isRed || flakes {
		result.Failure = &rules.Refusal{Reason: event.ReasonCheck, Detail: "The check fails."}
	}
	if culprit != nil && r.NamesCulprit {
		result.Failure.Output = r.fileOf(culprit.task)
	}
	return result.Took, result
}

// awayFor returns how much longer the server does not answer.
func (r *run) awayFor() time.Duration {
	since := r.now.Sub(r.began) - r.trouble.AwayFrom
	if since < 0 {
		return 0
	}
	return max(r.trouble.AwayFor-since, 0)
}

func (ln *lane) fetch() {
	if ln.fetching {
		return
	}
	ln.fetching = true
	wasPushing := ln.pushing
	pushes := ln.pushes
	ln.job(ln.around(ln.GitTime), func() {
		ln.fetching = false
		switch {
		case ln.stopped:
		case ln.pushing || ln.awayFor() > 0:
			ln.fetched(ln.known)
		case wasPushing || ln.pushes != pushes:
			ln.fetch()
		default:
			ln.fetched(ln.remote.tip)
		}
	})
}

func (ln *lane) fetched(tip *commit) {
	e := queue.Fetched{Tip: queue.Hash(tip.hash)}
	if tip != ln.known {
		ln.known = tip
		if len(ln.queued) > 0 {
			ln.lostRounds++
		}
		for i, now := range ln.run.presences(tip) {
			if before := ln.presences[i]; now.State == queue.NeverLanded && before.State != queue.NeverLanded {
				now = before
				now.State = queue.Removed
			}
			if now != ln.presences[i] {
				ln.presences[i] = now
				e.Changed = append(e.Changed, now)
			}
		}
	}
	ln.note("event", QueueEvent{e})
	ln.core.Fetched(ln.now, ln.remote.name, e)
}

// push moves the branch halfway through the call, so that a kill may come before the answer.
func (ln *lane) push(a queue.Push) {
	ln.pushing = true
	ln.pushes++
	wait := ln.awayFor()
	if wait > patience {
		ln.job(patience, func() { ln.stopFor(serverAway) })
		return
	}
	ln.job(wait+ln.around(ln.GitTime/2), func() {
		result := ln.receive(a)
		ln.job(ln.around(ln.GitTime/2), func() {
			ln.pushing = false
			if result == queue.Accepted {
				ln.noteOwnPush(a)
			}
			ln.tell(queue.Pushed{Result: result, Words: "the server said no"})
		})
	})
}

// receive plays the part of the server.
func (ln *lane) receive(a queue.Push) queue.PushResult {
	if ln.remote.tip.hash != string(a.Layers[0].Parent) {
		ln.lostRounds++
		return queue.LostRace
	}
	isForbidden := func(layer queue.Layer) bool { return ln.Tasks[ln.index[layer.Task]].Forbidden }
	if ln.trouble.ServerRefusesAll || slices.ContainsFunc(a.Layers, isForbidden) {
		return queue.Rejected
	}
	ln.judgePush(a)
	ln.remote.tip = ln.commits[string(a.Layers[len(a.Layers)-1].Commit)]
	return queue.Accepted
}

func (ln *lane) noteOwnPush(a queue.Push) {
	for _, layer := range a.Layers {
		ln.known = ln.commits[string(layer.Commit)]
		ln.presences[ln.index[layer.Task]] = queue.Presence{
			Task:        layer.Task,
			State:       queue.OnBranch,
			Commit:      layer.Commit,
			Fingerprint: ln.known.work.fingerprint,
		}
	}
}
