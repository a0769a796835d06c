package model

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/swarm/internal/sample/scripted"
)

func isFatal(err error) bool {
	_, ok := errors.AsType[*FatalError](err)
	return ok
}

func TestFailuresAreSorted(t *testing.T) {
	const quota = `[{"error":{"code":429,"message":"Quota used up; see your billing page.","details":[{"violations":[{"quotaId":"RequestsPer%s"}]},{"retryDelay":"7s"}]}}]`
	for _, test := range []struct {
		status int
		body   string
		want   kind
	}{
		{401, `{"detail":"who are you"}`, fatal},
		{400, `[{"error":{"message":"That API key is not valid."}}]`, fatal},
		{402, `{"error":"pay up"}`, fatal},
		{403, `<h1>Forbidden</h1>`, fatal},
		{404, `not here`, fatal},
		{400, errorBody("x-1 is not a valid model name"), fatal},
		{404, `{"type":"error","error":{"type":"not_found_error","message":"model: x-1"}}`, fatal},
		{429, `{"error":{"message":"none left","code":"insufficient_quota"}}`, fatal},
		{400, errorBody("The credit balance is too low."), fatal},
		{429, strings.Replace(quota, "%s", "Day", 1), fatal},
		{200, `{"error":{"message":"who are you","code":401}}`, fatal},

		{429, strings.Replace(quota, "%s", "Minute", 1), outage},
		{429, errorBody("Over 9 input tokens per minute: lower the prompt length or the maximum output."), outage},
		{500, errorBody("context deadline exceeded"), outage},
		{502, `<html><script>x()</script>Bad Gateway</html>`, outage},
		{503, errorBody("upstream said: invalid api key"), outage},
		{408, ``, outage},
		{200, errorBody("oops"), outage},
		{200, `{"choices":[{"message":{"content":"h`, outage},
		{200, events(delta(`{"content":"h"}`)), outage},
		{200, events(delta(`{"content":"h"}`), `{"choices":[{"error":{"code":502}}]}`, done), outage},

		{400, `{"error":{"message":"no","code":"context_length_exceeded"}}`, overflow},
		{400, `{"object":"error","message":"The prompt is too long: 9 > 8"}`, overflow},
		{400, errorBody("The input token count (9) exceeds what is allowed (8)."), overflow},
		{413, ``, overflow},
		{429, errorBody("Request too large: 9 tokens per min allowed"), overflow},
		{500, errorBody("over the context size"), overflow},
		{400, `{"error":{"message":"upstream failed","metadata":{"raw":"maximum prompt length is 8"}}}`, overflow},
		{200, events(`{"type":"response.failed","response":{"error":{"message":"over the context window"}}}`), overflow},

		{400, `{"error":{"code":"tool_use_failed","failed_generation":"invalid api key"}}`, garbled},
		{500, errorBody("error parsing tool call: raw='{'"), garbled},

		{400, errorBody("no"), odd},
		{422, `{"detail":[{"msg":"bad","input":"context length"}]}`, odd},
		{400, errorBody("top_k is unsupported"), odd},
		{403, errorBody("the input was flagged"), odd},
		{200, whole(`{}`, "content_filter"), odd},

		{200, `{"choices":[]}`, noReply},
		{200, `<html>Welcome</html>`, noReply},
	} {
		t.Run(test.body, func(t *testing.T) {
			x, err := newBench(t, respond(test.status, test.body)).start().newExchange()
			if err != nil {
				t.Fatal(err)
			}
			if _, f := x.run(t.Context()); f == nil || f.kind != test.want {
				t.Errorf("got %#v, want kind %d", f, test.want)
			}
		})
	}
}

