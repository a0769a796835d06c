package model

import (
	"context"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/sample/scripted"
)

var (
	testTools = []Tool{{Name: "read"}, {Name: "write"}}
	works     = scripted.Call("read", "path", "a")
)

// bench is a pool that never sleeps, and a scripted server for it to talk to.
type bench struct {
	*testing.T
	*Pool
	config  Config
	server  *scripted.Server
	script  *scripted.Script
	waits   []time.Duration
	notices []Notice
}

func newBench(t *testing.T, steps ...scripted.Step) *bench {
	server, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	b := &bench{T: t, config: Config{Model: "m", BaseURL: server.URL()}, server: server, script: server.Script("m", steps)}
	b.Pool = &Pool{Sleep: func(_ context.Context, d time.Duration) error {
		b.waits = append(b.waits, d)
		return nil
	}}
	return b
}

func (b *bench) start() *Conversation { return b.Start(b.config, "Be brief.", "Do it.", testTools) }

// try asks, and answers whatever comes.
func (b *bench) try(c *Conversation) (Reply, error) {
	reply, err := c.Ask(b.Context(), func(n Notice) { b.notices = append(b.notices, n) })
	for _, call := range reply.Calls {
		c.Answer(call, "done")
	}
	if err == nil && len(reply.Calls) == 0 {
		c.Say("Go on.")
	}
	return reply, err
}

func (b *bench) ask(c *Conversation) Reply {
	b.Helper()
	reply, err := b.try(c)
	if err != nil {
		b.Fatal(err)
	}
	return reply
}

func (b *bench) lastBody() string {
	requests := b.script.Requests()
	return requests[len(requests)-1].Body
}

func (b *bench) waited() (sum time.Duration) {
	for _, d := range b.waits {
		sum += d
	}
	return sum
}

// contains checks that text has each part, or lacks it if it starts with "!".
func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if part, absent := strings.CutPrefix(part, "!"); strings.Contains(text, part) == absent {
			t.Errorf("has %s: %t, in\n%.2000s", part, absent, text)
		}
	}
}

func respond(status int, body string) scripted.Step {
	return scripted.Raw(status, "application/json", body)
}

func refuse(status int, message string) scripted.Step { return respond(status, errorBody(message)) }

func errorBody(message string) string { return `{"error":{"message":` + string(encode(message)) + `}}` }

func whole(message, finish string) string {
	return `{"choices":[{"message":` + message + `,"finish_reason":"` + finish + `"}]}`
}

func delta(d string) string { return `{"choices":[{"delta":` + d + `}]}` }

func callDelta(calls string) string { return delta(`{"tool_calls":[` + calls + `]}`) }

func events(all ...string) string { return "data: " + strings.Join(all, "\n\ndata: ") + "\n\n" }
