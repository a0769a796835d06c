package relay

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/swarm/internal/agent/model"
	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

const testKey = "sk-made-up-7731-0042"

// rig is a relay in front of a provider of the test's own.
type rig struct {
	testing.TB
	*Relay
	direct string // The provider's URL.

	mu      sync.Mutex
	got     []*http.Request
	bodies  []string
	usage   event.Usage
	stopped error
}

func newRig(tb testing.TB, network bool, answer http.HandlerFunc) *rig {
	r := &rig{TB: tb}
	_, isTest := tb.(*testing.T)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		if isTest {
			r.mu.Lock()
			r.got = append(r.got, request)
			r.bodies = append(r.bodies, string(body))
			r.mu.Unlock()
		}
		answer(w, request)
	}))
	tb.Cleanup(server.Close)
	r.direct = server.URL
	agent := tasks.Agent{Command: "x", BaseURL: server.URL + "/private/v1", APIKeyEnv: "KEY", Price: &tasks.Price{Input: 1e6}}
	provider, err := Resolve("a", agent, func(string) string { return testKey })
	r.must(err)
	r.Relay = New(provider, Attempt{
		Network: network,
		Spent:   func() bool { return false },
		Emit: func(e event.Event) {
			r.mu.Lock()
			defer r.mu.Unlock()
			if e.Kind == event.Spent {
				r.usage = e.Usage
			}
		},
		Stop: func(cause error) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.stopped = cause
		},
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.Start(listener)
	tb.Cleanup(r.Close)
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) open(method, url, body string) *http.Response {
	request, err := http.NewRequestWithContext(r.Context(), method, url, strings.NewReader(body))
	r.must(err)
	request.Header.Set("X-Api-Key", r.token)
	request.Header.Set("X-Http-Method-Override", "DELETE")
	response, err := http.DefaultTransport.RoundTrip(request)
	r.must(err)
	return response
}

