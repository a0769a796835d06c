package model

import (
	"errors"
	"math"
	"net/http"
	"testing"
	"time"

	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/sample/scripted"
	"example.com/swarm/tasks"
)

func TestCost(t *testing.T) {
	plain, cheap := &tasks.Price{Input: 2, Output: 10}, &tasks.Price{Input: 2, Cached: new(0.5), Output: 10}
	for name, test := range map[string]struct {
		price *tasks.Price
		bill  string
		want  float64
	}{
		"no price":          {nil, ``, 0},
		"cached as input":   {plain, ``, 3},
		"cached at its own": {cheap, `,"cost":null`, 1.8},
		"billed":            {cheap, `,"cost":0.25,"cost_details":{"upstream_inference_cost":0.25}`, 0.25},
		"billed, no price":  {nil, `,"cost":0.25`, 0.25},
		"free":              {cheap, `,"cost":0`, 0},
		"fee and own key":   {cheap, `,"cost":0.25,"is_byok":true,"cost_details":{"upstream_inference_cost":5}`, 5.25},
		"itemised":          {cheap, `,"cost":{"request_cost":0.1,"total_cost":0.5}`, 0.5},
		"in ticks":          {cheap, `,"cost_in_usd_ticks":5000000000`, 0.5},
		"a refund":          {cheap, `,"cost":-4`, 1.8},
		"not a number":      {cheap, `,"cost":"low"`, 1.8},
	} {
		for api, body := range map[string]string{
			chatAPI:      `{"choices":[{"message":{"content":"hi"}}],"usage":{"prompt_tokens":1000000,"completion_tokens":100000,"prompt_tokens_details":{"cached_tokens":800000}`,
			responsesAPI: `{"output":[],"usage":{"input_tokens":1000000,"output_tokens":100000,"input_tokens_details":{"cached_tokens":800000}`,
			anthropicAPI: `{"content":[],"usage":{"input_tokens":200000,"output_tokens":100000,"cache_read_input_tokens":800000`,
		} {
			b := newBench(t, respond(200, body+test.bill+`}}`))
			b.config.API, b.config.Price = api, test.price
			if got := b.ask(b.start()).Cost; math.Abs(got-test.want) > 1e-9 {
				t.Errorf("%s, %s: got %v, want %v", name, api, got, test.want)
			}
		}
	}
}

func TestWhoIsAskedForACache(t *testing.T) {
	for _, test := range []struct{ url, model, api, want string }{
		{"https://api.openai.com/v1", "m", "", "prompt_cache_key"},
		{"https://api.openai.com/v1", "m", chatAPI, "prompt_cache_key"},
		{"https://r.openai.azure.com", "m", "", "prompt_cache_key"},
		{"https://openrouter.ai/api/v1", "m", "", "cache_control"},
		{"http://gateway/v1", "anthropic/m", "", "cache_control"},
		{"http://local/v1", "m", "", ""},
	} {
		x, err := new(Pool).Start(Config{BaseURL: test.url, Model: test.model, API: test.api}, "", "", nil).newExchange()
		if err != nil {
			t.Fatal(err)
		}
		body := fields{}
		if x.askForCache(body); len(body) != min(len(test.want), 1) || test.want != "" && body[test.want] == nil {
			t.Errorf("%+v: got %s", test, encode(body))
		}
	}
}

func TestEachConversationHasACacheKeyUntilItIsRefused(t *testing.T) {
	b := newBench(t, works)
	b.config.API = responsesAPI
	key := func(c *Conversation) string {
		b.ask(c)
		return decode[fields]([]byte(b.lastBody())).text("prompt_cache_key")
	}
	c := b.start()
	if first, again, other := key(c), key(c), key(b.start()); first != again || first == other {
		t.Errorf("the keys are %q, %q and %q", first, again, other)
	}
	b.script = b.server.Script("m", []scripted.Step{refuse(400, "Bad prompt_cache_key"), works}, []scripted.Step{works})
	if got := key(c) + key(b.start()); got != "" || len(b.waits) > 0 {
		t.Errorf("after %v: %q", b.waits, got)
	}
}

func TestHowLongAProviderIsWaitedFor(t *testing.T) {
	pause := func(status int, seconds string) scripted.Step {
		return func(scripted.Request) scripted.Reply {
			return scripted.Reply{Status: status, Header: http.Header{"Retry-After": {seconds}}, Text: errorBody("insufficient credits for now")}
		}
	}
	slow := refuse(429, "Try again in 2h.")
	for name, test := range map[string]struct {
		steps        []scripted.Step
		wait, waited time.Duration
		limited      bool
	}{
		"held credit":          {[]scripted.Step{pause(402, "60"), works}, 0, time.Minute, false},
		"beyond the default":   {[]scripted.Step{slow}, 0, 0, true},
		"beyond a short wait":  {[]scripted.Step{pause(402, "60")}, time.Second, 0, true},
		"within a long wait":   {[]scripted.Step{slow, slow, refuse(503, "down"), works}, 5 * time.Hour, 4 * time.Hour, false},
		"a day's quota":        {[]scripted.Step{refuse(429, "Over the requests per-day. It resets in 3 hours."), works}, 5 * time.Hour, 3 * time.Hour, false},
		"no end named":         {[]scripted.Step{refuse(429, "The usage limit has been reached")}, 5 * time.Hour, 0, true},
		"one wait on the next": {[]scripted.Step{slow}, 5 * time.Hour, 4 * time.Hour, true},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, test.steps...)
			b.config.Wait = test.wait
			_, err := b.try(b.start())
			limit, limited := errors.AsType[*quota.Limit](err)
			if limited != test.limited || !limited && err != nil || b.waited().Truncate(time.Minute) != test.waited || limited && limit.Waited != b.waited() {
				t.Errorf("after %s: %#v", b.waited(), err)
			}
		})
	}
}
