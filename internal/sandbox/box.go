package sandbox

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"example.com/swarm/internal/sandbox/supervisor"
	"example.com/swarm/internal/wipe"
)

// Box is one sandbox. Its commands share a loopback, a temp folder and a home
// folder, and end when it is closed or when this process dies.
type Box struct {
	host    *Host
	dir     string // the worktree, as this process sees it
	shown   string // and as commands do
	home    home
	network bool
	proxied bool
	view    *view
	env     map[string]string
	memory  int // its limit in bytes, or 0

	listening sync.Map // The addresses of its listeners.

	down    atomic.Pointer[Result] // how a service failed
	process *exec.Cmd
	socket  *os.File
	close   func() error
	closed  atomic.Bool // its supervisor may be serving another Box
	unsure  atomic.Bool // a start was cut short, so that command may yet run
}

// Open starts a Box. The context bounds only the start.
func (h *Host) Open(ctx context.Context, p Policy) (*Box, error) {
	// The name is short because the path of a socket in it must fit about 100 bytes.
	b, plan, err := h.design(p, filepath.Join(h.temp, "swarm-"+strings.ToLower(rand.Text()[:10])))
	if err == nil {
		err = b.open(ctx, plan)
	}
	if err == nil {
		b.home.furnish()
	}
	if ctx.Err() != nil && err != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, fmt.Errorf("start the sandbox: %w", err)
	}
	return b, nil
}

// design works out a Box and its supervisor's plan, but starts nothing.
func (h *Host) design(p Policy, temp string) (*Box, supervisor.Plan, error) {
	plan := supervisor.Plan{Temp: temp, Home: filepath.Join(temp, "home"), Ports: p.Ports}
	if _, err := os.Stat(p.Dir); err != nil {
		return nil, plan, err
	}
	p.Dir = h.expand(p.Dir)[0]
	if p.Cache != "" {
		p.Cache = h.expand(p.Cache)[0]
		if err := os.MkdirAll(p.Cache, 0o700); err != nil {
			return nil, plan, err
		}
		if p.Retest {
			if err := expireGoTests(p.Cache); err != nil {
				return nil, plan, err
			}
		}
	}
	for _, dir := range []string{p.Store, p.Home} {
		if err := os.MkdirAll(cmp.Or(dir, p.Dir), 0o700); err != nil {
			return nil, plan, err
		}
	}
	if len(p.DirAs) > 0 && !h.CanShow(p.DirAs[0], p.Write) {
		p.DirAs, p.HomeAs = nil, ""
	}
	b := &Box{host: h, dir: p.Dir, shown: append(slices.Clip(p.DirAs), p.Dir)[0], network: p.Network, view: h.view(p, temp)}
	b.proxied = p.Proxied
	b.close = sync.OnceValue(b.stop)
	b.memory = p.Memory
	if h.home != "" && (h.off() || b.view.at(h.home) != none) {
		b.env = b.environment(p, h.home)
		return b, plan, nil
	}
	b.linkCargoSettings(p.Cache)
	links, files := h.homeLinks(p, b.view), h.homeFiles(p)
	for link := range links {
		maps.DeleteFunc(files, func(name, _ string) bool { return within(name, link) }) // the user's own is there
	}
	if p.Home != "" {
		b.home.dir, b.home.links, b.home.files = p.Home, links, files
		b.env = b.environment(p, cmp.Or(p.HomeAs, p.Home))
	} else {
		plan.Links, plan.Files = links, files
		b.env = b.environment(p, plan.Home)
	}
	return b, plan, nil
}

func (b *Box) open(ctx context.Context, plan supervisor.Plan) (err error) {
	if b.process, err = b.host.command(b.view, b.network, &plan); err != nil {
		return err
	}
	if err := b.launch(); err != nil {
		return err
	}
	var status supervisor.Status
	if err = b.host.admit(b.process.Process.Pid); err == nil {
		status, err = ask(ctx, b.socket, json.NewDecoder(b.socket), plan)
	}
	if err == nil && status.Err != "" {
		err = errors.New(status.Err)
	}
	if err != nil {
		return errors.Join(err, b.Close())
	}
	return nil
}

// launch starts the supervisor, with nothing of this process but a socket.
func (b *Box) launch() error {
	near, far, err := supervisor.Pair()
	if err != nil {
		return err
	}
	defer far.Close()
	b.socket = near
	b.process.Dir = "/"
	b.process.Env = []string{"GOMAXPROCS=1"}
	b.process.ExtraFiles = []*os.File{far}
	b.process.Stderr = newOutput()
	// Its own session has no terminal, and survives a kill of this process group to clean up.
	b.process.SysProcAttr.Setsid = true
	if err := b.process.Start(); err != nil {
		return errors.Join(err, near.Close())
	}
	return nil
}

// Temp returns the private temp folder, whose path is the same inside and outside.
func (b *Box) Temp() string { return b.view.temp }

// Dir returns the path at which commands see the worktree.
func (b *Box) Dir() string { return b.shown }

// Dirs returns every path at which commands see the worktree.
func (b *Box) Dirs() []string {
	dirs := []string{b.shown}
	for path, source := range b.view.sources {
		if source == b.dir && path != b.shown {
			dirs = append(dirs, path)
		}
	}
	return dirs
}

// Getenv returns a variable as commands get it.
func (b *Box) Getenv(name string) string { return b.env[name] }

// Close returns once every process is gone, and all that was in the temp folder. It may be called again.
func (b *Box) Close() error {
	defer b.home.clear()
	return b.close()
}

func (b *Box) stop() error {
	err := b.socket.Close()
	if waitErr := b.process.Wait(); waitErr != nil {
		err = fmt.Errorf("the sandbox's supervisor failed: %s", strings.TrimSpace(fmt.Sprintln(waitErr, b.process.Stderr)))
	}
	return errors.Join(err, wipe.Path(b.Temp()))
}

var errGone = errors.New("the sandbox has closed")

// ask sends a message to the supervisor and waits for the answer.
func ask[T supervisor.Plan | supervisor.Job](ctx context.Context, socket *os.File, answers *json.Decoder, message T) (supervisor.Status, error) {
	if supervisor.Send(socket, message) != nil {
		return supervisor.Status{}, errGone
	}
	return await(ctx, socket, answers)
}

// await waits for the supervisor's next answer.
func await(ctx context.Context, socket *os.File, answers *json.Decoder) (status supervisor.Status, err error) {
	defer context.AfterFunc(ctx, func() { _ = socket.SetReadDeadline(past) })()
	if err := answers.Decode(&status); ctx.Err() != nil {
		return status, ctx.Err()
	} else if err != nil {
		return status, errGone
	}
	return status, nil
}
