package model

import (
	"context"
	"crypto/rand"
	"maps"
	"sync"
	"time"
)

// Pool holds what conversations learn for one another: when an endpoint wants
// a pause, and what a model does not accept. The zero value is ready, and safe
// for concurrent use.
type Pool struct {
	// Sleep, if set, does all the waiting in place of the clock.
	Sleep func(context.Context, time.Duration) error

	stall time.Duration // if set, replaces the limits on silence

	mu        sync.Mutex
	endpoints map[string]endpoint // by base URL
	quirks    map[route]quirks
}

type route struct{ url, model string }

type endpoint struct {
	answered bool      // it has sent a response of any kind
	served   int       // how many good replies it has sent
	pause    time.Time // no request before this
}

// quirks holds the names of the fields and APIs that a model refused, and of
// the warnings given about it. A stored set is never changed.
type quirks map[string]bool

// Start begins a conversation. It sends nothing yet.
func (p *Pool) Start(c Config, system, prompt string, tools []Tool) *Conversation {
	return &Conversation{pool: p, config: c, id: rand.Text(), system: system, prompt: prompt, tools: tools}
}

// Ping reports whether the model answers a tiny request. It waits out nothing.
func (p *Pool) Ping(ctx context.Context, c Config) error {
	ctx, cancel := context.WithTimeoutCause(ctx, time.Minute, errSlowPing)
	defer cancel()
	_, err := p.Start(c, "", "Say ok.", nil).ask(ctx, &retry{notify: func(Notice) {}})
	return err
}

// endpoint returns the state of c's endpoint, after any changes.
func (p *Pool) endpoint(c Config, changes ...func(*endpoint)) endpoint {
	p.mu.Lock()
	defer p.mu.Unlock()
	e := p.endpoints[c.BaseURL]
	for _, change := range changes {
		change(&e)
	}
	if p.endpoints == nil {
		p.endpoints = map[string]endpoint{}
	}
	p.endpoints[c.BaseURL] = e
	return e
}

func (p *Pool) known(c Config) quirks {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.quirks[route{c.BaseURL, c.Model}]
}

// learn notes a quirk of c's model, and reports whether it is news.
func (p *Pool) learn(c Config, name string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.quirks == nil {
		p.quirks = map[route]quirks{}
	}
	key := route{c.BaseURL, c.Model}
	old := p.quirks[key]
	p.quirks[key] = quirks{name: true}
	maps.Copy(p.quirks[key], old)
	return !old[name]
}

func (p *Pool) sleep(ctx context.Context, d time.Duration) error {
	if p.Sleep != nil {
		return p.Sleep(ctx, d)
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
