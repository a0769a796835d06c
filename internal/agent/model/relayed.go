package model

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"example.com/swarm/internal/agent/quota"
	"example.com/swarm/internal/event"
	"example.com/swarm/tasks"
)

// This file lends the readers of usage and errors to the relay, whose requests
// are written by an outside agent.

// Format is the wire format of a call for inference.
type Format string

// The formats whose replies can be read.
const (
	Chat      Format = chatAPI
	Responses Format = responsesAPI
	Anthropic Format = anthropicAPI
	Gemini    Format = "gemini"
)

// MaxBody is the size of the largest reply that is read.
const MaxBody = maxBody

// Relayed is a call for inference that an outside agent has made.
type Relayed struct {
	Format      Format
	RequestSize int            // The bytes of the request's body.
	Response    *http.Response // Only its status and its headers are read. It is nil if none came.
	Body        []byte         // As much of the response's body as has arrived.
}

// Refusal is a provider's answer that is no reply. If neither Limit nor Fatal is set,
// the trouble may pass, or concerns only that request.
type Refusal struct {
	Words  string       // The status, and what the provider said.
	Limit  *quota.Limit // Set for a rate limit or a usage limit.
	Fatal  bool         // Asking again will not help.
	BadKey bool
	// Account is set if the key or its account is at fault, so that no other request can succeed.
	Account bool
}

// Read returns what the call has used, and the provider's refusal if there was one.
// Tokens that the provider did not count are estimated, so that a budget always binds.
func (r Relayed) Read(price *tasks.Price) (event.Usage, *Refusal) {
	x := &exchange{conversation: new(Conversation), apiName: string(r.Format)}
	reply := receive(bytes.NewReader(r.Body), maxBody+1, func() {})
	if r.Response != nil && r.Response.StatusCode >= http.StatusMultipleChoices {
		return event.Usage{}, x.refusalOf(r.Response, reply.body)
	}

	// Most streams end with their usage, so their many pieces of text need not be decoded.
	if reply.done {
		counts := reply
		counts.values = slices.DeleteFunc(slices.Clone(reply.values), func(value json.RawMessage) bool {
			return !bytes.Contains(value, []byte(`_tokens"`))
		})
		x.readUsage(r.Format, counts)
	}
	if x.usage.input == 0 || x.usage.output == 0 {
		x.written = 0
		x.readUsage(r.Format, reply)
	}
	var refusal *Refusal
	// The first search is cheap, and spares most replies a second decoding of every event.
	if bytes.Contains(reply.body, []byte(`"error"`)) {
		if body := reply.refusal(); body != nil {
			refusal = x.refusalOf(r.Response, body)
		}
	}
	if refusal == nil || x.written > 0 {
		written := x.written/bytesPerToken + 1
		if x.usage.input == 0 {
			x.usage.input = r.RequestSize/bytesPerToken + 1
		}
		// A stream that broke off may hold only its first count of output.
		if x.usage.output == 0 || (r.Format == Anthropic && reply.streamed && !reply.done) {
			x.usage.output = max(x.usage.output, written)
		}
	}
	return event.Usage{
		InputTokens:  x.usage.input,
		CachedTokens: x.usage.cached,
		OutputTokens: x.usage.output,
		Cost:         x.usage.cost(price),
	}, refusal
}

// readUsage notes the usage of a reply in x. What the readers make of the reply is of no use here.
func (x *exchange) readUsage(format Format, reply received) {
	switch format {
	case Responses:
		_, _ = responses{x}.mendReply(reply)
	case Anthropic:
		_, _ = anthropic{x}.mendReply(reply)
	case Gemini:
		x.readGemini(reply)
	default:
		_, _ = (&chat{x: x}).mendReply(reply)
	}
}

// refusalOf sorts an error of the provider as it is sorted for the built-in agent.
func (x *exchange) refusalOf(response *http.Response, body []byte) *Refusal {
	// These two concern only how the built-in agent could ask otherwise.
	x.apiName = anthropicAPI
	x.base = response.Request.URL

	f := x.classify(response, body)
	refusal := &Refusal{Words: f.summary(), Fatal: f.kind == fatal, BadKey: f.badKey}
	throttled := f.status == http.StatusTooManyRequests
	switch {
	case refusal.Fatal:
		words, tags := gather(body)
		spent := saysSpent.Match(encode([][]string{words, tags}))
		refusal.Account = f.badKey || spent || throttled || f.status == http.StatusPaymentRequired
	case f.kind == limited, f.kind == outage && (throttled || f.after > 0):
		refusal.Limit = &quota.Limit{Words: refusal.Words, After: cmp.Or(f.after, resetsIn(body))}
	}
	return refusal
}

// resetsIn returns the wait that OpenAI names in the error for a plan's usage limit, or zero.
func resetsIn(body json.RawMessage) time.Duration {
	resets := decode[struct {
		Error struct {
			At int64 `json:"resets_at"`
		}
	}](body).Error
	if resets.At == 0 {
		return 0
	}
	return max(time.Until(time.Unix(resets.At, 0)), 0)
}
