package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"example.com/swarm/internal/agent/quota"
)

const (
	firstWait   = 250 * time.Millisecond
	longestWait = 30 * time.Second
	patience    = 10 * time.Minute // with an outage

	leastTries  = 3 // however long they took
	oddTries    = 5 // of failures that cost tokens, or that waiting is unlikely to mend
	maxRefusals = 5 // of the model's tool calls, in a row
)

// Notice is something that a person watching should know.
type Notice struct {
	Text    string
	Wait    time.Duration // time lost, or about to be, through no fault of the task
	Warning bool          // the person may have to act
}

// FatalError is a failure that would meet every other task too, so the run
// must stop: a bad key, an unknown model, a spent quota, a wrong URL, or an
// outage that outlasted the retries.
type FatalError struct{ Err error }

func (e *FatalError) Error() string { return e.Err.Error() }
func (e *FatalError) Unwrap() error { return e.Err }

// Ask gets the model's next reply and appends it to the conversation. On the
// way it retries, shrinks the conversation and adapts to the server, and tells
// notify, which may be nil. With an error, the Reply still counts the tokens
// spent. A provider that asks for more than [Config.Wait] is a [*quota.Limit].
// Any other error but a [*FatalError] concerns this conversation only.
func (c *Conversation) Ask(ctx context.Context, notify func(Notice)) (Reply, error) {
	if notify == nil {
		notify = func(Notice) {}
	}
	return c.ask(ctx, &retry{notify: notify, patience: patience})
}

// retry is the state of one Ask.
type retry struct {
	notify   func(Notice)
	patience time.Duration // zero: never wait

	tries, odd int
	lost       time.Duration // to failures that named no delay
	waited     time.Duration // on the provider's word
	paused     time.Time     // the endpoint's latest pause that has been sat out
	served     int           // the endpoint's good replies as of the last failure
}

func (c *Conversation) ask(ctx context.Context, r *retry) (reply Reply, err error) {
	for {
		if err := c.ready(ctx, r); err != nil {
			return reply, err
		}
		x, err := c.newExchange()
		if err != nil {
			return reply, &FatalError{err}
		}
		// Only the first try insists, since a server may fail on that without saying why.
		x.insists = r.tries == 0 && c.endedInProse()
		t, f := x.run(ctx)
		reply.Input += x.usage.input
		reply.Cached += x.usage.cached
		reply.Output += x.usage.output
		reply.Cost += x.usage.cost(c.config.Price)
		c.pool.endpoint(c.config, func(e *endpoint) {
			e.answered = e.answered || x.answered
			if f == nil {
				e.served++
			}
		})

		switch {
		case f == nil && c.dropped(x.usage, r): // the reply was written without the task in sight
		case f == nil:
			c.refusals = 0
			reply.Cut, reply.Garbled = x.cut, x.garbled
			c.accept(t, &reply)
			return reply, nil
		case errors.Is(context.Cause(ctx), errSlowPing):
			return reply, fmt.Errorf("%s: %w", f.where, errSlowPing)
		case ctx.Err() != nil:
			return reply, ctx.Err()
		case f.kind == garbled:
			if c.refusals++; c.refusals >= maxRefusals {
				return reply, fmt.Errorf("%d tool calls in a row were refused: %w", c.refusals, f)
			}
			reply.Garbled = true
			c.accept(&turn{text: "(The tool call in this reply was refused: " + f.words + ")"}, &reply)
			return reply, nil
		case f.kind == unsigned && c.forgetThinking():
		case f.kind == unsupported:
			c.read = reading{}
			if c.pool.learn(c.config, f.name) {
				r.notify(Notice{Text: fmt.Sprintf("%s does not accept %s; %s", c.config.Model, f.name, f.remedy())})
			}
		case f.kind == overflow && c.shrink():
			r.notify(Notice{Text: outgrown})
		case f.kind == overflow && f.status < http.StatusInternalServerError && f.after == 0:
			// The same request would be refused again. After a 5xx, others may have filled a shared context.
			return reply, c.tooLarge(f)
		default:
			if err := c.backOff(ctx, r, f); err != nil {
				return reply, err
			}
		}
	}
}

var errSlowPing = errors.New("no reply within a minute")

// ready returns once a request may be sent.
func (c *Conversation) ready(ctx context.Context, r *retry) error {
	for r.patience > 0 {
		until := c.pool.endpoint(c.config).pause
		wait := time.Until(until)
		if wait <= 0 || !until.After(r.paused) {
			break
		}
		if err := c.outwaits(r, wait, "the provider asked another task for a pause"); err != nil {
			return err
		}
		r.paused, r.waited = until, r.waited+wait
		r.notify(Notice{Text: "the provider asked for a pause of " + span(wait), Wait: wait})
		if err := c.pool.sleep(ctx, wait); err != nil {
			return err
		}
	}
	if c.Allow != nil {
		return c.Allow()
	}
	return nil
}

// outwaits returns an error if one more wait would be too much.
func (c *Conversation) outwaits(r *retry, wait time.Duration, words string) error {
	if r.waited+wait > cmp.Or(c.config.Wait, patience) {
		return &quota.Limit{Words: words, After: wait, Waited: r.waited}
	}
	return nil
}

// backOff waits for the next try, or returns why there is to be none.
func (c *Conversation) backOff(ctx context.Context, r *retry, f *failure) error {
	e := c.pool.endpoint(c.config)
	r.tries++
	r.lost += f.took
	if f.kind == odd || f.kind == overflow || f.kind == unsigned || f.billed {
		r.odd++
	}
	wrongURL := f.kind == unreachable && !e.answered || f.kind == noReply && e.served == 0 && !f.billed
	switch {
	case f.kind == fatal, wrongURL && r.tries >= leastTries:
		return &FatalError{f}
	case r.patience == 0, r.odd >= oddTries:
		return f
	case f.kind == limited:
		return &quota.Limit{Words: f.Error(), Waited: r.waited}
	case f.after > 0:
		if err := c.outwaits(r, f.after, f.Error()); err != nil {
			return err
		}
	case r.lost >= r.patience && r.tries >= leastTries:
		err := fmt.Errorf("gave up after %s: %w", round(r.lost), f)
		if e.served > r.served {
			return err // others are being served, so the trouble is in this conversation
		}
		return &FatalError{err}
	}
	r.served = e.served

	// Jitter keeps workers that failed together from coming back together.
	wait := min(firstWait<<min(r.tries-1, 10), longestWait)
	wait = max(wait, f.after) + rand.N(wait/4)
	if f.after > 0 {
		r.paused = time.Now().Add(f.after)
		c.pool.endpoint(c.config, func(e *endpoint) {
			if r.paused.After(e.pause) {
				e.pause = r.paused
			}
		})
		r.waited += wait
	} else {
		r.lost += wait
	}
	r.notify(Notice{Text: fmt.Sprintf("retrying in %s: %s", span(wait), f.summary()), Wait: f.took + wait})
	return c.pool.sleep(ctx, wait)
}

// span words a wait that begins now, and says when a long one ends.
func span(wait time.Duration) string {
	if wait < time.Minute {
		return round(wait)
	}
	return fmt.Sprintf("%s (until %s)", round(wait), time.Now().Add(wait).Format("15:04 MST"))
}

func round(d time.Duration) string {
	if d < time.Second {
		return d.Round(10 * time.Millisecond).String()
	}
	return d.Round(time.Second).String()
}