func TestHowLongAFailureIsRetried(t *testing.T) {
	for name, test := range map[string]struct {
		step     scripted.Step
		fatal    bool
		from, to time.Duration
		says     []string
	}{
		"bad key":     {refuse(401, "sk-12345678 is wrong"), true, 0, 0, []string{"[key] is wrong", "!sk-1", "hint:"}},
		"outage":      {refuse(503, "down"), true, 9 * time.Minute, 11 * time.Minute, []string{"gave up after 10m", "down"}},
		"unknown 400": {refuse(400, "no"), false, time.Second, 10 * time.Second, []string{"status 400: no"}},
		"cut streams": {respond(200, events(delta(`{"content":"h"}`))), false, time.Second, 10 * time.Second, []string{"stream ended"}},
		"no room":     {refuse(400, "over the context length"), false, 0, 0, []string{"first prompt", "larger context"}},
		"no room now": {refuse(500, "over the context size"), false, time.Second, 10 * time.Second, []string{"larger context"}},
		"no choices":  {respond(200, `{}`), true, 0, 2 * time.Second, []string{"/v1/chat/completions"}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, test.step)
			b.config.Key = "sk-12345678"
			_, err := b.try(b.start())
			if err == nil || isFatal(err) != test.fatal || b.waited() < test.from || b.waited() > test.to {
				t.Fatalf("after %s: fatal %t: %v", b.waited(), isFatal(err), err)
			}
			contains(t, err.Error(), test.says...)
			for i, wait := range b.waits {
				if b.notices[i].Wait < wait || b.waits[0] >= time.Second {
					t.Errorf("waits %v, notices %v", b.waits, b.notices)
				}
			}
		})
	}
}

func TestOneBadConversationDoesNotStopTheRun(t *testing.T) {
	b := newBench(t, refuse(500, "choked"))
	b.Sleep = func(ctx context.Context, _ time.Duration) error { return b.Ping(ctx, b.config) }
	if _, err := b.try(b.start()); err == nil || isFatal(err) {
		t.Errorf("got %v", err)
	}
}