// ask returns the status of a response, and its headers and body as text.
func (r *rig) ask(method, path, body string) (int, string) {
	response := r.open(method, "http://"+r.address+path, body)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	r.must(err)
	return response.StatusCode, fmt.Sprint(response.Header, string(text))
}

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestOnlyCallsToAModelPass(t *testing.T) {
	r := newRig(t, false, answering(200, "{}"))
	for _, call := range []string{
		"POST /v1/files", "GET /v1/responses/resp_1", "DELETE /v1/models/m", "POST /v1/messages/batches",
		"GET /v1/models/..", "GET /v1/models/m%2F..%2F..%2Ffiles", "POST /v1/files/../messages", "GET /v1/messages",
	} {
		method, path, _ := strings.Cut(call, " ")
		if status, _ := r.ask(method, path, "{}"); status != http.StatusNotFound {
			t.Errorf("%s has the status %d", call, status)
		}
	}
	if status, _ := r.ask("POST", "/v1/messages", "{} {}"); status != http.StatusBadRequest {
		t.Errorf("a body that is no object has the status %d", status)
	}
	response, err := http.Get("http://" + r.address + "/v1/models")
	r.must(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusUnauthorized || len(r.got) > 0 {
		t.Fatalf("a call with no token has the status %d, and %d calls passed", response.StatusCode, len(r.got))
	}

	r.ask("POST", "/v1/v1/messages?beta=true&$httpMethod=DELETE", "{}")
	got := r.got[0]
	if got.URL.String() != "/private/v1/messages?beta=true" || got.Header.Get("X-Api-Key") != testKey ||
		got.Header.Get("X-Http-Method-Override") != "" {
		t.Errorf("the provider got %s with %v", got.URL, got.Header)
	}
	if env := fmt.Sprint(r.Env()); strings.Contains(env, testKey) || strings.Contains(env, "private") {
		t.Errorf("the agent gets %s", env)
	}
}

func TestUsageIsReadInEveryFormat(t *testing.T) {
	for _, c := range []struct {
		path, reply   string
		input, output int
	}{
		{"/chat/completions", `{"choices": [{"message": {}}], "usage": {"prompt_tokens": 70, "completion_tokens": 7}}`, 70, 7},
		{"/chat/completions", `data: {"choices": [{"delta": {"content": "twelve bytes"}}]}` + "\n\ndata: [DONE]\n\n", 1, 4},
		{"/responses", `data: {"type": "response.completed", "response": {"usage": {"input_tokens": 70, "output_tokens": 7}}}`, 70, 7},
		{"/messages", `data: {"type": "message_start", "message": {"usage": {"input_tokens": 20, "cache_read_input_tokens": 50}}}` +
			"\n\n" + `data: {"type": "message_delta", "usage": {"output_tokens": 7}}` + "\n\n" + `data: {"type": "message_stop"}`, 70, 7},
		{"/models/g:generateContent", `{"usageMetadata": {"promptTokenCount": 70, "candidatesTokenCount": 3, "thoughtsTokenCount": 4}}`, 70, 7},
		{"/models/g:streamGenerateContent", "[{},\n" + `{"usageMetadata": {"promptTokenCount": 70, "candidatesTokenCount": 7}}]`, 70, 7},
		{"/messages/count_tokens", `{"input_tokens": 70}`, 0, 0},
	} {
		r := newRig(t, false, answering(200, c.reply))
		r.ask("POST", "/v1"+c.path, "{}")
		r.Close()
		if u := r.usage; u.InputTokens != c.input || u.OutputTokens != c.output || u.Cost != float64(c.input) {
			t.Errorf("%s\n%s\nis counted as %+v", c.path, c.reply, u)
		}
	}
}

func TestRequestsAreChangedOnlyWhereTheyMustBe(t *testing.T) {
	const local = `{ "tools": [{"type": "function"}, {"name": "Bash"}, {"type": "bash_20250124"}, {"functionDeclarations": []}] }`
	const searching = `{"tools":[{"type":"web_search"}],"tool_choice":"auto"}`
	for _, c := range []struct {
		network          bool
		path, body, want string
	}{
		{false, "/messages", local, local},
		{true, "/responses", searching, searching},
		{false, "/responses", searching, `{}`},
		{false, "/responses", `{"tools":[{"type":"mcp"},{"type":"custom"}],"background":true}`, `{"tools":[{"type":"custom"}]}`},
		{false, "/messages", `{"mcp_servers":[],"Tools":[{"type":"web_fetch_1","name":"f"}],"tools":[]}`, `{"tools":[]}`},
		{false, "/models/g:generateContent", `{"tools":[{"url_context":{},"function_declarations":[]},{"googleSearch":{}}]}`,
			`{"tools":[{"function_declarations":[]}]}`},
		{false, "/chat/completions", `{"stream":true,"web_search_options":{},"stream_options":{"include_usage":false,"a":1}}`,
			`{"stream":true,"stream_options":{"a":1,"include_usage":true}}`},
	} {
		r := newRig(t, c.network, answering(200, "{}"))
		r.ask("POST", "/v1"+c.path, c.body)
		if !slices.Equal(r.bodies, []string{c.want}) {
			t.Errorf("%s\nwas sent as %s, want %s", c.body, r.bodies, c.want)
		}
	}
}

func TestAServerThatRefusesToReportUsageIsAskedWithout(t *testing.T) {
	var r *rig
	r = newRig(t, false, func(w http.ResponseWriter, _ *http.Request) {
		if strings.Contains(r.bodies[len(r.bodies)-1], "stream_options") {
			http.Error(w, "unknown field stream_options", http.StatusBadRequest)
		}
	})
	for range 2 {
		if status, text := r.ask("POST", "/v1/chat/completions", `{"stream":true}`); status != http.StatusOK {
			t.Error(status, text)
		}
	}
	if len(r.bodies) != 3 {
		t.Errorf("the provider got %q", r.bodies)
	}
}

func TestAStreamArrivesAtOnceAndWithoutTheKey(t *testing.T) {
	const block = "-----BEGIN " + "PRIVATE KEY-----\n" // A model may write one for a test.
	heard := make(chan struct{})
	r := newRig(t, false, func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("X-Echo", testKey)
		_, _ = flushingWriter{w}.Write([]byte(block + testKey[:9]))
		select {
		case <-heard:
		case <-request.Context().Done():
		}
		_, _ = io.WriteString(w, testKey[9:])
	})
	response := r.open("POST", "http://"+r.address+"/v1/messages", "{}")
	defer response.Body.Close()
	lines := bufio.NewReader(response.Body)
	first, _ := lines.ReadString('\n')
	close(heard)
	rest, _ := io.ReadAll(lines)
	if first != block || string(rest) != "[redacted]" || response.Header.Get("X-Echo") != "[redacted]" {
		t.Errorf("the agent got %q, %q and %v", first, rest, response.Header)
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	r := newRig(t, false, func(w http.ResponseWriter, request *http.Request) {
		http.Redirect(w, request, "/elsewhere", http.StatusTemporaryRedirect)
	})
	status, text := r.ask("POST", "/v1/messages", "{}")
	if status != http.StatusBadGateway || strings.Contains(text, "/elsewhere") || len(r.got) != 1 {
		t.Errorf("the agent got %d %s, after %d requests", status, text, len(r.got))
	}
}

func TestRefusalsAreSorted(t *testing.T) {
	kindOf := func(err error) string {
		if _, ok := errors.AsType[*quota.Limit](err); ok {
			return "limit"
		}
		if _, ok := errors.AsType[*model.FatalError](err); ok {
			return "fatal"
		}
		return ""
	}
	for _, c := range []struct {
		status           int
		message          string
		stopped, trouble string
	}{
		{401, "Incorrect API key " + testKey, "fatal", ""},
		{429, "insufficient_quota", "fatal", ""},
		{429, "Try again in 2h0m0s.", "limit", "limit"},
		{429, "Try again in 2s.", "", "limit"},
		{429, "Slow down.", "", "limit"},
		{404, "The model x does not exist.", "", "fatal"},
		{400, "The prompt is too long.", "", ""},
		{503, "Overloaded.", "", ""},
	} {
		r := newRig(t, false, answering(c.status, fmt.Sprintf(`{"error": {"message": %q}}`, c.message)))
		status, text := r.ask("POST", "/v1/messages", "{}")
		r.Close()
		all := fmt.Sprint(text, r.stopped, r.Trouble())
		if status != c.status || kindOf(r.stopped) != c.stopped || kindOf(r.Trouble()) != c.trouble ||
			strings.Contains(all, testKey) || r.usage.Tokens() > 0 {
			t.Errorf("%+v gave %d %s", c, status, all)
		}
	}
}

func TestAKnownAgentsKeyGoesOnlyWhereItIsMeantTo(t *testing.T) {
	env := map[string]string{"ANTHROPIC_API_KEY": "a-key", "OPENAI_API_KEY": "o-key", "MINE": "my-key"}
	for _, c := range []struct {
		agent     tasks.Agent
		host, key string
	}{
		{tasks.Agent{Use: "claude"}, "api.anthropic.com", "a-key"},
		{tasks.Agent{Use: "codex"}, "api.openai.com", "o-key"},
		{tasks.Agent{Use: "opencode", Model: "openai/m"}, "api.openai.com", "o-key"},
		{tasks.Agent{Use: "claude", BaseURL: "http://gateway.test"}, "gateway.test", ""},
		{tasks.Agent{Use: "claude", BaseURL: "http://gateway.test", APIKeyEnv: "MINE"}, "gateway.test", "my-key"},
	} {
		p, err := Resolve("a", c.agent, func(name string) string { return env[name] })
		if err != nil || p.Host() != c.host || p.key != c.key {
			t.Errorf("%+v gave %+v, %v", c.agent, p, err)
		}
	}
	if _, err := Resolve("a", tasks.Agent{Use: "gemini"}, func(string) string { return "" }); !errors.Is(err, model.ErrKey) {
		t.Errorf("with no key, the error is %v", err)
	}
}

// BenchmarkRelay sends a prompt of 100 KB and reads a stream of 100 events. The
// time that the relay adds is the difference between the two cases.
func BenchmarkRelay(b *testing.B) {
	message := `{"role": "user", "content": "` + strings.Repeat("word ", 200) + `"},`
	body := `{"stream": true, "tools": [{"type": "function"}], "messages": [` + strings.Repeat(message, 100) + `{}]}`
	reply := strings.Repeat(`data: {"choices": [{"delta": {"content": "word "}}]}`+"\n\n", 100) +
		`data: {"choices": [], "usage": {"prompt_tokens": 25000, "completion_tokens": 100}}` + "\n\ndata: [DONE]\n\n"
	r := newRig(b, false, answering(200, reply))
	for _, c := range []struct{ name, url string }{{"direct", r.direct}, {"relayed", "http://" + r.address}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				response := r.open("POST", c.url+"/v1/chat/completions", body)
				_, err := io.Copy(io.Discard, response.Body)
				if err := errors.Join(err, response.Body.Close()); err != nil || response.StatusCode != http.StatusOK {
					b.Fatal(response.Status, err)
				}
			}
		})
	}
}
