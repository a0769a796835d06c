package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scripted"
)

const (
	done  = "[DONE]"
	readA = `{"name":"read","arguments":"{\"path\":\"a\"}"}`
	readB = `{"name":"read","arguments":"{\"path\":\"b\"}"}`
	wantA = `read{"path":"a"}`
	wantB = `read{"path":"b"}`
)

func calling(calls string) string { return whole(`{"tool_calls":[`+calls+`]}`, "stop") }

func saying(text string) string { return whole(`{"content":`+string(encode(text))+`}`, "stop") }

// habits are the shapes in which replies come. want describes the reply, and
// echo is what the next request must hold.
var habits = []struct {
	name, api, body, want string
	echo                  []string
}{
	{name: "call with finish reason stop", body: calling(`{"id":"x","function":` + readA + `}`), want: wantA, echo: []string{`"id":"x"`, `"type":"function"`, `"content":""`}},
	{name: "no ids", body: calling(`{"function":` + readA + `},{"id":"","function":` + readB + `}`), want: wantA + " " + wantB},
	{name: "one id and index for all", body: calling(`{"id":"x","index":0,"function":` + readA + `},{"id":"x","index":0,"function":` + readA + `}`), want: wantA + " " + wantA},
	{name: "numeric id", body: calling(`{"id":7,"function":` + readA + `}`), want: wantA},
	{name: "object arguments", body: calling(`{"function":{"name":"read","arguments":{"path":"a"}}}`), want: wantA},
	{name: "arguments encoded twice", body: calling(`{"function":{"name":"read","arguments":"\"{\\\"path\\\":\\\"a\\\"}\""}}`), want: wantA},
	{name: "no arguments", body: calling(`{"function":{"name":"read"}}`), want: "read{}"},
	{name: "arguments of another type", body: calling(`{"function":{"name":"read","arguments":"[1]"}}`), want: "read{}broken"},
	{name: "cut arguments", body: whole(`{"tool_calls":[{"function":`+readA+`},{"function":{"name":"write","arguments":"{\"text\":\"half"}}]}`, "length"), want: wantA + " write{}broken cut", echo: []string{"!half"}},
	{name: "cut before the arguments", body: whole(`{"tool_calls":[{"function":{"name":"write","arguments":""}}]}`, "length"), want: "write{}broken cut"},
	{name: "no name", body: calling(`{"id":"x","function":{"arguments":"{}"}}`), want: "unnamed{}"},
	{name: "debris in the name", body: calling(`{"function":{"name":"functions.read<|channel|>commentary"}}`), want: "read{}"},
	{name: "a call that is no list", body: whole(`{"tool_calls":{"function":`+readA+`}}`, "stop"), want: wantA},
	{name: "old function_call", body: whole(`{"function_call":`+readA+`}`, "function_call"), want: wantA},
	{name: "blank lines first, odd types", body: "\n  \n" + `{"created":1.5,"id":3,"error":null,"choices":[{"message":{"content":"hi","tool_calls":null}}]}`, want: "hi"},
	{name: "nothing but reasoning", body: whole(`{"content":"","reasoning":"hm"}`, "length"), want: "cut"},
	{name: "refusal", body: whole(`{"content":null,"refusal":"no"}`, "stop"), want: "no"},
	{name: "think tags", body: saying("<think>hm</think>\nhi"), want: "hi", echo: []string{"hm"}},
	{name: "content in parts", body: whole(`{"content":[{"type":"thinking","thinking":[{"text":"hm"}]},{"type":"text","text":"hi"}]}`, "stop"), want: "hi",
		echo: []string{`[{"thinking":[{"text":"hm"}],"type":"thinking"},{"text":"hi","type":"text"}]`}},
	{name: "state on message and call", body: whole(`{"reasoning_content":"","extra_content":{"a":1},"tool_calls":[{"extra_content":{"b":2},"function":`+readA+`}]}`, "stop"), want: wantA,
		echo: []string{`"reasoning_content":""`, `"extra_content":{"a":1}`, `[{"extra_content":{"b":2}`}},

	{name: "call as markup", body: saying("<tool_call>x"), want: "<tool_call>x garbled"},
	{name: "call as JSON", body: saying(`{"name": "read"}`), want: `{"name": "read"} garbled`},
	{name: "call as code", body: saying(`read(path="a")`), want: `read(path="a") garbled`},
	{name: "call that the server lost", body: whole(`{}`, "MALFORMED_FUNCTION_CALL"), want: "garbled"},
	{name: "prose about tools", body: saying(`I read (twice) {"name": "x"}`), want: `I read (twice) {"name": "x"}`},

	{name: "interleaved pieces", want: wantA + " " + wantB, body: events(`{"choices":[]}`,
		callDelta(`{"index":0,"id":"x","function":{"name":"read","arguments":"{\"path\":"}}`),
		callDelta(`{"index":1,"id":"y","function":{"name":"read","arguments":"{\"path\":"}}`),
		callDelta(`{"index":0,"id":"","function":{"arguments":"\"a\"}"}}`),
		callDelta(`{"index":1,"id":null,"function":{"name":"read","arguments":"\"b\"}"}}`), done)},
	{name: "pieces with no index", want: wantA + " " + wantB, body: events(
		callDelta(`{"id":"x","function":{"name":"read","arguments":"{\"path\":"}}`), callDelta(`{"function":{"arguments":"\"a\"}"}}`),
		callDelta(`{"id":"y","function":`+readB+`}`), done)},
	{name: "index always zero", want: wantA + " " + wantB, body: events(callDelta(`{"index":0,"function":`+readA+`}`), callDelta(`{"index":0,"function":`+readB+`}`), done)},
	{name: "call sent again in full", want: wantA, body: events(callDelta(`{"id":"x","function":`+readA+`}`), callDelta(`{"id":"x","function":`+readA+`}`), done)},
	{name: "placeholder arguments", want: wantA, body: events(
		callDelta(`{"index":0,"function":{"name":"read","arguments":"{}"}}`), callDelta(`{"index":0,"function":{"arguments":"{\"path\":\"a\"}"}}`), done)},
	{name: "CRLF, comments and no end mark", want: "hi", body: ": wait\r\n\r\nevent: x\r\ndata:" + delta(`{"content":"h"}`) + "\r\n\r\ndata: ping\r\n\r\n" +
		`data: {"choices":[{"delta":{"content":"i"},"message":{"content":"hi"},` + "\r\n" + `data: "finish_reason":"stop"}]}`},
	{name: "state in pieces", want: wantA, body: events(
		delta(`{"reasoning_content":"h","reasoning_details":[{"type":"t","index":0,"text":"h"}]}`),
		delta(`{"reasoning_content":"m","reasoning_details":[{"type":"t","index":0,"text":"m","signature":"s"}]}`),
		delta(`{"reasoning_content":null,"reasoning_details":[{"type":"e","data":"1"}]}`),
		delta(`{"reasoning_details":[{"type":"e","data":"2"}]}`), callDelta(`{"function":`+readA+`}`), done),
		echo: []string{`"reasoning_content":"hm"`, `[{"index":0,"signature":"s","text":"hm","type":"t"},{"data":"1","type":"e"},{"data":"2","type":"e"}]`}},

	{name: "encrypted reasoning", api: responsesAPI, want: wantA,
		body: `{"output":[{"type":"reasoning","id":"r","summary":[],"encrypted_content":"e"},{"type":"function_call","id":"f","name":"read","arguments":{"path":"a"}}]}`,
		echo: []string{`{"encrypted_content":"e","id":"r","summary":[],"type":"reasoning"}`, `"id":"f"`}},
	{name: "reasoning that only the server holds", api: responsesAPI, want: "read{}",
		body: `{"output":[{"type":"reasoning","id":"r"},{"type":"function_call","id":"f","call_id":"x","name":"read"}]}`, echo: []string{`!"id"`}},
	{name: "incomplete", api: responsesAPI, want: "cut", echo: []string{`!"e"`},
		body: `{"status":"incomplete","output":[{"type":"reasoning","encrypted_content":"e"}]}`},
	{name: "output only in events", api: responsesAPI, want: "hi", echo: []string{`"phase":"p"`}, body: events(
		`{"type":"response.output_item.done","item":{"type":"message","role":"assistant","phase":"p","content":[{"type":"output_text","text":"hi"}]}}`,
		`{"type":"response.completed","response":{"output":[]}}`)},
	{name: "output only at the end", api: responsesAPI, want: "read{}broken cut",
		body: events(`{"type":"response.incomplete","response":{"status":"incomplete","output":[{"type":"function_call","name":"read","arguments":"{\"p"}]}}`)},
}

