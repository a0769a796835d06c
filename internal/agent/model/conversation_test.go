package model

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/swarm/internal/sample/scripted"
)

func eachAPI(t *testing.T, test func(t *testing.T, api string)) {
	for _, api := range []string{chatAPI, responsesAPI, anthropicAPI} {
		t.Run(api, func(t *testing.T) { test(t, api) })
	}
}

var cacheMark = regexp.MustCompile(`"cache_control":\{.*?\},`)

func TestEachRequestExtendsTheLast(t *testing.T) {
	eachAPI(t, func(t *testing.T, api string) {
		b := newBench(t, scripted.Together(scripted.Text("Both."), works, works), scripted.Text(""), scripted.Text("Hm."), works)
		b.config.API, b.config.Stream = api, new(true)
		c, prefix := b.start(), ""
		for range 5 {
			b.ask(c)
			body := decode[fields]([]byte(cacheMark.ReplaceAllString(b.lastBody(), "")))
			sent := fmt.Sprintf("%s%s%s%s%s", body["tools"], body["system"], body["instructions"], body["messages"], body["input"])
			if !strings.HasPrefix(sent, prefix) {
				t.Fatalf("%s\ndoes not begin with\n%s", sent, prefix)
			}
			prefix = strings.TrimSuffix(sent, "]")
		}
		if last := b.script.Requests()[4]; last.API != api || last.Turn != 4 || last.Prompt != "Be brief.\nDo it." {
			t.Errorf("got %+v", last)
		}
	})
}

func TestResultsAreNeverMissingOrFollowedByTheUser(t *testing.T) {
	eachAPI(t, func(t *testing.T, api string) {
		b := newBench(t, scripted.Together(works, works, works))
		b.config.API = api
		c := b.start()
		reply, err := c.Ask(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		c.Answer(reply.Calls[1], " \n")
		c.Answer(reply.Calls[2], "three")
		c.Say("Hurry.")
		b.ask(c)
		if got := strings.Join(b.script.Requests()[1].Results, "|"); got != "(nothing)|(nothing)|three\n\nHurry." {
			t.Errorf("got %q", got)
		}
	})
}

func TestOverflowShrinksOldResultsFirst(t *testing.T) {
	eachAPI(t, func(t *testing.T, api string) {
		b := newBench(t, works, works, works, works, refuse(400, "over the context length"), works)
		b.config.API = api
		c, long := b.start(), "head"+strings.Repeat("é", 5000)+"tail"
		for range 4 {
			c.Answer(b.ask(c).Calls[0], long)
		}
		b.ask(c)
		before, after := b.script.Requests()[4], b.script.Requests()[5]
		if len(after.Body) > len(before.Body)*6/10 || after.Prompt != before.Prompt || after.Results[3] != long {
			t.Errorf("%d bytes became %d", len(before.Body), len(after.Body))
		}
		contains(t, after.Results[0], "head", omitted, "tail", "!\ufffd")
	})
}

func TestOverflowShrinksArgumentsIfItMust(t *testing.T) {
	eachAPI(t, func(t *testing.T, api string) {
		b := newBench(t, scripted.Call("write", "path", "kept.go", "text", strings.Repeat("x", 9000)), refuse(413, ""), works)
		b.config.API = api
		c := b.start()
		b.ask(c)
		b.ask(c)
		contains(t, b.lastBody(), "kept.go", omitted, "!xxx")
	})
}

func TestACroppedPromptIsReportedOnce(t *testing.T) {
	b := newBench(t, works, respond(200, `{"choices":[{"message":{"content":"hi"}}],"usage":{"prompt_tokens":4096}}`))
	c := b.Start(b.config, "", strings.Repeat("word ", 10000), testTools)
	for _, want := range []int{0, 1, 1} {
		if b.ask(c); len(b.notices) != want || want > 0 && !b.notices[0].Warning {
			t.Fatalf("got %+v", b.notices)
		}
	}
}

func TestAPromptThatTheServerCutIsShrunkAndSentAgain(t *testing.T) {
	read := func(tokens int, name string) scripted.Step {
		return respond(200, fmt.Sprintf(`{"choices":[{"message":{"tool_calls":[{"function":{"name":%q}}]}}],"usage":{"prompt_tokens":%d}}`, name, tokens))
	}
	for name, test := range map[string]struct {
		tokens int
		want   string
	}{"fewer": {3900, "read"}, "as many": {4000, "write"}, "more": {6000, "write"}} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, read(100, "read"), read(4000, "read"), read(test.tokens, "write"), read(3000, "read"))
			c := b.start()
			for range 2 {
				c.Answer(b.ask(c).Calls[0], strings.Repeat("word ", 2500))
			}
			if got := b.ask(c).Calls[0].Name; got != test.want {
				t.Fatalf("the reply that counts calls %s", got)
			}
			if requests := b.script.Requests(); test.want == "read" {
				contains(t, b.notices[0].Text, "OLLAMA_CONTEXT_LENGTH")
				if len(requests[3].Body) > len(requests[1].Body)+500 {
					t.Errorf("%d bytes were read whole, and now %d are sent", len(requests[1].Body), len(requests[3].Body))
				}
			} else if len(b.notices) > 0 {
				t.Errorf("got %+v", b.notices)
			}
		})
	}
}

