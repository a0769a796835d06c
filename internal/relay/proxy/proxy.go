// Package proxy lets a sandbox with no network reach the hosts of a list, and no others.
//
// A [Proxy] is an HTTP proxy that listens inside the sandbox and runs outside it. Start
// with [New]. hosts.go reads the list, and dial.go makes the connections.
package proxy

import (
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

// Sandbox is the inside of the sandbox that a proxy serves. Some programs ignore NO_PROXY,
// and ask the proxy even for what swarm serves in there, such as the relay.
type Sandbox interface {
	Listens(address string) bool
	Dial(ctx context.Context, address string) (net.Conn, error)
}

// Proxy serves one sandbox.
type Proxy struct {
	sandbox Sandbox
	hosts   Hosts
	refused func(why string)

	// These reach beyond the machine, so tests replace them.
	lookUp    func(ctx context.Context, host string) ([]netip.Addr, error)
	connect   func(ctx context.Context, network, address string) (net.Conn, error)
	userProxy func(*http.Request) (*url.URL, error)

	direct  *http.Transport
	chained *http.Transport // It goes through the user's own proxy.

	ctx    context.Context // It ends when the proxy is closed.
	cancel context.CancelFunc
}

// New returns a proxy for a list of hosts. It tells refused, which may be called
// concurrently, of each request that it does not pass on.
func New(sandbox Sandbox, hosts Hosts, refused func(why string)) *Proxy {
	p := &Proxy{
		sandbox: sandbox,
		hosts:   hosts,
		refused: refused,
		lookUp: func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		},
		connect:   (&net.Dialer{Timeout: dialTimeout}).DialContext,
		userProxy: http.ProxyFromEnvironment,
	}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.direct = &http.Transport{
		DisableCompression: true,
		DialContext: func(ctx context.Context, _, target string) (net.Conn, error) {
			return p.dialWithoutProxy(ctx, target)
		},
	}
	p.chained = &http.Transport{
		DisableCompression: true,
		Proxy:              func(request *http.Request) (*url.URL, error) { return p.userProxy(request) },
	}
	return p
}

// Close ends every listener and connection of the proxy.
func (p *Proxy) Close() {
	p.cancel()
	p.direct.CloseIdleConnections()
	p.chained.CloseIdleConnections()
}

// Serve takes requests on a listener until Close, and returns the variables, as NAME=value,
// that lead commands there. A password is for a listener that others can reach too.
func (p *Proxy) Serve(listener net.Listener, password string) []string {
	address := url.URL{Scheme: "http", Host: listener.Addr().String()}
	if password != "" {
		address.User = url.UserPassword("swarm", password)
	}
	server := &http.Server{
		ReadHeaderTimeout: time.Minute,
		ErrorLog:          discard,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			given := request.Header.Get("Proxy-Authorization")
			if password != "" && subtle.ConstantTimeCompare([]byte(given), []byte(basicAuth(address.User))) != 1 {
				w.Header().Set("Proxy-Authenticate", `Basic realm="swarm"`)
				http.Error(w, "swarm: use the proxy as HTTP_PROXY names it", http.StatusProxyAuthRequired)
				return
			}
			p.serve(w, request)
		}),
	}
	context.AfterFunc(p.ctx, func() { _ = server.Close() })
	go func() { _ = server.Serve(listener) }() // It fails only when it is closed.

	env := []string{"NODE_USE_ENV_PROXY=1"}
	for _, name := range proxyVariables {
		env = append(env, name+"="+address.String(), strings.ToLower(name)+"="+address.String())
	}
	for _, name := range []string{"NO_PROXY", "NPM_CONFIG_NOPROXY"} {
		env = append(env, name+"="+ownLoopback, strings.ToLower(name)+"="+ownLoopback)
	}
	return env
}

// proxyVariables includes those of tools that would prefer the user's own proxy from their settings.
var proxyVariables = []string{
	"HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NPM_CONFIG_PROXY", "NPM_CONFIG_HTTPS_PROXY", "PIP_PROXY", "CARGO_HTTP_PROXY",
}

// ownLoopback is where the servers that commands start are found.
const ownLoopback = "localhost,127.0.0.1,::1"

var discard = log.New(io.Discard, "", 0)

