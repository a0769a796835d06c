package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"syscall"

	"example.com/swarm/internal/sandbox/supervisor"
)

// AnyPort asks [Box.Listen] for a free port.
var AnyPort = netip.MustParseAddrPort("127.0.0.1:0")

// HasOwnLoopback reports whether only the Box's commands can reach its loopback.
// Otherwise they share the machine's.
func (b *Box) HasOwnLoopback() bool { return b.host.namespaces && !b.network }

// Listen listens on the loopback that the Box's commands see. The listener belongs to this
// process, which makes it the one way out of a Box with no network. The caller closes it.
func (b *Box) Listen(ctx context.Context, address netip.AddrPort) (net.Listener, error) {
	listener, err := b.listen(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("listen on %s in the sandbox: %w", address, err)
	}
	b.listening.Store(listener.Addr().String(), true)
	return listener, nil
}

func (b *Box) listen(ctx context.Context, address netip.AddrPort) (net.Listener, error) {
	if !b.HasOwnLoopback() {
		return new(net.ListenConfig).Listen(ctx, "tcp", address.String())
	}
	socket, err := b.newSocket(ctx, address, func(fd int, local syscall.Sockaddr) error {
		if err := syscall.Bind(fd, local); err != nil {
			return err
		}
		return syscall.Listen(fd, syscall.SOMAXCONN)
	})
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	return net.FileListener(socket)
}

// Listens reports whether [Box.Listen] has returned a listener with this address.
func (b *Box) Listens(address string) bool {
	_, ok := b.listening.Load(address)
	return ok
}

// Dial connects to an address for which [Box.Listens] holds, as a command would.
func (b *Box) Dial(ctx context.Context, address string) (net.Conn, error) {
	remote, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	if !b.HasOwnLoopback() {
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	socket, err := b.newSocket(ctx, remote, func(fd int, to syscall.Sockaddr) error {
		for {
			if err := syscall.Connect(fd, to); !errors.Is(err, syscall.EINTR) {
				return err
			}
		}
	})
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	return net.FileConn(socket)
}

// newSocket returns a socket of the Box's network namespace, once attach has bound or connected it.
// A socket stays in the namespace in which it was made, whoever uses it.
func (b *Box) newSocket(
	ctx context.Context, address netip.AddrPort, attach func(int, syscall.Sockaddr) error,
) (*os.File, error) {
	var raw syscall.Sockaddr = &syscall.SockaddrInet6{Addr: address.Addr().As16(), Port: int(address.Port())}
	if address.Addr().Is4() {
		raw = &syscall.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}
	}
	fd, err := supervisor.AskForSocket(ctx, b.socket, address.Addr().Is6())
	if err != nil {
		return nil, err
	}
	if err := attach(fd, raw); err != nil {
		return nil, errors.Join(err, syscall.Close(fd))
	}
	return os.NewFile(uintptr(fd), "socket"), nil
}

// Setenv sets variables, given as NAME=value, for all later commands. No command may be starting.
func (b *Box) Setenv(entries ...string) { maps.Copy(b.env, variables(entries)) }

// BypassProxy makes later commands reach the loopback directly, even if the user has a proxy.
func (b *Box) BypassProxy() {
	if !b.network && !b.proxied {
		// The user's proxy is out of reach, and some programs ignore NO_PROXY.
		maps.DeleteFunc(b.env, func(name, _ string) bool { return strings.HasSuffix(strings.ToUpper(name), "_PROXY") })
		return
	}
	list := strings.TrimPrefix(cmp.Or(b.env["no_proxy"], b.env["NO_PROXY"])+",127.0.0.1", ",")
	if list != "*,127.0.0.1" { // Some programs know the star only if it stands alone.
		b.Setenv("NO_PROXY="+list, "no_proxy="+list)
	}
}

// OnClose has a function called when the Box closes, before its processes end.
func (b *Box) OnClose(first func()) {
	rest := b.close
	b.close = sync.OnceValue(func() error {
		first()
		return rest()
	})
}

// NetworkGap says what a command that is to have no network can still reach here, or returns "".
func (h *Host) NetworkGap() string {
	switch {
	case h.namespaces:
		return ""
	case h.off():
		return "there is no sandbox, so commands can reach every host and read your keys"
	case h.seatbelt:
		return "on macOS commands can reach every port of your loopback"
	case h.limitsNetwork():
		return "namespaces are refused here, so commands can reach any host by UDP, on a high TCP port, " +
			"or on a port that is listed for localhost"
	}
	return "namespaces are refused here and this Landlock cannot limit the network, so commands can reach every host"
}
