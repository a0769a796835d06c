package drive

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/swarm/coordinator/internal/branch"
	"example.com/swarm/coordinator/internal/queue"
	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/outage"
)

// slowFetch is how long work stands still for one fetch. After that it goes on from the last
// known tip, since only a push has to know the newest.
const slowFetch = 15 * time.Second

// remoteState is how a lane's calls of the remote stand.
type remoteState struct {
	cancelFetch context.CancelFunc // Set while a fetch is under way.
	fetchIsSlow bool               // That fetch has taken longer than slowFetch.
	// lostRace is true from a lost race until the next answer of the remote. The known tip is then
	// known to be old, so even a slow fetch is waited for.
	lostRace bool
	saidAway bool // The user has been told that the remote is away.

	pushing bool
	pushes  int // How many pushes have begun.
}

// fetch asks the remote where the branch is. Both machines hear the answer, so a fetch that is
// under way serves every request.
func (ln *lane) fetch() {
	slowTimer := timerName{purpose: "slow fetch", branch: ln.branch.Name}
	if ln.remote.cancelFetch != nil {
		if ln.remote.fetchIsSlow {
			ln.loop.timers[slowTimer] = timer{at: time.Now(), fire: ln.giveUpWaiting}
		}
		return
	}
	ln.loop.timers[slowTimer] = timer{at: time.Now().Add(slowFetch), fire: ln.giveUpWaiting}

	ctx, cancel := context.WithCancel(outage.Within(ln.loop.ctx, 0))
	ln.remote.cancelFetch = cancel
	before := ln.remote
	known := ln.branch.Tip
	b := ln.branch
	ln.loop.spawn(func() func() {
		update, err := b.Fetch(ctx, known)
		return func() {
			cancel()
			ln.remote.cancelFetch = nil
			ln.remote.fetchIsSlow = false
			delete(ln.loop.timers, slowTimer)
			overlapsPush := before.pushing || ln.remote.pushes != before.pushes
			ln.fetched(update, err, overlapsPush)
		}
	})
}

// giveUpWaiting lets work go on while a slow fetch is still under way.
func (ln *lane) giveUpWaiting() {
	ln.remote.fetchIsSlow = true
	if !ln.remote.lostRace {
		ln.noteAway("it has not answered for " + slowFetch.String())
		ln.answerWithKnownTip()
	}
}

func (ln *lane) fetched(update branch.Update, err error, overlapsPush bool) {
	switch {
	case ln.loop.stopping:
	case errors.Is(err, outage.ErrAway):
		ln.noteAway(err.Error())
		ln.answerWithKnownTip()
	case err != nil:
		ln.loop.fail(err)
	case ln.remote.pushing:
		// The fetch may have seen our own push, whose result will tell where the branch is.
		ln.answerWithKnownTip()
	case overlapsPush:
		// The fetch may be older than the push that has ended meanwhile.
		ln.fetch()
	case update.Tip == ln.branch.Tip:
		ln.noteAnswer()
		ln.answerWithKnownTip()
	default:
		ln.noteAnswer()
		ln.branch.Apply(update)
		news := queue.Fetched{Tip: queue.Hash(update.Tip), Changed: ln.readPresences()}
		ln.loop.core.Fetched(time.Now(), ln.branch.Name, news)
	}
}

func (ln *lane) answerWithKnownTip() {
	ln.loop.core.Fetched(time.Now(), ln.branch.Name, queue.Fetched{Tip: queue.Hash(ln.branch.Tip)})
}

func (ln *lane) noteAway(why string) {
	if !ln.remote.saidAway {
		ln.remote.saidAway = true
		text := "the remote is away, so work goes on from the last known tip: " + why
		ln.plan.Record.Emit(event.Event{Kind: event.Warning, Name: ln.outageName(), Text: text})
	}
}

// noteAnswer takes in that the remote has said where the branch is. It withdraws any warning that
// the remote is away.
func (ln *lane) noteAnswer() {
	ln.remote.lostRace = false
	if ln.remote.saidAway {
		ln.remote.saidAway = false
		ln.plan.Record.Emit(event.Event{Kind: event.Notice, Name: ln.outageName(), Text: "the remote is back"})
	}
}

func (ln *lane) outageName() string { return "outage of " + ln.branch.Name }

// cancelFetch gives up the fetch that is under way, if there is one.
func (ln *lane) cancelFetch() {
	if ln.remote.cancelFetch != nil {
		ln.remote.cancelFetch()
	}
}

// push moves the branch to the top of a stack, if it is still at the stack's base.
func (ln *lane) push(a queue.Push) {
	ln.remote.pushing = true
	ln.remote.pushes++
	var commits []gitops.Hash
	for _, layer := range a.Layers {
		commits = append(commits, gitops.Hash(layer.Commit))
	}
	ctx := ln.loop.ctx
	git := ln.branch.Git
	store := ln.plan.Spaces.Store

	ln.loop.spawn(func() func() {
		// The commits are described for the log while the remote takes them.
		described := make(chan []landedCommit, 1)
		go func() { described <- describeLanded(context.WithoutCancel(ctx), store, commits) }()
		err := git.Push(ctx, gitops.Hash(a.Layers[0].Parent), commits[len(commits)-1])
		landed := <-described

		return func() {
			ln.remote.pushing = false
			switch {
			case err == nil:
				ln.pushed(a, landed)
			case errors.Is(err, gitops.ErrMoved):
				ln.remote.lostRace = true
				ln.tell(queue.Pushed{Result: queue.LostRace})
			case errors.Is(err, gitops.ErrRefused):
				ln.tell(queue.Pushed{Result: queue.Rejected, Words: err.Error()})
			default:
				ln.loop.fail(fmt.Errorf("%w on %s: %w\nhint: the changes are kept, and the next run lands them",
					errCannotLand, ln.branch.Name, err))
			}
		}
	})
}

func (ln *lane) pushed(a queue.Push, landed []landedCommit) {
	ln.noteAnswer()
	ln.learnFromPush(a.Check)
	for i, layer := range a.Layers {
		t := ln.plan.Task(layer.Task)
		change := ln.changes[layer.Task]
		delete(ln.changes, layer.Task)
		commit := gitops.Commit{
			Hash:    gitops.Hash(layer.Commit),
			Parent:  gitops.Hash(layer.Parent),
			Message: change.Message,
		}
		ln.branch.Pushed(t.Mark, commit)
		ln.presences[layer.Task] = queue.Presence{
			Task:        layer.Task,
			State:       queue.OnBranch,
			Commit:      layer.Commit,
			Fingerprint: change.Queued.Fingerprint,
		}
		ln.loop.ledger.pushed(t, landed[i])
	}
	ln.tell(queue.Pushed{Result: queue.Accepted})
}
