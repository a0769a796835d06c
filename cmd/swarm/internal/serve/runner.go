package serve

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"example.com/swarm/coordinator"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
	"example.com/swarm/internal/view/web"
	"example.com/swarm/internal/view/words"
)

const (
	// maxRuns keeps a program that loops from filling the machine with workers.
	maxRuns = 32
	// answerTime is how long a run of another process has to hear that it is cancelled.
	answerTime = 5 * time.Second
)

// runner is the [web.Runner] that runs in this process.
type runner struct {
	config Config
	root   string          // of the run logs
	ctx    context.Context // of all runs
	stop   context.CancelFunc

	all         sync.WaitGroup
	interrupted atomic.Int64

	mu      sync.Mutex
	running int
	cancels map[string]context.CancelFunc // of those that have an id
}

func newRunner(ctx context.Context, c Config, root string) *runner {
	r := &runner{config: c, root: root, cancels: map[string]context.CancelFunc{}}
	r.ctx, r.stop = context.WithCancel(ctx)
	return r
}

func (r *runner) Start(body []byte) (string, error) {
	f, err := taskFile(r.config.File, body)
	if err != nil {
		return "", err
	}
	return r.launch(func(ctx context.Context, o coordinator.Options) (*event.Report, error) {
		return coordinator.Run(ctx, f, o)
	})
}

func (r *runner) Approve(run, task string) (string, error) {
	return r.launch(func(ctx context.Context, o coordinator.Options) (*event.Report, error) {
		return coordinator.Approve(ctx, run, task, o)
	})
}

func (r *runner) Retry(run, task string, asked web.Retry) (string, error) {
	if err := checkGlobs(asked); err != nil {
		return "", err
	}
	amendment := coordinator.Amendment{Words: asked.Say, Owns: asked.Owns, Extends: asked.Extends}
	return r.launch(func(ctx context.Context, o coordinator.Options) (*event.Report, error) {
		return coordinator.Retry(ctx, run, task, amendment, o)
	})
}

func (r *runner) Undo(run, task string) (string, error) {
	return r.launch(func(ctx context.Context, o coordinator.Options) (*event.Report, error) {
		return coordinator.Undo(ctx, run, task, o)
	})
}

func (r *runner) Cancel(ctx context.Context, run string) error {
	r.mu.Lock()
	cancel := r.cancels[run]
	r.mu.Unlock()
	if cancel != nil {
		cancel()
		return nil
	}
	ctx, cancel = context.WithTimeout(ctx, answerTime)
	defer cancel()
	return runlog.Cancel(ctx, filepath.Join(r.root, run))
}

// launch returns a run's id as soon as it has one. If it stops before that, its error is for the caller.
func (r *runner) launch(run func(context.Context, coordinator.Options) (*event.Report, error)) (string, error) {
	if err := r.enter(); err != nil {
		return "", err
	}
	ctx, cancel := context.WithCancel(r.ctx)
	started, failed := make(chan string, 1), make(chan error, 1)
	o := r.config.Options
	o.Watch = func(e event.Event) {
		if e.Kind == event.RunStarted {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.cancels[e.Run.ID] = cancel
			started <- e.Run.ID
		}
	}
	go func() {
		defer cancel()
		report, err := run(ctx, o)
		if report.Run == "" {
			failed <- err
		}
		r.leave(report, err)
	}()
	select {
	case id := <-started:
		return id, nil
	case err := <-failed:
		return "", web.Refusal{Status: http.StatusConflict, Err: err}
	}
}

// enter counts one more run, if there may be one.
func (r *runner) enter() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.ctx.Err() != nil:
		return web.Refusal{Status: http.StatusServiceUnavailable, Err: errors.New("the server is stopping")}
	case r.running == maxRuns:
		return web.Refusal{Status: http.StatusTooManyRequests, Err: fmt.Errorf("%d runs are under way, which is the limit\nhint: wait for one, and send many tasks in one request", maxRuns)}
	}
	r.running++
	r.all.Add(1)
	return nil
}

func (r *runner) leave(report *event.Report, err error) {
	defer r.all.Done()
	r.mu.Lock()
	r.running--
	delete(r.cancels, report.Run)
	r.mu.Unlock()
	if report.Run == "" {
		return
	}
	if err != nil && r.ctx.Err() != nil {
		r.interrupted.Add(1)
	}
	r.config.Emit(event.Event{Kind: event.Notice, Text: "run " + report.Run + ": " + words.Join(" · ", words.Tally(report), words.Totals(report), report.Error)})
}

// close interrupts the runs, and waits for them.
func (r *runner) close() error {
	r.mu.Lock() // so that none enters unseen
	r.stop()
	r.mu.Unlock()
	r.all.Wait()
	if n := r.interrupted.Load(); n > 0 {
		return fmt.Errorf("interrupted %s; the work so far is kept\nhint: send the same tasks again to carry on", words.Count(int(n), "run"))
	}
	return nil
}
