package serve

import (
	"errors"
	"net"
	"net/http"
	"strings"
	"testing"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/view/web"
)

func TestOnlyLoopbackEarnsNoWarning(t *testing.T) {
	for ip, want := range map[string]string{"127.0.0.1": "127.0.0.1", "::1": "[::1]", "::": "127.0.0.1", "192.0.2.7": "192.0.2.7"} {
		var out, said strings.Builder
		site, at := web.Config{Token: "a&b"}, &net.TCPAddr{IP: net.ParseIP(ip), Port: 80}
		announce(Config{Out: &out, Emit: func(e event.Event) { said.WriteString(e.Text) }}, &site, at)
		open := ip == "::" || ip == "192.0.2.7"
		if out.String() != "http://"+want+":80/?token=a%26b\n" || strings.Contains(said.String(), "no TLS") != open || site.Open != open {
			t.Errorf("on %s: printed %q, said %q, open %v", ip, &out, &said, site.Open)
		}
	}
}

func TestRunsAreBounded(t *testing.T) {
	r := newRunner(t.Context(), Config{}, "")
	status := func() int {
		refusal, _ := errors.AsType[web.Refusal](r.enter())
		return refusal.Status
	}
	for range maxRuns {
		if got := status(); got != 0 {
			t.Fatalf("got %d below the limit", got)
		}
	}
	if got := status(); got != http.StatusTooManyRequests {
		t.Errorf("got %d at the limit", got)
	}
	for range maxRuns {
		r.leave(new(event.Report), nil)
	}
	if err := r.close(); err != nil || status() != http.StatusServiceUnavailable {
		t.Errorf("a closed runner takes runs, or failed: %v", err)
	}
}
