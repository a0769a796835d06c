package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.com/swarm/internal/redact"
)

// Host is this machine's way of confining commands. It is safe for concurrent use.
type Host struct {
	confinement
	machine
}

// Keys returns the keys that are taken out of every command's output. They are
// those of this process's environment, unless [Host.WithKeys] has named others.
func (h *Host) Keys() *redact.Redactor { return h.keys }

// WithKeys returns a Host like h that takes these keys out of every command's output.
func (h *Host) WithKeys(keys *redact.Redactor) *Host {
	with := *h
	with.keys = keys
	return &with
}

// confinement is a set of kernel features. The zero value confines nothing.
type confinement struct {
	landlock   int // the ABI version
	namespaces bool
	seatbelt   bool
}

// Probe picks the strongest confinement that works here, and proves with a
// canary that a command both runs in it and is confined by it.
func Probe(ctx context.Context) (*Host, error) {
	h := Off()
	var err error
	for _, h.confinement = range candidates() {
		if err = h.canary(ctx); err == nil {
			return h, nil
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	if h.landlock == 0 && !h.seatbelt {
		err = fmt.Errorf("the kernel offers no Landlock, and namespaces fail: %w", err)
	}
	return nil, fmt.Errorf("no sandbox works on this machine: %w\nhint: if the machine is itself disposable, pass --no-sandbox", err)
}

// Choose is [Probe], or [Off] for a user who has asked for no sandbox.
func Choose(ctx context.Context, off bool) (*Host, error) {
	if off {
		return Off(), nil
	}
	return Probe(ctx)
}

// Off returns a Host that handles processes and the environment as usual but confines nothing.
func Off() *Host { return &Host{machine: survey()} }

func (c confinement) off() bool { return c == confinement{} }

// String says what is in force.
func (h *Host) String() string {
	switch {
	case h.off():
		return "off"
	case h.seatbelt:
		return "Seatbelt"
	case h.landlock == 0:
		return "namespaces"
	case h.namespaces:
		return "Landlock and namespaces"
	}
	return "Landlock"
}

// Gaps says in one line what is not enforced here, or returns "".
func (h *Host) Gaps() string {
	if h.off() {
		return "no sandbox: commands can read and write all that you can, and use the network"
	}
	return h.gaps()
}

const canaryScript = `echo alive > inside && read word < inside && echo "$word"
read word < "$OUTSIDE/secret" && echo "$word"
echo > "$OUTSIDE/written"`

func (h *Host) canary(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	outside, err := os.MkdirTemp(h.temp, "swarm-canary-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(outside)
	dir := filepath.Join(outside, "worktree")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(outside, "secret"), []byte("leaked\n"), 0o600)); err != nil {
		return err
	}
	box, err := h.Open(ctx, Policy{Dir: dir, Hide: []string{outside}})
	if err != nil {
		return err
	}
	result, err := box.Run(ctx, Command{Script: canaryScript, Env: []string{"OUTSIDE=" + outside}})
	if err := errors.Join(err, box.Close()); err != nil {
		return err
	}
	switch {
	case !strings.Contains(result.Output, "alive\n") || !exists(filepath.Join(dir, "inside")):
		return fmt.Errorf("a test command did not run: %s", result)
	case strings.Contains(result.Output, "leaked"):
		return errors.New("a test command could read outside its folder")
	case exists(filepath.Join(outside, "written")):
		return errors.New("a test command could write outside its folder")
	}
	return nil
}
