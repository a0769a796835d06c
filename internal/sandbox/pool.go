package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/swarm/internal/sandbox/supervisor"
)

// Pool opens Boxes as a Host does, but hands a closed Box's supervisor on to the
// next Box in the same folder, since starting one costs more than a small task.
// It does so only if the supervisor finds no trace of the last commands. It is
// safe for concurrent use.
type Pool struct {
	Host *Host
	// Linger is how long a supervisor waits for its next Box.
	Linger time.Duration

	mu   sync.Mutex
	idle map[string]spare // by folder

	ending errgroup.Group // of the spares
}

// A spare is a closed Box whose supervisor lives on.
type spare struct {
	*Box
	shape  string
	expiry *time.Timer
}

// Open is like [Host.Open].
func (p *Pool) Open(ctx context.Context, policy Policy) (*Box, error) {
	if old, ok := p.take(policy.Dir); ok {
		b, _, err := p.Host.design(policy, old.Temp())
		// Whatever has ended it since would fail the first command.
		if err == nil && b.shape(policy) == old.shape && alive(old.socket) {
			b.process, b.socket = old.process, old.socket
			b.home.furnish()
			return p.adopt(b, policy.Dir, old.shape), nil
		}
		_ = old.stop() // it has nothing to lose
	}
	b, err := p.Host.Open(ctx, policy)
	if err != nil {
		return nil, err
	}
	return p.adopt(b, policy.Dir, b.shape(policy)), nil
}

// adopt makes b come back to the pool when it closes.
func (p *Pool) adopt(b *Box, dir, shape string) *Box {
	b.close = sync.OnceValue(func() error {
		if b.closed.Store(true); b.unsure.Load() || !b.renew() || !p.keep(dir, b, shape) {
			return b.stop()
		}
		return nil
	})
	return b
}

// keep makes b the spare of a folder, unless that has one.
func (p *Pool) keep(dir string, b *Box, shape string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if _, has := p.idle[dir]; has {
		return false
	}
	if p.idle == nil {
		p.idle = map[string]spare{}
	}
	p.idle[dir] = spare{b, shape, time.AfterFunc(p.Linger, func() { p.retire(func(s spare) bool { return s.Box == b }) })}
	return true
}

func (p *Pool) take(dir string) (spare, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s, ok := p.idle[dir]
	if delete(p.idle, dir); ok {
		s.expiry.Stop()
	}
	return s, ok
}

// retire begins to end some of the spares.
func (p *Pool) retire(which func(spare) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for dir, s := range p.idle {
		if which(s) {
			delete(p.idle, dir)
			s.expiry.Stop()
			p.ending.Go(s.stop)
		}
	}
}

// Close ends the supervisors of the Boxes that have been closed.
func (p *Pool) Close() error {
	p.retire(func(spare) bool { return true })
	return p.ending.Wait()
}

// shape describes all that a supervisor cannot change once it has started. Its
// rules hold on to files, not names, so a folder made anew is another shape.
func (b *Box) shape(p Policy) string {
	var shape strings.Builder
	fmt.Fprintln(&shape, b.network, p.Ports, b.view.paths, b.view.sources, p.Read, p.Write)
	for _, path := range b.host.expand(slices.Concat([]string{p.Dir, p.Cache, p.Store, p.Home}, p.Read, p.Write)...) {
		var file syscall.Stat_t
		_ = syscall.Stat(path, &file) // a missing one has the number zero
		fmt.Fprintln(&shape, path, file.Dev, file.Ino)
	}
	return shape.String()
}

// renew has the supervisor end every process, and reports whether the Box is then as new.
func (b *Box) renew() bool {
	near, far, err := supervisor.Pair()
	if err != nil {
		return false
	}
	defer near.Close()
	if errors.Join(supervisor.SendFiles(b.socket, far), far.Close(), near.SetReadDeadline(time.Now().Add(time.Minute))) != nil {
		return false
	}
	var status supervisor.Status
	return json.NewDecoder(near).Decode(&status) == nil && status.Err == ""
}

// alive reports whether the other end of an idle socket is still open.
func alive(socket *os.File) (open bool) {
	raw, err := socket.SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) {
		_, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
		open = errors.Is(err, syscall.EAGAIN)
	}) == nil && open
}
