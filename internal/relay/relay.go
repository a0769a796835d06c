// Package relay lets an outside agent call its model with neither the key nor the network.
//
// A [Relay] is an HTTP server for one attempt. It listens inside the sandbox and runs outside it.
// Start with [Resolve] and [New]. calls.go says which requests pass, request.go what is changed in
// them, and forward.go sends them on and reads the replies. Package proxy is the other way out of
// a sandbox: it reaches listed hosts.
package relay

import (
	"crypto/rand"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
)

// ErrBudget is why the relay stops an agent that asks for more once the budget is spent.
var ErrBudget = errors.New("the budget is spent")

// Attempt connects a relay to the attempt that it serves. Its functions may be called concurrently.
type Attempt struct {
	// Network is set if the sandbox has the open network, so that the provider may fetch URLs too.
	Network bool
	// Emit receives the usage of each reply, and notices.
	Emit func(event.Event)
	// Spent reports whether the budget is reached. It is asked before each call for inference.
	Spent func() bool
	// Stop ends the agent's work. The cause is [ErrBudget], a usage limit or a fatal error of the model.
	Stop func(cause error)
}

// Relay passes one agent's calls on to its provider.
type Relay struct {
	provider Provider
	attempt  Attempt
	token    string // The agent has this in place of the key.
	secrets  *redact.Redactor
	server   *http.Server
	address  string

	// serving is held for reading by each request, so that Close can wait for them.
	serving sync.RWMutex
	closed  bool

	refusesUsage atomic.Bool // The server does not take stream_options.

	mu      sync.Mutex
	served  bool            // A call for inference has succeeded.
	trouble error           // Why the latest call for inference failed, if that matters to the run.
	told    map[string]bool // The notices that have been given.
}

// New returns a relay that does not listen yet.
func New(provider Provider, attempt Attempt) *Relay {
	r := &Relay{
		provider: provider,
		attempt:  attempt,
		token:    "swarm-" + rand.Text(),
		secrets:  redact.Only(provider.secrets()...),
		told:     map[string]bool{},
	}
	r.server = &http.Server{
		Handler:           http.HandlerFunc(r.serve),
		ReadHeaderTimeout: time.Minute,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	return r
}

// Mask returns settings, as NAME=value, that hide the key in those of the named variables that
// hold it. A task file may pass the key to all its commands, yet the agent must not get it.
func (r *Relay) Mask(names []string, getenv func(string) string) []string {
	var masked []string
	for _, name := range names {
		value := getenv(name)
		if name == r.provider.KeyEnv || r.secrets.Text(value) != value {
			masked = append(masked, name+"="+r.token)
		}
	}
	return masked
}

// Start serves on the listener until Close.
func (r *Relay) Start(listener net.Listener) {
	r.address = listener.Addr().String()
	go func() { _ = r.server.Serve(listener) }() // It fails only when it is closed.
}

// Env returns the variables, as NAME=value, that lead the agent to a relay that has started.
func (r *Relay) Env() []string {
	p := r.provider
	url := "http://" + r.address + p.version
	env := []string{"SWARM_BASE_URL=" + url, "SWARM_API_KEY=" + r.token, "SWARM_MODEL=" + p.model}
	if p.agent.Use == "" {
		return env
	}
	env = append(env, "SWARM_PROVIDER="+p.native.Name, p.native.URLEnv+"="+url, p.native.KeyEnv+"="+r.token)
	if p.modelEnv != "" && p.model != "" {
		env = append(env, p.modelEnv+"="+p.model)
	}
	return env
}

// Trouble returns why the agent's latest call for inference failed, if that was a usage limit or
// a fatal error of the model. The agent was left to deal with it, and may have been unable to.
func (r *Relay) Trouble() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.trouble
}

// Close drops every connection, and returns once all usage has been reported.
func (r *Relay) Close() {
	_ = r.server.Close() // The listener may have been closed with its sandbox.
	r.serving.Lock()
	defer r.serving.Unlock()
	r.closed = true
}

// notice tells the user something, once in an attempt.
func (r *Relay) notice(text string) {
	const maxNotices = 10 // The agent chooses the words, so it could fill the log.
	r.mu.Lock()
	isNew := !r.told[text] && len(r.told) < maxNotices
	if isNew {
		r.told[text] = true
	}
	r.mu.Unlock()
	if isNew {
		r.attempt.Emit(event.Event{Kind: event.Notice, Text: text})
	}
}
