package proxy

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
)

// names is all that the made-up resolver knows.
var names = map[string][]string{
	"listed.test":         {"192.0.2.1"},
	"a.b.wild.test":       {"192.0.2.2"},
	"loopback.wild.test":  {"127.0.0.9"},
	"mapped.wild.test":    {"::ffff:127.0.0.1"},
	"six.wild.test":       {"::1"},
	"zero.wild.test":      {"0.0.0.0"},
	"linklocal.wild.test": {"169.254.7.7"},
	"zoned.wild.test":     {"fe80::1%eth0"},
	"mixed.wild.test":     {"192.0.2.3", "127.0.0.1"},
}

// rig is a proxy whose every connection ends at a server of the test's own, whatever its address.
type rig struct {
	*testing.T
	proxy *Proxy
	url   *url.URL

	mu      sync.Mutex
	dialled []string
	refused []string
}

// inside is a sandbox in which one address leads to a server of the test's own.
type inside struct{ server *httptest.Server }

const insideAddress = "127.0.0.1:7"

func (inside) Listens(address string) bool { return address == insideAddress }

func (i inside) Dial(context.Context, string) (net.Conn, error) {
	return net.Dial("tcp", i.server.Listener.Addr().String())
}

func newRig(t *testing.T, hosts Hosts, server *httptest.Server, userProxy *url.URL) *rig {
	r := &rig{T: t}
	note := func(list *[]string, text string) {
		r.mu.Lock()
		defer r.mu.Unlock()
		*list = append(*list, text)
	}
	r.proxy = New(inside{server}, hosts, func(why string) { note(&r.refused, why) })
	t.Cleanup(r.proxy.Close)
	r.proxy.userProxy = http.ProxyURL(userProxy)
	r.proxy.lookUp = func(_ context.Context, host string) (addresses []netip.Addr, err error) {
		for _, address := range names[host] {
			addresses = append(addresses, netip.MustParseAddr(address))
		}
		if addresses == nil {
			return nil, errors.New("no such host")
		}
		return addresses, nil
	}
	r.proxy.connect = func(_ context.Context, network, address string) (net.Conn, error) {
		note(&r.dialled, address)
		return net.Dial(network, server.Listener.Addr().String())
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range r.proxy.Serve(listener, "made-up") {
		if address, ok := strings.CutPrefix(entry, "HTTPS_PROXY="); ok {
			r.url, _ = url.Parse(address)
		}
	}
	return r
}

// reaches reports whether a plain request gets to the server, and checks that a tunnel fares the same.
func (r *rig) reaches(target string) bool {
	r.Helper()
	transport := &http.Transport{Proxy: http.ProxyURL(r.url), DisableKeepAlives: true}
	response, err := (&http.Client{Transport: transport}).Get("http://" + target + "/")
	if err != nil {
		r.Fatal(err)
	}
	defer response.Body.Close()
	plain, _ := io.ReadAll(response.Body)

	conn, err := net.Dial("tcp", r.url.Host)
	if err != nil {
		r.Fatal(err)
	}
	defer conn.Close()
	var tunnelled []byte
	if askForTunnel(conn, r.url.User, target) == nil {
		_, _ = io.WriteString(conn, "GET / HTTP/1.0\r\n\r\n")
		tunnelled, _ = io.ReadAll(conn)
	}
	reached := string(plain) == "served"
	if reached != strings.HasSuffix(string(tunnelled), "served") {
		r.Errorf("%s gave %q, but %q through a tunnel", target, plain, tunnelled)
	}
	return reached
}

func newServer(t *testing.T) *httptest.Server {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "served")
	}))
	t.Cleanup(server.Close)
	return server
}

func TestOnlyListedHostsAreReached(t *testing.T) {
	hosts := Hosts{"listed.test:8080", "*.wild.test", "127.0.0.2", "localhost:5432"}
	for target, address := range map[string]string{
		"listed.test:8080":  "192.0.2.1:8080",
		"LISTED.test.:8080": "192.0.2.1:8080",
		"a.b.wild.test:22":  "192.0.2.2:22",
		"127.0.0.2:81":      "127.0.0.2:81",
		"localhost:5432":    "127.0.0.1:5432",

		"listed.test:81": "", "sub.listed.test:8080": "", "192.0.2.1:8080": "", "localhost:5433": "",
		"wild.test:81": "", "notwild.test:81": "", "a.wild.test.other.test:81": "",

		"loopback.wild.test:81": "", "mapped.wild.test:81": "", "six.wild.test:81": "", "zero.wild.test:81": "",
		"linklocal.wild.test:81": "", "zoned.wild.test:81": "", "mixed.wild.test:81": "",
	} {
		r := newRig(t, hosts, newServer(t), nil)
		reached := r.reaches(target)
		host, _ := split(target)
		if address != "" && (!reached || !slices.Equal(r.dialled, []string{address, address})) {
			t.Errorf("%s was not reached at %s, but at %v", target, address, r.dialled)
		}
		if address == "" && (reached || len(r.dialled) > 0 || len(r.refused) != 2 || !strings.Contains(r.refused[0], host)) {
			t.Errorf("%s was dialled at %v, and refused as %q", target, r.dialled, r.refused)
		}
	}
}

func TestWhatSwarmServesInTheSandboxIsReachedThere(t *testing.T) {
	r := newRig(t, Hosts{"listed.test"}, newServer(t), nil)
	if !r.reaches(insideAddress) || r.reaches("127.0.0.1:8") || len(r.dialled) > 0 {
		t.Errorf("the proxy dialled %v outside, and refused %v", r.dialled, r.refused)
	}
}

func TestThePasswordIsNeeded(t *testing.T) {
	r := newRig(t, Hosts{"listed.test"}, newServer(t), nil)
	r.url.User = nil
	if r.reaches("listed.test:80") {
		t.Error("the proxy served a request with no password")
	}
}

func TestTheUsersProxyIsHonoured(t *testing.T) {
	// The user's proxy is a second one of ours. Only it knows the first name.
	outer := newRig(t, Hosts{"*.test"}, newServer(t), nil)
	outer.proxy.lookUp = func(context.Context, string) ([]netip.Addr, error) {
		return []netip.Addr{netip.MustParseAddr("192.0.2.9")}, nil
	}
	r := newRig(t, Hosts{"*.wild.test"}, nil, outer.url)
	r.proxy.connect = new(net.Dialer).DialContext

	if !r.reaches("inner.wild.test:80") || len(outer.dialled) != 2 {
		t.Errorf("the user's proxy dialled %v", outer.dialled)
	}
	if r.reaches("loopback.wild.test:80") || r.reaches("listed.test:80") {
		t.Error("the user's proxy was a way round the list")
	}
}