func describe(r Reply) string {
	parts := []string{r.Text}
	for _, call := range r.Calls {
		part := call.Name + string(call.Arguments)
		if call.Broken != "" {
			part += "broken"
		}
		parts = append(parts, part)
	}
	if r.Garbled {
		parts = append(parts, "garbled")
	}
	if r.Cut {
		parts = append(parts, "cut")
	}
	return strings.TrimSpace(strings.Join(parts, " "))
}

// Each reply comes twice, so its ids repeat; the server refuses any request
// that takes a flaw back. Servers also ignore whether a stream was asked for.
func TestHabits(t *testing.T) {
	for _, h := range habits {
		for _, stream := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/stream=%t", h.name, stream), func(t *testing.T) {
				b := newBench(t, respond(200, h.body), respond(200, h.body), works)
				b.config.API, b.config.Stream = h.api, &stream
				c := b.start()
				for _, want := range []string{h.want, h.want, wantA} {
					if got := describe(b.ask(c)); got != want {
						t.Errorf("got %s, want %s", got, want)
					}
				}
				contains(t, b.lastBody(), h.echo...)
			})
		}
	}
}

func TestMadeIDsSuitMistral(t *testing.T) {
	b := newBench(t, respond(200, calling(`{"function":`+readA+`}`)))
	if id := b.ask(b.start()).Calls[0].ID; !regexp.MustCompile(`^[a-zA-Z0-9]{9}$`).MatchString(id) {
		t.Errorf("id %q", id)
	}
}