func basicAuth(user *url.Userinfo) string {
	password, _ := user.Password()
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password))
}

// Forward joins each connection to a listener with a port of the machine's loopback, until Close.
func (p *Proxy) Forward(listener net.Listener, local Local) {
	context.AfterFunc(p.ctx, func() { _ = listener.Close() })
	go func() {
		for {
			inside, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer inside.Close()
				// If nothing listens there, the command sees its connection end.
				if outside, err := p.dialDirectly(p.ctx, local.Target); err == nil {
					p.join(inside, inside, outside)
				}
			}()
		}
	}()
}

func (p *Proxy) serve(w http.ResponseWriter, request *http.Request) {
	isTunnel := request.Method == http.MethodConnect
	if request.URL.Host == "" || (!isTunnel && request.URL.Scheme != "http" && request.URL.Scheme != "https") {
		http.Error(w, "swarm: this is a proxy for HTTP and HTTPS", http.StatusBadRequest)
		return
	}
	usualPort := "443"
	if request.URL.Scheme == "http" {
		usualPort = "80"
	}
	target := net.JoinHostPort(request.URL.Hostname(), cmp.Or(request.URL.Port(), usualPort))
	if !p.hosts.allows(target) && !p.sandbox.Listens(target) {
		p.fail(w, refusal(fmt.Sprintf("%.300q, which sandbox.network does not list", target)))
		return
	}
	if isTunnel {
		p.tunnel(w, request, target)
		return
	}
	p.pass(w, request, target)
}

// refusal names a host that may not be reached, and says why.
type refusal string

func (r refusal) Error() string { return "the sandbox refused a connection to " + string(r) }

func (p *Proxy) fail(w http.ResponseWriter, err error) {
	status := http.StatusBadGateway
	if refused, ok := errors.AsType[refusal](err); ok {
		status = http.StatusForbidden
		p.refused(refused.Error())
	}
	http.Error(w, "swarm: "+err.Error(), status)
}

// pass sends a plain request on.
func (p *Proxy) pass(w http.ResponseWriter, request *http.Request, target string) {
	next, err := p.nextProxy(request.Context(), request.URL.Scheme, target)
	if err != nil {
		p.fail(w, err)
		return
	}
	forwarder := httputil.ReverseProxy{
		Rewrite:       func(r *httputil.ProxyRequest) { r.Out.URL.RawQuery = r.In.URL.RawQuery },
		Transport:     p.direct,
		FlushInterval: -1,
		ErrorLog:      discard,
		ErrorHandler:  func(w http.ResponseWriter, _ *http.Request, err error) { p.fail(w, err) },
	}
	if next != nil {
		forwarder.Transport = p.chained
	}
	forwarder.ServeHTTP(w, request)
}

// tunnel answers CONNECT.
func (p *Proxy) tunnel(w http.ResponseWriter, request *http.Request, target string) {
	outside, err := p.dial(request.Context(), target)
	if err != nil {
		p.fail(w, err)
		return
	}
	defer outside.Close()
	inside, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		p.fail(w, err)
		return
	}
	defer inside.Close()
	if _, err := io.WriteString(inside, "HTTP/1.1 200 Connection established\r\n\r\n"); err != nil {
		return
	}
	early := io.LimitReader(buffered, int64(buffered.Reader.Buffered()))
	p.join(inside, io.MultiReader(early, inside), outside)
}

// join copies both ways until both sides have finished or the proxy is closed, and closes outside.
func (p *Proxy) join(inside net.Conn, fromInside io.Reader, outside net.Conn) {
	defer outside.Close()
	stop := context.AfterFunc(p.ctx, func() {
		_ = inside.Close()
		_ = outside.Close()
	})
	defer stop()
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		copyToEnd(outside, fromInside)
	}()
	copyToEnd(inside, outside)
	<-sent
}

// copyToEnd passes on the end of a stream too, and leaves the other direction open if it can.
func copyToEnd(to net.Conn, from io.Reader) {
	_, err := io.Copy(to, from)
	if half, ok := to.(interface{ CloseWrite() error }); ok && err == nil {
		_ = half.CloseWrite() // The peer may be gone already.
		return
	}
	_ = to.Close()
}
