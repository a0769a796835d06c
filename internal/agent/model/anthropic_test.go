package model

import (
	"fmt"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

func anthropicBench(t *testing.T, steps ...scripted.Step) *bench {
	b := newBench(t, steps...)
	b.config.API, b.config.Key = anthropicAPI, "k"
	return b
}

func blockEvents(start string, index int, deltas ...string) string {
	all := []string{fmt.Sprintf(`{"type":"content_block_start","index":%d,"content_block":%s}`, index, start)}
	for _, d := range deltas {
		all = append(all, fmt.Sprintf(`{"type":"content_block_delta","index":%d,"delta":%s}`, index, d))
	}
	return events(all...)
}

func stopping(reason string) string {
	return events(`{"type":"message_delta","delta":{"stop_reason":"`+reason+`"},"usage":{"output_tokens":5,"cache_read_input_tokens":null}}`, `{"type":"message_stop"}`)
}

const (
	anthropicTokens = `"usage":{"input_tokens":20,"cache_creation_input_tokens":80,"cache_read_input_tokens":900,"output_tokens":5}`
	thought         = `{"signature":"sig","thinking":"Hm, a.","type":"thinking"}`
	sealedThought   = `{"data":"sealed","type":"redacted_thinking"}`
	toolUse         = `{"type":"tool_use","id":"t1","name":"read","input":{}}`
	thinksAndReads  = `{"content":[` + thought + `,` + sealedThought + `,{"type":"text","text":" "},` +
		`{"type":"tool_use","id":"t1","name":"read","input":{"path":"a"}}],"stop_reason":"tool_use",` + anthropicTokens + `}`
)

func TestAnthropicGetsItsThinkingBack(t *testing.T) {
	stream := events(`{"type":"message_start","message":{`+anthropicTokens+`}}`, `{"type": "ping"}`) +
		blockEvents(`{"type":"thinking","thinking":""}`, 0, `{"thinking":"Hm, "}`, `{"thinking":"a."}`, `{"signature":"sig"}`) +
		blockEvents(sealedThought, 1) + blockEvents(`{"type":"text","text":""}`, 2) +
		blockEvents(toolUse, 3, `{"partial_json":""}`, `{"partial_json":"{\"path\""}`, `{"partial_json":":\"a\"}"}`) + stopping("tool_use")
	for name, body := range map[string]string{"whole": thinksAndReads, "streamed": stream} {
		t.Run(name, func(t *testing.T) {
			b := anthropicBench(t, respond(200, body))
			b.config.Price = &tasks.Price{Input: 1e6, Cached: new(1e5), Output: 2e6}
			c := b.start()
			if r := b.ask(c); r.Input != 1000 || r.Cached != 900 || r.Output != 5 || r.Cost != 20+80*1.25+90+10 {
				t.Errorf("got %+v", r)
			}
			b.ask(c)
			contains(t, b.lastBody(), `[`+thought+`,`+sealedThought+`,{"id":"t1","input":{"path":"a"},"name":"read","type":"tool_use"}]`)
		})
	}
}

func TestAnthropicRequests(t *testing.T) {
	b := anthropicBench(t, works)
	c := b.start()
	for range 4 {
		b.ask(c)
	}
	contains(t, fmt.Sprint(b.script.Requests()[0].Header), "X-Api-Key:[k]", "!Authorization")
	contains(t, b.lastBody(), `"max_tokens":32000`, `"stream":true`, `"system":[{"cache_control"`, "!temperature", "!thinking", "!prompt_cache_key")
	var marked []int
	for i, m := range decode[anthropicRequest]([]byte(b.lastBody())).Messages {
		if m.Content[0]["cache_control"] != nil {
			marked = append(marked, i)
		}
	}
	if fmt.Sprint(marked) != "[4 6]" {
		t.Errorf("of seven messages, %v are marked for the cache", marked)
	}

	b.config.MaxTokens, b.config.Reasoning, b.config.Stream = 9, "low", new(false)
	b.ask(b.start())
	contains(t, b.lastBody(), `"max_tokens":9`, `"thinking":{"type":"adaptive"}`, `"output_config":{"effort":"low"}`, "!stream")
}

func TestAnthropicRefusals(t *testing.T) {
	for words, next := range map[string][]string{
		"adaptive thinking is not supported on this model":                          {"!adaptive", "effort"},
		"This model does not support the effort parameter.":                         {"adaptive", "!effort"},
		"system.0.cache_control: Extra inputs are not permitted":                    {"!cache_control"},
		"max_tokens: 32000 > 8192, which is the maximum allowed number for a model": {`"max_tokens":8192`},
		"messages.1.content.0: Invalid `signature` in `thinking` block":             {"!sig", "!sealed", "adaptive"},
	} {
		t.Run(words, func(t *testing.T) {
			b := anthropicBench(t, respond(200, thinksAndReads), refuse(400, words), works)
			b.config.Reasoning = "low"
			c := b.start()
			b.ask(c)
			b.ask(c)
			if contains(t, b.lastBody(), next...); len(b.waits) > 0 {
				t.Errorf("waits %v", b.waits)
			}
		})
	}
}

func TestAnthropicRepliesThatAreNotWhole(t *testing.T) {
	half := blockEvents(toolUse, 0, `{"partial_json":"{\"pa"}`)
	b := anthropicBench(t,
		respond(529, `{"type":"error","error":{"type":"overloaded_error","message":"Overloaded"}}`),
		respond(200, half+events(`{"type":"error","error":{"type":"overloaded_error","message":"Overloaded"}}`)),
		respond(200, half),
		respond(200, half+stopping("max_tokens")),
		respond(200, blockEvents(`{"type":"thinking","thinking":"unsigned"}`, 0)+stopping("max_tokens")),
		works)
	c := b.start()
	if r := b.ask(c); len(b.waits) != 3 || !strings.Contains(r.Calls[0].Broken, "token limit") {
		t.Errorf("after %v: %+v", b.waits, r)
	}
	if r := b.ask(c); !r.Cut {
		t.Errorf("got %+v", r)
	}
	b.ask(c)
	contains(t, b.lastBody(), `"input":{}`, "!unsigned")
}
