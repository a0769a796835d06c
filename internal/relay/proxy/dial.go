package proxy

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

const (
	dialTimeout = 10 * time.Second // For each address of a name.
	// lookUpTimeout is short because a machine behind a proxy may have no working resolver.
	lookUpTimeout = 2 * time.Second
)

// dial connects to a listed target, through the user's proxy if that is meant for it.
func (p *Proxy) dial(ctx context.Context, target string) (net.Conn, error) {
	next, err := p.nextProxy(ctx, "https", target)
	if err != nil {
		return nil, err
	}
	if next == nil {
		return p.dialWithoutProxy(ctx, target)
	}
	return p.dialThrough(ctx, next, target)
}

// dialWithoutProxy connects to a target inside the sandbox or outside it.
func (p *Proxy) dialWithoutProxy(ctx context.Context, target string) (net.Conn, error) {
	if p.sandbox.Listens(target) {
		return p.sandbox.Dial(ctx, target)
	}
	return p.dialDirectly(ctx, target)
}

// dialDirectly connects to the very addresses that it has checked, so that a second
// answer of the resolver cannot lead elsewhere.
func (p *Proxy) dialDirectly(ctx context.Context, target string) (net.Conn, error) {
	host, port := split(target)
	addresses, err := p.resolve(ctx, host)
	for _, address := range addresses {
		conn, dialErr := p.connect(ctx, "tcp", net.JoinHostPort(address.String(), port))
		if dialErr == nil {
			return conn, nil
		}
		err = cmp.Or(err, dialErr)
	}
	return nil, cmp.Or(err, fmt.Errorf("%s has no address", host))
}

// resolve returns the addresses of a host. Whoever owns a name chooses them, so none may be internal.
func (p *Proxy) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if address, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{address}, nil
	}
	if host == localhost {
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}, nil
	}
	addresses, err := p.lookUp(ctx, host)
	if err != nil {
		return nil, err
	}
	for i, address := range addresses {
		addresses[i] = address.Unmap()
		if isInternal(address) {
			const why = "%.300q, which resolves to the loopback or link-local address %s; list the address to allow that"
			return nil, refusal(fmt.Sprintf(why, host, addresses[i]))
		}
	}
	return addresses, nil
}

// nextProxy returns the user's proxy for a target, or nil. That proxy resolves the name
// itself, so the name is refused only if it is seen here to be internal.
func (p *Proxy) nextProxy(ctx context.Context, scheme, target string) (*url.URL, error) {
	next, err := p.userProxy(&http.Request{URL: &url.URL{Scheme: scheme, Host: target}})
	if err != nil {
		return nil, errors.New("the machine's own proxy setting is not valid") // The error may quote a password.
	}
	if next == nil {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookUpTimeout)
	defer cancel()
	host, _ := split(target)
	_, err = p.resolve(ctx, host)
	if refused, ok := errors.AsType[refusal](err); ok {
		return nil, refused
	}
	return next, nil
}

// dialThrough asks the user's proxy for a tunnel.
func (p *Proxy) dialThrough(ctx context.Context, next *url.URL, target string) (net.Conn, error) {
	usualPort, ok := map[string]string{"http": "80", "https": "443"}[next.Scheme]
	if !ok {
		const why = "%.300q, since the machine's own proxy speaks %s, and a tunnel needs an http or https proxy"
		return nil, refusal(fmt.Sprintf(why, target, next.Scheme))
	}
	conn, err := p.connect(ctx, "tcp", net.JoinHostPort(next.Hostname(), cmp.Or(next.Port(), usualPort)))
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stop()
	tunnel := conn
	if next.Scheme == "https" {
		tunnel = tls.Client(conn, &tls.Config{ServerName: next.Hostname()})
	}
	if err := askForTunnel(tunnel, next.User, target); err != nil {
		_ = tunnel.Close()
		return nil, err
	}
	return tunnel, nil
}

func askForTunnel(conn net.Conn, user *url.Userinfo, target string) error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: target}, Host: target, Header: http.Header{}}
	if user != nil {
		request.Header.Set("Proxy-Authorization", basicAuth(user))
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	//nolint:bodyclose // The body is the tunnel.
	response, err := http.ReadResponse(bufio.NewReader(byteReader{conn}), request)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the machine's own proxy answered with status %d", response.StatusCode)
	}
	return nil
}

// byteReader reads one byte at a time, so that a buffer takes nothing of what follows the headers.
type byteReader struct{ conn net.Conn }

func (r byteReader) Read(data []byte) (int, error) { return r.conn.Read(data[:1]) }
