package model

import (
	"fmt"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scripted"
)

const readStep = `{"tool": "read", "arguments": {"path": "a"}}`

func TestSteps(t *testing.T) {
	const read = `read{"path": "a"}`
	for text, want := range map[string]string{
		readStep: read,
		"First {this}.\n```json\n" + readStep + "\n```":                 "First {this}.|" + read,
		"```\n[" + readStep + ",\n" + readStep + "]\n```":               read + "|" + read,
		`{"why": "to see", "arguments": {"path": "a"}, "tool": "read"}`: read,
		`<tool_call>{"name": "read", "arguments": "{\"path\": \"a\"}"}`: "<tool_call>|" + read,
		`<think>{"tool": "write"}, or no.</think>` + readStep:           read,
		`Not {"tool": "write"} yet.</think>` + readStep:                 read,
		readStep + `<think>Next?</think>` + readStep:                    read + "|" + read,
		`{"tool": "read"}`: "read{}",
		`{"tool": "write", "arguments": {"a": {"tool": "read"}}}`:         `write{"a": {"tool": "read"}}`,
		`{"tool": "write", "arguments": {"text": "</think>"}}`:            `write{"text": "</think>"}`,
		`It is {"name": "shop"}.`:                                         `It is {"name": "shop"}.`,
		readStep + `{"tool": "write", "arguments": {"text": "cut o`:       "garbled",
		`{"tool": "write", "arguments": {"text": "say "` + readStep + `}`: "garbled",
		`{'tool': 'read'}`: "garbled",
	} {
		b := newBench(t)
		b.server.Handle("m", scripted.Text(text))
		b.config.ToolCalls = "text"
		r := b.ask(b.start())
		got := r.Text
		for _, call := range r.Calls {
			got += fmt.Sprintf("|%s%s%s", call.Name, call.Arguments, call.Broken)
		}
		if r.Garbled {
			got = "garbled"
		}
		if got = strings.TrimPrefix(got, "|"); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestStepsTakeOverWhenToolsAreRefused(t *testing.T) {
	for _, refusal := range []scripted.Step{
		refuse(400, "library/tiny:latest does not support tools"),
		refuse(400, `"auto" tool choice requires --enable-auto-tool-choice and --tool-call-parser to be set`),
		refuse(404, "No endpoints found that support tool use."),
		refuse(500, "tools param requires --jinja flag"),
		refuse(400, "`tool calling` is not supported with this model"),
		refuse(400, "Unsupported parameter: 'tools'"),
	} {
		eachAPI(t, func(t *testing.T, api string) {
			b := newBench(t)
			b.config.API = api
			var last scripted.Request
			b.server.Handle("m", func(r scripted.Request) scripted.Reply {
				switch last = r; {
				case len(r.Tools) == 0:
					return scripted.Reply{Text: readStep}
				case r.Turn == 0:
					return works(r)
				}
				return refusal(r)
			})
			c := b.start()
			for range 3 {
				if r := b.ask(c); len(r.Calls) != 1 {
					t.Fatalf("got %+v", r)
				}
			}
			contains(t, last.Prompt, "Be brief.", "## write", "Do it.")
			if len(last.Results) > 0 || strings.Count(last.Body, `The result of read:\ndone`) != 2 || len(b.notices) != 1 {
				t.Errorf("after %v: %s", b.notices, last.Body)
			}
		})
	}
}

func TestStepsAreNoAnswerToOtherRefusals(t *testing.T) {
	for words, toolCalls := range map[string]string{"tiny does not support tools": "native", "Unknown parameter: 'tools[0].strict'.": ""} {
		b := newBench(t, refuse(400, words))
		b.config.ToolCalls = toolCalls
		if _, err := b.try(b.start()); err == nil || strings.Contains(err.Error(), "tool_calls: text") != (toolCalls != "") {
			t.Errorf("%s: %v", words, err)
		}
	}
}
