package workspace

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"

	"example.com/swarm/internal/relay/proxy"
	"example.com/swarm/internal/sandbox"
)

// openBox opens a sandbox. If it has no network, its commands can still reach the listed hosts.
func (w *Workspace) openBox(ctx context.Context, policy sandbox.Policy, hosts proxy.Hosts) (*sandbox.Box, error) {
	if policy.Network || len(hosts) == 0 {
		return w.pool.boxes.Open(ctx, policy)
	}
	for _, local := range hosts.Locals() {
		policy.Ports = append(policy.Ports, local.Inside.Port())
	}
	policy.Proxied = true
	box, err := w.pool.boxes.Open(ctx, policy)
	if err != nil {
		return nil, err
	}
	if err := w.startProxy(ctx, box, hosts); err != nil {
		_ = box.Close() // Nothing has run in it.
		return nil, err
	}
	w.WarnOfNetworkGap("the list in sandbox.network")
	return box, nil
}

func (w *Workspace) startProxy(ctx context.Context, box *sandbox.Box, hosts proxy.Hosts) error {
	way := proxy.New(box, hosts, w.warnings.add)
	box.OnClose(way.Close)

	password := ""
	if box.HasOwnLoopback() {
		// These ports come first, so that the proxy cannot be given one of them.
		for _, local := range hosts.Locals() {
			listener, err := box.Listen(ctx, local.Inside)
			if err == nil {
				way.Forward(listener, local)
			} else if local.Inside.Addr().Is4() { // A kernel may have no IPv6.
				return err
			}
		}
	} else {
		password = rand.Text() // Other sandboxes can reach this listener too.
	}
	listener, err := box.Listen(ctx, sandbox.AnyPort)
	if err != nil {
		return err
	}
	box.Setenv(way.Serve(listener, password)...)
	return nil
}

// WarnOfNetworkGap adds a warning if the kernel cannot fully enforce a limit on the network.
// Each limit is warned of once in a pool.
func (w *Workspace) WarnOfNetworkGap(limit string) {
	gap := w.pool.boxes.Host.NetworkGap()
	if gap == "" {
		return
	}
	if _, warned := w.pool.gaps.LoadOrStore(limit, true); !warned {
		w.warnings.add(limit + " is not fully enforced: " + gap)
	}
}

// Warnings returns what the user should know of the workspace's sandboxes so far, such as each host that was refused.
func (w *Workspace) Warnings() []string {
	w.warnings.mu.Lock()
	defer w.warnings.mu.Unlock()
	return slices.Clone(w.warnings.texts)
}

// warnings is a list with no repeats. It is safe for concurrent use.
type warnings struct {
	mu    sync.Mutex
	texts []string
}

func (w *warnings) add(text string) {
	const maxWarnings = 50 // A command could otherwise fill the log.
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.texts) == maxWarnings {
		text = "the sandbox refused connections to more hosts than are named here"
	}
	if len(w.texts) <= maxWarnings && !slices.Contains(w.texts, text) {
		w.texts = append(w.texts, text)
	}
}
