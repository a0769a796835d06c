package agent

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/sandbox"
)

// An ACP agent is a shell script here. It writes all that it hears to a file.
const (
	acpWords = `
hear() { read -r line || exit; printf '%s\n' "$line" >>heard; }
say() { printf '{"jsonrpc":"2.0",%s}\n' "$1"; }
next() { hear; id=${line#*'"id":'}; id=${id%%,*}; }
answer() { say "\"id\":$id,\"result\":$1"; }
refuse() { say "\"id\":$id,\"error\":$1"; }
update() { say "\"method\":\"session/update\",\"params\":{\"update\":{\"sessionUpdate\":$1}}"; }
chunk() { update "\"agent_message_chunk\",\"content\":{\"type\":\"text\",\"text\":\"$1\"}$2"; }
end() { answer "{\"stopReason\":\"$1\"$2}"; }
`
	acpOpens = `next; answer '{"protocolVersion":1}'; next; answer '{"sessionId":"s"}'; `
)

func (f *fixture) direct(ctx context.Context, script string) error {
	f.openBox()
	return f.Direct(ctx, sandbox.Command{Script: acpWords + script}, "PROMPT "+key, f.judge())
}

func TestAnACPAgentIsServedAndRecorded(t *testing.T) {
	f := setUp(t)
	f.refusals = []string{"REFUSAL"}
	ok(t, f.direct(t.Context(), `echo A banner; `+acpOpens+`next
chunk 'I will '; chunk look.
update '"tool_call","toolCallId":"c","title":"List files","kind":"execute","status":"pending","rawInput":{"command":""}'
say '"id":"p","method":"session/request_permission","params":{"toolCall":{"toolCallId":"c","rawInput":{"command":"ls"}},"options":[{"optionId":"no","name":"","kind":"reject_once"},{"optionId":"ever","name":"","kind":"allow_always"},{"optionId":"once","name":"","kind":"allow_once"}]}'; hear
update '"tool_call_update","toolCallId":"c","status":"completed","content":[{"type":"content","content":{"type":"text","text":"a.txt"}}]'
say '"id":7,"method":"fs/read_text_file","params":{"path":"a.txt"}'; hear
update '"yet_unknown"'
update '"usage_update","used":9,"size":99,"cost":{"amount":0.25,"currency":"USD"}'
end max_tokens ',"usage":{"inputTokens":10,"cachedReadTokens":90,"outputTokens":5,"totalTokens":105}'
next; chunk Done. ',"_meta":{"usage":{"inputTokens":200,"outputTokens":7,"totalTokens":207}}'
end end_turn ',"usage":{"inputTokens":200,"outputTokens":7,"totalTokens":207}'
next; update '"usage_update","used":9,"size":99,"cost":{"amount":1,"currency":"USD"}'
end end_turn ',"_meta":{"quota":{"token_count":{"input_tokens":1000,"output_tokens":1}}}'; hear`))

	contains(t, f.file("heard"), `"initialize"`, `"cwd":"`+f.Box.Dir(), "PROMPT", `"id":"p"`, `"optionId":"once"`, `"id":7,"error"`, "cut off", "REFUSAL")
	lacks(t, f.file("heard"), key, "true")
	var said []string
	for _, e := range f.eventsOf(event.Said) {
		if e.Role != event.Prompt {
			said = append(said, fmt.Sprintf("%s %s", e.Role, e.Text))
		}
	}
	equal(t, said, []string{"reply I will look.", `call {"command":"ls"}`, "result a.txt", "reply Done."})
	equal(t, f.eventsOf(event.Acted), []event.Event{{Kind: event.Acted, Text: "List files"}})
	var spent event.Usage
	for _, e := range f.eventsOf(event.Spent) {
		spent.Add(e.Usage)
	}
	equal(t, spent, event.Usage{InputTokens: 1300, CachedTokens: 90, OutputTokens: 13, Cost: 1})
	equal(t, len(f.summaries), 2)
}

func TestAFloodOfUpdatesIsTakenIn(t *testing.T) {
	f := setUp(t)
	ok(t, f.direct(t.Context(), acpOpens+`next; yes "$(chunk x)" | head -n 5000; end end_turn`))
	equal(t, last(f.events).Text, strings.Repeat("x", 5000))
}

func TestAKeyThatIsSplitBetweenChunksIsRedacted(t *testing.T) {
	f := setUp(t)
	// The first chunk is long enough to be recorded before the second arrives.
	chunks := fmt.Sprintf(`chunk "$(printf %%0%dd 0)%s"; chunk %s.; `, resultBytes+1, key[:len(key)-1], key[len(key)-1:])
	ok(t, f.direct(t.Context(), acpOpens+"next; "+chunks+"end end_turn"))
	equal(t, last(f.events).Text, "[redacted].")
}

func TestAnACPAgentLogsInWithItsKey(t *testing.T) {
	f := setUp(t)
	ok(t, f.direct(t.Context(), `next; answer '{"protocolVersion":1,"authMethods":[{"id":"browser"},{"id":"some-api-key"}]}'
next; refuse '{"code":-32000,"message":"Log in"}'; next; answer {}; next; answer '{"sessionId":"s"}'; next; end end_turn`))
	contains(t, f.file("heard"), "authenticate", "some-api-key", "PROMPT")
	lacks(t, f.file("heard"), "browser")
}

func TestHowAnACPAgentFails(t *testing.T) {
	for script, want := range map[string]string{
		`no-such-agent`:                        "not found",
		`next; answer '{"protocolVersion":2}'`: "version 2",
		`next; answer '{"protocolVersion":1}'; next; refuse '{"code":-32000,"message":"Log in"}'`: "sandbox.env",
		acpOpens + `next; echo it broke >&2; exit 3`:                                              "it broke",
		acpOpens + `next; refuse '{"code":-32603,"message":"Internal","data":"no model"}'`:        "no model",
		acpOpens + `next; end refusal`:                                                            `as "refusal"`,
		acpOpens + `while next; do end end_turn; done`:                                            "kept repeating",
		acpOpens + `while next; do end max_turn_requests; done`:                                   "out of steps",
	} {
		f := setUp(t)
		f.refusals = strings.Fields(strings.Repeat("no ", 99))
		err := f.direct(t.Context(), script)
		words := fmt.Sprint(err)
		if failed, ok := errors.AsType[*ProgramError](err); ok {
			words += failed.Output
		}
		contains(t, words, want)
	}
}

func TestAnACPAgentIsNotWaitedForInVain(t *testing.T) {
	f := setUp(t)
	f.Limits.Command = 50 * time.Millisecond
	contains(t, fmt.Sprint(f.direct(t.Context(), "cat >/dev/null")), "use command in place of acp")

	f = setUp(t)
	ctx, cancel := context.WithCancel(t.Context())
	f.Emit = func(e event.Event) {
		if e.Kind == event.Acted {
			cancel()
		}
	}
	if f.direct(ctx, acpOpens+`next; update '"tool_call","toolCallId":"c","title":"Sleep"'; sleep 600`) == nil {
		t.Error("a turn that was cancelled was accepted")
	}

	f = setUp(t)
	f.refusals, f.Spent = []string{"no"}, func() bool { return len(f.summaries) > 0 }
	if err := f.direct(t.Context(), acpOpens+`while next; do end end_turn; done`); !errors.Is(err, ErrBudget) {
		t.Errorf("with the budget spent: %v", err)
	}
}
