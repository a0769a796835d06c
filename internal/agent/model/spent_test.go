package model

import (
	"errors"
	"math"
	"testing"
	"time"

	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/tasks"
)

func TestASpentAccountIsAskedOnce(t *testing.T) {
	for body, status := range map[string]int{
		errorBody("You have reached your specified workspace API usage limits."):             400,
		errorBody("You have reached your API usage limits: the monthly threshold is hit."):   429,
		`{"error":{"message":"no","details":{"error_code":"enforced_spend_limit_reached"}}}`: 429,
		`{"error":{"message":"no","code":"project_spend_limit_exceeded"}}`:                   429,
	} {
		b := newBench(t, respond(status, body))
		if _, err := b.try(b.start()); !isFatal(err) || len(b.script.Requests()) != 1 {
			t.Errorf("%s: after %d requests: %v", body, len(b.script.Requests()), err)
		}
	}
}

func TestAMonthlyCapThatNamesItsEndIsAUsageLimit(t *testing.T) {
	end := time.Now().UTC().AddDate(0, 0, 9).Format(time.DateOnly)
	b := newBench(t, refuse(429, "You have reached your API usage limits. You will regain access on "+end+" at 00:00 UTC."))
	_, err := b.try(b.start())
	limit, ok := errors.AsType[*quota.Limit](err)
	if !ok || limit.After < 7*24*time.Hour || len(b.waits) > 0 {
		t.Errorf("after %v: %v", b.waits, err)
	}
}

func TestCacheWritesCostAQuarterMore(t *testing.T) {
	const details = `{"cached_tokens":200000,"cache_write_tokens":400000}`
	for api, body := range map[string]string{
		chatAPI: `{"choices":[{"message":{"content":"hi"}}],` +
			`"usage":{"prompt_tokens":1000000,"prompt_tokens_details":` + details + `}}`,
		responsesAPI: `{"output":[],"usage":{"input_tokens":1000000,"input_tokens_details":` + details + `}}`,
		anthropicAPI: `{"content":[],` +
			`"usage":{"input_tokens":400000,"cache_read_input_tokens":200000,"cache_creation_input_tokens":400000}}`,
	} {
		b := newBench(t, respond(200, body))
		b.config.API = api
		b.config.Price = &tasks.Price{Input: 1, Cached: new(0.1)}
		const want = 0.4 + 0.2*0.1 + 0.4*1.25
		if got := b.ask(b.start()).Cost; math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: got %v, want %v", api, got, want)
		}
	}
}
