package queue

import (
	"context"
	"errors"
	"maps"
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/message"
	"example.com/swarm/internal/outage"
)

// Recent is how long an answer from the remote is good enough for work that is
// cheap to do again.
const Recent = 2 * time.Second

// slowFetch is how long work stands still for one fetch.
const slowFetch = 15 * time.Second

// fetch is one question to the remote, which all who have it meanwhile share.
type fetch struct {
	began time.Time
	done  chan struct{}
	err   error
}

// Newest returns the tip as it was no more than maxAge ago, or during an outage
// as it was last seen. Work may begin from that, since only a push has to know.
func (b *Branch) Newest(ctx context.Context, maxAge time.Duration) (gitops.Hash, error) {
	if tip, seen := b.current(); time.Since(seen) < maxAge {
		return tip, nil
	}
	for ctx.Err() == nil {
		f := b.ask(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(slowFetch - time.Since(f.began)):
			b.noteAway("it has not answered for " + slowFetch.String())
			return b.Tip(), nil
		case <-f.done:
			if errors.Is(f.err, outage.ErrAway) {
				b.noteAway(f.err.Error())
				return b.Tip(), nil
			} else if !errors.Is(f.err, context.Canceled) { // or else whoever began it has been stopped
				return b.Tip(), f.err
			}
		}
	}
	return b.Tip(), ctx.Err()
}

// ask returns the fetch that is under way, or begins one.
func (b *Branch) ask(ctx context.Context) *fetch {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fetching == nil {
		f := &fetch{began: time.Now(), done: make(chan struct{})}
		b.fetching = f
		go func() {
			defer close(f.done)
			_, f.err = b.Await(outage.Within(ctx, 0))
			b.mu.Lock()
			defer b.mu.Unlock()
			b.fetching = nil
		}()
	}
	return b.fetching
}

func (b *Branch) noteAway(why string) {
	if !b.away.Swap(true) {
		b.Warn("the remote is away, so work goes on from the last known tip: " + why)
	}
}

// Await fetches the tip, and waits out an outage for it.
func (b *Branch) Await(ctx context.Context) (gitops.Hash, error) {
	old := b.Tip()
	tip, err := b.Git.Fetch(outage.Telling(ctx, b.Warn))
	if err != nil {
		return "", err
	}
	b.away.Store(false)
	arrived, _, err := ReadMarks(ctx, b.store, old, tip)
	if err != nil {
		return "", err
	}
	// What a merge of the target brings is no news.
	maps.DeleteFunc(arrived, func(_ message.Mark, c gitops.Commit) bool {
		return b.Target != "" && b.store.Contains(ctx, b.Target, c.Hash)
	})
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.Copy(b.arrived, arrived)
	if b.tip == old { // or else our own push is later news than this fetch
		b.tip, b.seen = tip, time.Now()
		if tip != old {
			b.outside++
		}
	}
	return tip, nil
}