func TestTokens(t *testing.T) {
	type usage struct{ input, cached, output int }
	const hi = `"choices":[{"message":{"content":"hi"}}]`
	for name, test := range map[string]struct {
		api    string
		bodies []string
		want   usage
	}{
		"cached":             {"", []string{`{` + hi + `,"usage":{"prompt_tokens":9,"completion_tokens":2,"prompt_tokens_details":{"cached_tokens":4}}}`}, usage{9, 4, 2}},
		"cache hits":         {"", []string{`{` + hi + `,"usage":{"prompt_tokens":9,"completion_tokens":2,"prompt_cache_hit_tokens":4}}`}, usage{9, 4, 2}},
		"reasoning in total": {"", []string{`{` + hi + `,"usage":{"prompt_tokens":9,"completion_tokens":2,"total_tokens":30}}`}, usage{9, 0, 21}},
		"under x_groq":       {"", []string{`{` + hi + `,"x_groq":{"usage":{"prompt_tokens":9,"completion_tokens":2}}}`}, usage{9, 0, 2}},
		"running totals": {"", []string{events(`{`+hi+`,"usage":{"prompt_tokens":9,"completion_tokens":1}}`,
			`{"choices":[],"usage":{"prompt_tokens":9,"completion_tokens":2}}`)}, usage{9, 0, 2}},
		"responses": {responsesAPI, []string{`{"output":[],"usage":{"input_tokens":9,"output_tokens":2,"input_tokens_details":{"cached_tokens":4}}}`}, usage{9, 4, 2}},
		"estimated": {"", []string{saying(strings.Repeat("four", 100))}, usage{4, 0, 101}},
		"discarded": {"", []string{
			`{"choices":[{"finish_reason":"error"}],"usage":{"prompt_tokens":9,"completion_tokens":5}}`,
			events(delta(`{"content":"cut off."}`)),
			errorBody("costs nothing"),
			`{` + hi + `,"usage":{"prompt_tokens":9,"completion_tokens":2}}`,
		}, usage{9 + 4 + 9, 0, 5 + 3 + 2}},
	} {
		t.Run(name, func(t *testing.T) {
			var steps []scripted.Step
			for _, body := range test.bodies {
				steps = append(steps, respond(200, body))
			}
			b := newBench(t, steps...)
			b.config.API = test.api
			r := b.ask(b.start())
			if got := (usage{r.Input, r.Cached, r.Output}); got != test.want {
				t.Errorf("got %+v, want %+v", got, test.want)
			}
		})
	}
}

// Whatever a server sends, a reply that is accepted can be run and sent back.
func FuzzReply(f *testing.F) {
	for _, h := range habits {
		f.Add(h.body, h.api == responsesAPI, strings.HasPrefix(h.body, "data:"))
	}
	server, err := scripted.Start()
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(server.Close)
	f.Fuzz(func(t *testing.T, body string, responses, stream bool) {
		script := server.Script("m", []scripted.Step{respond(200, body), respond(200, body), works})
		config := Config{Model: "m", BaseURL: server.URL(), API: map[bool]string{true: responsesAPI}[responses], Stream: &stream}
		c := new(Pool).Start(config, "", "Do it.", testTools)
		for range 3 {
			before := len(script.Requests())
			reply, err := c.ask(t.Context(), &retry{notify: func(Notice) {}})
			if len(script.Requests()) == before {
				t.Fatalf("the server refused the request: %v", err)
			}
			if min(reply.Input, reply.Cached, reply.Output) < 0 || err == nil && cmp.Or(reply.Input, reply.Output) == 0 {
				t.Fatalf("tokens: %+v", reply)
			}
			for _, call := range reply.Calls {
				var arguments fields
				if err := json.Unmarshal(call.Arguments, &arguments); err != nil || arguments == nil {
					t.Fatalf("arguments %q: %v", call.Arguments, err)
				}
			}
		}
	})
}