func TestTheAPIChangesMidway(t *testing.T) {
	for from, words := range map[string]string{chatAPI: "reasoning_effort is not supported here; use /v1/responses", responsesAPI: "This model is only in v1/chat/completions"} {
		t.Run(from, func(t *testing.T) {
			b := newBench(t, works, scripted.Text("Hm."), refuse(404, words), works)
			b.config.API, b.config.Reasoning = from, "low"
			c := b.start()
			for range 3 {
				b.ask(c)
			}
			if last := b.script.Requests()[3]; last.API != other[from] || last.Turn != 2 || len(last.Results) != 1 {
				t.Errorf("got %+v", last)
			}
			contains(t, b.lastBody(), `"low"`, "Hm.")
			if b.ask(b.start()); b.script.Requests()[4].API != other[from] {
				t.Error("the next conversation did not start on the new API")
			}
		})
	}
}

func TestARefusedFieldIsDroppedAndRemembered(t *testing.T) {
	thinks := respond(200, whole(`{"content":"hi","reasoning":"a","reasoning_content":"b"}`, "stop"))
	for _, test := range []struct {
		api, refusal string
		next         []string
	}{
		{chatAPI, errorBody("messages.2.reasoning_content is unsupported"), []string{"!reasoning_content", `"reasoning":"a"`}},
		{chatAPI, `{"detail":[{"type":"extra_forbidden","loc":["messages",2,"reasoning"]}]}`, []string{`!"reasoning"`, "reasoning_content"}},
		{chatAPI, errorBody("With reasoning, temperature is not supported."), []string{"!temperature", `"reasoning":"a"`}},
		{chatAPI, errorBody("Unknown field stream_options"), []string{"!stream_options", `"stream":true`}},
		{chatAPI, `{"error":{"message":"You must be verified.","param":"stream"}}`, []string{"!stream_options", `"stream":false`}},
		{chatAPI, errorBody("'max_tokens' is unsupported; use 'max_completion_tokens'"), []string{"!max_tokens", `"max_completion_tokens":9`}},
		{responsesAPI, `{"error":{"message":"Not supported.","param":"include"}}`, []string{"!include", `"store":false`}},
		{responsesAPI, errorBody("Unsupported parameter: 'reasoning.effort'"), []string{"!effort"}},
	} {
		t.Run(test.refusal, func(t *testing.T) {
			first := map[string]scripted.Step{chatAPI: thinks, responsesAPI: works}[test.api]
			b := newBench(t, first, respond(400, test.refusal), first)
			b.config = Config{Model: "m", BaseURL: b.config.BaseURL, API: test.api, Stream: new(true), Temperature: new(0.5), MaxTokens: 9, Reasoning: "low"}
			for range 2 {
				c := b.start()
				b.ask(c)
				b.ask(c)
				contains(t, b.lastBody(), test.next...)
				b.script = b.server.Script("m", []scripted.Step{first})
			}
			if len(b.waits) > 0 || len(b.notices) != 1 {
				t.Errorf("waits %v, notices %v", b.waits, b.notices)
			}
		})
	}
}

func TestTheOtherTokenCapIsTriedOnce(t *testing.T) {
	b := newBench(t, refuse(400, "max_tokens and max_completion_tokens are unsupported"))
	b.config.MaxTokens = 9
	if _, err := b.try(b.start()); err == nil || len(b.script.Requests()) != 1+oddTries {
		t.Errorf("after %d requests: %v", len(b.script.Requests()), err)
	}
}