func TestDelay(t *testing.T) {
	for _, test := range []struct {
		header, value, text string
		want                time.Duration
	}{
		{"Retry-After", "3", "try again in 1s", 3 * time.Second},
		{"Retry-After-Ms", "1500", "", 1500 * time.Millisecond},
		{"Retry-After", "Mon, 02 Jan 2006 15:04:05 GMT", "", 0},
		{"Retry-After", "-1", "", 0},
		{"Retry-After", "soon", "Please try again in 1m2.5s.", 62500 * time.Millisecond},
		{text: "retryDelay=7s", want: 7 * time.Second},
		{text: "Retry after 9 seconds.", want: 9 * time.Second},
	} {
		if got := delay(http.Header{test.header: {test.value}}, test.text); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestAPauseHoldsForTheWholeEndpoint(t *testing.T) {
	b := newBench(t, refuse(429, "Try again in 5m."), works)
	b.ask(b.start())
	b.server.Handle("m", works)
	b.ask(b.start())
	if len(b.waits) != 2 || b.waits[0] < 5*time.Minute || b.waits[1] < 4*time.Minute {
		t.Errorf("waits %v", b.waits)
	}
}

func TestRetriesStop(t *testing.T) {
	t.Run("when no longer allowed", func(t *testing.T) {
		b, spent := newBench(t, refuse(503, "down")), errors.New("spent")
		c := b.start()
		c.Allow = func() error { return map[bool]error{true: spent}[len(b.waits) > 0] }
		if _, err := b.try(c); !errors.Is(err, spent) || len(b.script.Requests()) != 1 {
			t.Errorf("got %v", err)
		}
	})
	t.Run("when cancelled", func(t *testing.T) {
		b := newBench(t, refuse(429, "Try again in 5m."))
		b.Sleep = nil
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if _, err := b.start().Ask(ctx, func(Notice) { cancel() }); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("when every call is refused", func(t *testing.T) {
		b := newBench(t, works, refuse(400, "tool call validation failed: no path"))
		c := b.start()
		b.ask(c)
		for range maxRefusals - 1 {
			if r := b.ask(c); !r.Garbled || r.Input == 0 {
				t.Errorf("got %+v", r)
			}
		}
		if _, err := b.try(c); err == nil || isFatal(err) {
			t.Errorf("got %v", err)
		}
		contains(t, b.lastBody(), "no path")
	})
}

func (b *bench) serve(handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	b.Cleanup(server.Close)
	b.config.BaseURL = server.URL + "/v1"
	return server
}

func TestWrongURL(t *testing.T) {
	b := newBench(t)
	url := b.config.BaseURL
	b.config.BaseURL = strings.TrimSuffix(url, "/v1") + "?token=secret"
	_, err := b.try(b.start())
	if !isFatal(err) {
		t.Fatalf("got %v", err)
	}
	contains(t, err.Error(), "try "+url, "!secret")
}

func TestRefusedConnection(t *testing.T) {
	for _, answered := range []bool{false, true} {
		b := newBench(t)
		server := b.serve(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, saying("hi")) })
		if answered {
			b.ask(b.start())
		}
		server.Close()
		_, err := b.try(b.start())
		if !isFatal(err) || b.waited() > time.Minute != answered {
			t.Fatalf("answered before: %t; after %s: %v", answered, b.waited(), err)
		}
		contains(t, err.Error(), server.URL)
	}
}

func TestAStalledRequestIsRetried(t *testing.T) {
	b := newBench(t)
	b.stall = 20 * time.Millisecond
	var stalled atomic.Bool
	b.serve(func(w http.ResponseWriter, r *http.Request) {
		if stalled.Swap(true) {
			_, _ = io.WriteString(w, saying("hi"))
			return
		}
		for r.Context().Err() == nil {
			if _, err := io.WriteString(w, ": still here\n\n"); err != nil {
				return
			}
		}
	})
	if r := b.ask(b.start()); r.Text != "hi" {
		t.Errorf("got %+v", r)
	}
	contains(t, b.notices[0].Text, "no reply for 20ms")
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestABodyIsBounded(t *testing.T) {
	if r := receive(endless{}, 1<<16, func() {}); !errors.Is(r.err, errTooLong) {
		t.Errorf("got %v", r.err)
	}
}

func TestRedirects(t *testing.T) {
	b := newBench(t, works)
	elsewhere := b.config.BaseURL + "/chat/completions"
	server := b.serve(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/v1/chat/completions":
			http.Redirect(w, r, "/moved", http.StatusPermanentRedirect)
		case "/moved":
			_, _ = io.WriteString(w, saying("hi"))
		default:
			http.Redirect(w, r, elsewhere, http.StatusTemporaryRedirect)
		}
	})
	if r := b.ask(b.start()); r.Text != "hi" {
		t.Errorf("got %+v", r)
	}
	b.config.BaseURL = server.URL + "/v2"
	_, err := b.try(b.start())
	if !isFatal(err) || len(b.script.Requests()) > 0 {
		t.Fatalf("got %v", err)
	}
	contains(t, err.Error(), elsewhere)
}

func TestPing(t *testing.T) {
	b := newBench(t)
	if err := b.Ping(t.Context(), b.config); err != nil {
		t.Error(err)
	}
	b.serve(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	if err := b.Ping(t.Context(), b.config); err == nil || len(b.waits) > 0 {
		t.Errorf("after %v: %v", b.waits, err)
	}
}

func TestAnUnknownModelListsTheNearestThatAreServed(t *testing.T) {
	b := newBench(t, works)
	for name := range strings.FieldsSeq("voice whisper draw paint embed rank guard sing coder-2-mini") {
		b.server.Script(name)
	}
	b.config.Model = "coder-1-mini"
	_, err := b.try(b.start())
	if _, fatal := errors.AsType[*FatalError](err); !fatal || strings.Count(err.Error(), ", ") > maxListed {
		t.Fatal(err)
	}
	contains(t, err.Error(), "models are coder-2-mini, ")
}
