package sandbox

import (
	"context"
	"fmt"
	"time"

	"example.com/swarm/internal/sandbox/supervisor"
)

// Service is a server that lasts as long as its Box.
type Service struct {
	Run   string
	Ready string        // a command that passes once it is up; if empty, it has only to stay up for a moment
	Limit time.Duration // how long it may take to be ready
	// Borrow lets a server that is already up on a shared loopback stand in for this one.
	Borrow bool
}

// OwnLoopback reports whether the Box's ports are its own.
func (b *Box) OwnLoopback() bool { return b.host.namespaces && !b.network }

// Serve starts a service and waits until it is ready. If it does not get
// there, Serve returns why, and so does every later [Box.Run].
func (b *Box) Serve(ctx context.Context, s Service) (failure *Result, err error) {
	const moment = 300 * time.Millisecond
	var grace time.Duration
	probe := Command{Script: s.Ready, Timeout: min(s.Limit, 10*time.Second)}
	if s.Ready == "" {
		grace = moment
	} else if !b.OwnLoopback() {
		// If another server answers already, only this one's survival shows that it has its port.
		before, err := b.Run(ctx, probe)
		if err != nil {
			return nil, err
		}
		if before.OK() && !s.Borrow {
			grace = 3 * moment
		}
	}
	said := newOutput()
	out, err := b.capture(said)
	if err != nil {
		return nil, err
	}
	j, err := b.start(ctx, Command{Script: s.Run}, true, out.sink, out.sink, nil)
	if err != nil {
		out.finish()
		return nil, fmt.Errorf("start the service (%s): %w", s.Run, err)
	}
	defer j.socket.Close()
	failed := make(chan supervisor.Status, 1)
	go func() {
		// One that ends well has gone to the background.
		if status, err := j.wait(ctx); err == nil && status.Code != 0 {
			failed <- status
		}
	}()

	deadline := time.Now().Add(s.Limit)
	for pause := grace; ; pause = min(pause*2+10*time.Millisecond, moment) {
		var end supervisor.Status
		select {
		case end = <-failed:
		case <-time.After(pause):
		}
		code := end.Code
		ready, err := b.Run(ctx, probe)
		switch {
		case err != nil, ready.OK() && (code == 0 || s.Borrow && s.Ready != "" && !b.OwnLoopback()):
			out.finish()
			return nil, err
		case end.OverMemory:
			out.finish()
			return b.fail(ctx, fmt.Sprintf("the service (%s) did not start. %s", s.Run, b.memoryHint()), code), nil
		case code != 0:
			out.finish()
			return b.fail(ctx, fmt.Sprintf("the service (%s) ended before it was ready:\n%s", s.Run, said), code), nil
		case time.Now().After(deadline):
			out.finish()
			return b.fail(ctx, fmt.Sprintf("the service (%s) was not ready within limits.command (%s):\n%s\nits ready command (%s) says:\n%s",
				s.Run, s.Limit, said, s.Ready, ready.Output), max(ready.Code, 1)), nil
		}
	}
}

func (b *Box) fail(ctx context.Context, output string, code int) *Result {
	result := &Result{Output: output, Code: code, Hint: b.hint(ctx, output)}
	if !b.OwnLoopback() && portTaken.MatchString(output) {
		result.Hint = "this sandbox shares the machine's ports; give the service a port of its own, such as $((40000 + SWARM_SLOT))"
	}
	b.down.Store(result)
	return result
}
