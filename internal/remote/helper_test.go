package remote

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/rules"
	"example.com/swarm/internal/sample/scratch"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

func TestMain(m *testing.M) {
	home := must(os.MkdirTemp("", "home"))
	defer os.RemoveAll(home)
	os.Setenv("HOME", home)
	os.Unsetenv("XDG_CACHE_HOME")
	m.Run()
}

// rig is a server, a repository, and a coordinator's client for both.
type rig struct {
	*testing.T
	*Client
	checkout scratch.Repo

	mu     sync.Mutex
	events []event.Event
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}))
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	dir := t.TempDir()
	remote, checkout, err := scratch.New(dir, scratch.Files{"README.md": "Hello\n"})
	if err != nil {
		t.Fatal(err)
	}
	target := must(gitops.Locate(t.Context(), string(remote), ""))
	store := must(gitops.Open(t.Context(), filepath.Join(dir, "stores"), target))
	r := &rig{T: t, checkout: checkout}
	r.Client = must(Dial(t.Context(), Server{URL: s.ClientURL()}, Run{store, target, "main", agent.Keys(nil), func(event.Event) {}}))
	t.Cleanup(func() {
		r.Close()
		store.Close()
	})
	return r
}

// jobFor returns the first attempt at the first task of a file.
func jobFor(yaml string) worker.Job {
	file := must(tasks.Parse("/tasks.yaml", []byte(yaml)))
	return worker.Job{Attempt: 1, File: file, Brief: agent.Brief{Task: file.Tasks[0]}, Scope: rules.Scope{Owns: tasks.Globs{"**"}}}
}

// job returns a job on the newest tip that runs a command.
func (r *rig) job(command string) worker.Job {
	job := jobFor("tasks: [{id: one, goal: Do it, run: 'true'}]")
	job.Brief.Task.Run = command
	job.Base = must(r.run.Store.Branch().Fetch(r.Context()))
	job.Since = job.Base
	return job
}

// start runs a job, and returns a function that waits for its outcome.
func (r *rig) start(job worker.Job) func() worker.Outcome {
	var outcome worker.Outcome
	var err error
	var running sync.WaitGroup
	running.Go(func() {
		outcome, err = r.Client.Run(r.Context(), job, worker.Link{Spent: func() bool { return false }, Emit: func(e event.Event) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.events = append(r.events, e)
		}})
	})
	return func() worker.Outcome {
		r.Helper()
		if running.Wait(); err != nil {
			r.Fatal(err)
		}
		return outcome
	}
}

// serve starts a real worker.
func (r *rig) serve() {
	ctx, stop := context.WithCancel(r.Context())
	done := make(chan error)
	go func() {
		done <- Serve(ctx, r.conn.server, Machine{Host: sandbox.Off(), Jobs: 2, Emit: func(event.Event) {}})
	}()
	r.Cleanup(func() {
		if stop(); <-done != nil {
			r.Error("the worker failed")
		}
	})
}

// take plays a worker: it returns the next ticket, and the end of its journal.
func (r *rig) take() (jetstream.Msg, *journal) {
	ticket := must(r.conn.tickets.Next(jetstream.FetchMaxWait(time.Minute)))
	j := &journal{conn: r.conn, job: string(ticket.Data())}
	must(j.last(r.Context()))
	return ticket, j
}

func (r *rig) add(j *journal, entries ...entry) {
	r.Helper()
	for _, e := range entries {
		if err := j.append(r.Context(), e, func() {}); err != nil {
			r.Fatal(err)
		}
	}
	_ = r.conn.nats.Publish(callSubject+j.job, nil)
}

// leave sends an order as a coordinator that then dies.
func (r *rig) leave(o *order, name string) {
	f := &follower{journal: journal{conn: r.conn, job: name}, order: o, asked: o.Job}
	if err := f.submit(r.Context()); err != nil {
		r.Fatal(err)
	}
}

func refused(t testing.TB, got *rules.Refusal, reason event.Reason, words string) {
	t.Helper()
	if got == nil || got.Reason != reason || !strings.Contains(got.Detail, words) {
		t.Errorf("refusal %+v, want %s with %q", got, reason, words)
	}
}
