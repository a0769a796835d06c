package remote

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/sandbox"
)

// Machine is what a worker process offers.
type Machine struct {
	Host  *sandbox.Host
	Jobs  int // at once
	Allow Allowance
	Emit  func(event.Event) // is given notices and warnings, from any goroutine
}

// service is a worker process at work.
type service struct {
	machine Machine
	conn    *conn
	name    string
	keys    *redact.Redactor // and the URLs of MCP servers, which errors quote and a change may hold
	benches sync.Map         // by the runs at once that they allow
	repos   *repos
}

// Serve does the jobs of any coordinator on the server. When ctx ends it takes
// no more, finishes those that it holds, and returns nil. It never pushes.
func Serve(ctx context.Context, server Server, m Machine) error {
	err := m.Allow.check()
	if err != nil {
		return err
	}
	host, _ := os.Hostname()
	keys := ownKeys(server, m.Allow)
	s := &service{machine: m, name: host + "-" + strings.ToLower(rand.Text()[:6]), keys: keys.With(m.Allow.MCP...)}
	if s.repos, err = newRepos(ctx, server, m, keys); err != nil {
		return err
	}
	defer s.repos.close()
	if s.conn, err = connect(ctx, server, m.Emit); err != nil {
		return err
	}
	defer s.conn.nats.Close()
	rollCall, err := s.conn.nats.Subscribe(workersSubject, func(call *nats.Msg) { _ = call.Respond(nil) })
	if err != nil {
		return err
	}
	s.log(event.Notice, "", "worker %s is listening at %s", s.name, server)

	var held sync.WaitGroup
	slots := make(chan struct{}, m.Jobs)
	for ctx.Err() == nil && !s.conn.nats.IsClosed() {
		select {
		case slots <- struct{}{}:
		case <-ctx.Done():
			continue
		}
		ticket := s.pull(ctx)
		if ticket == nil {
			if <-slots; len(slots) == 0 {
				s.repos.close()
			}
			continue
		}
		held.Go(func() {
			s.deliver(ctx, ticket)
			<-slots
		})
	}
	_ = rollCall.Unsubscribe()
	if n := len(slots); n > 0 {
		s.log(event.Notice, "", "taking no more jobs, and finishing %d", n)
	}
	held.Wait()
	if ctx.Err() == nil {
		return fmt.Errorf("NATS at %s has closed the connection: %w", server, errors.Join(nats.ErrConnectionClosed, s.conn.nats.LastError()))
	}
	_ = s.conn.nats.FlushTimeout(beat) // the last acks
	return nil
}

// bench is shared by the jobs that ask for the same bound on checks at once.
func (s *service) bench(checks int) *proof.Bench {
	checks = min(max(cmp.Or(checks, s.machine.Jobs), 1), s.machine.Jobs)
	b, ok := s.benches.Load(checks)
	if !ok {
		b, _ = s.benches.LoadOrStore(checks, proof.NewBench(checks))
	}
	return b.(*proof.Bench)
}

// pull waits a moment for a ticket. A longer request would be left at the server
// by a worker that has frozen or is leaving, and swallow one.
func (s *service) pull(ctx context.Context) jetstream.Msg {
	ticket, err := s.conn.tickets.Next(jetstream.FetchMaxWait(beat / 2))
	if err != nil {
		if !errors.Is(err, nats.ErrTimeout) {
			sleep(ctx, beat/4) // the connection tells of its own troubles
		}
		return nil
	}
	return ticket
}

func (s *service) log(kind event.Kind, task, text string, args ...any) {
	s.machine.Emit(event.Event{Kind: kind, Task: task, Text: s.keys.Text(fmt.Sprintf(text, args...))})
}

var natsToken = regexp.MustCompile(`(?:^|[,/])([^/,:@]+)@`)

// ownKeys gathers the keys in the worker's environment and its flags.
func ownKeys(server Server, a Allowance) *redact.Redactor {
	names, urls := []string{defaultKeyEnv}, slices.Concat([]string{server.URL}, a.Repos, a.MCP)
	for _, model := range a.Models {
		keyEnv, url := splitModel(model)
		names, urls = append(names, keyEnv), append(urls, url)
	}
	keys := redact.New(append(os.Environ(), "the worker's flags="+strings.Join(urls, " ")), names...)
	for _, match := range natsToken.FindAllStringSubmatch(server.URL, -1) {
		keys = keys.With(match[1])
	}
	return keys
}
