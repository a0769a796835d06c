package scripted

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

const (
	user   = `{"role":"user","content":"Do it."}`
	asks   = `{"role":"assistant","tool_calls":[{"id":"x","function":{"name":"t","arguments":"{}"}}]}`
	result = `{"role":"tool","tool_call_id":"x","content":[{"text":"done"}]}`
)

func start(t *testing.T) *Server {
	s, err := Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// post returns the status and the body of the response.
func post(t *testing.T, s *Server, messages ...string) string {
	body := `{"model":"m","tools":[{"function":{"name":"t"}}],"messages":[` + strings.Join(messages, ",") + `]}`
	response, err := http.Post(s.URL()+"/chat/completions", "application/json", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.Status + " " + string(data)
}

func TestAScriptTellsRetriesFromNewConversations(t *testing.T) {
	s := start(t)
	script := s.Script("m", []Step{Raw(503, "text/plain", "down"), Call("t", "k", "v"), Text("last")}, []Step{Text("again")})
	opening, later := []string{user}, []string{user, asks, result}
	for i, step := range []struct {
		messages []string
		want     string
	}{{opening, "down"}, {opening, `{\"k\":\"v\"}`}, {later, "last"}, {later, "last"}, {opening, "again"}, {opening, "again"}} {
		if got := post(t, s, step.messages...); !strings.Contains(got, step.want) {
			t.Errorf("request %d: got %s, want %s", i, got, step.want)
		}
	}
	r := script.Requests()[2]
	if script.Conversations() != 3 || r.Turn != 1 || r.Prompt != "Do it." || r.Results[0] != "done" || r.Tools[0] != "t" {
		t.Errorf("%d conversations; %+v", script.Conversations(), r)
	}
}

func TestFlawedRequestsAreRefused(t *testing.T) {
	s := start(t)
	if got := post(t, s, user); !strings.HasPrefix(got, "404") {
		t.Errorf("unknown model: got %s", got)
	}
	s.Handle("m", Text("hi"))
	for want, messages := range map[string][]string{
		"repeated":           {user, asks, result, asks, result},
		"has no result":      {user, asks},
		"no open tool call":  {user, asks, result, result},
		"not JSON":           {user, strings.Replace(asks, "{}", "{", 1), result},
		`\"x\" is empty`:     {user, asks, strings.Replace(result, "done", "", 1)},
		"follows a tool":     {user, asks, result, user},
		"assistant message ": {user, `{"role":"assistant"}`, user},
	} {
		if got := post(t, s, messages...); !strings.HasPrefix(got, "400") || !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
