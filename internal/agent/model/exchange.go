package model

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sashabaranov/go-openai"
)

const (
	// How long a server may say nothing. Without a stream, that is the whole reply.
	streamStall = 5 * time.Minute
	wholeStall  = 10 * time.Minute

	bytesPerToken = 4
)

// api is one request in one of the wire formats.
type api interface {
	// send makes the request, by way of [exchange.Do] or [exchange.post].
	send(context.Context) (*turn, error)
	// mendRequest adds what the library left out of the body.
	mendRequest(body fields)
	// mendReply folds a reply, whole or in events, into one value that the library can read.
	mendReply(r received) (json.RawMessage, *failure)
}

// exchange is one request and its response. It is go-openai's HTTPDoer, and so
// the one place where that library is mended: it cannot send a zero or a field
// that it does not know, drops such fields from replies, fails on unusual
// types, misses errors under status 200, and never times out.
type exchange struct {
	conversation *Conversation
	config       Config
	pool         *Pool
	base         *url.URL
	refused      quirks
	apiName      string
	api          api
	stream       bool
	steps        bool // tools are described in the prompt, and called in the text
	insists      bool // the reply has to call a tool

	optional quirks   // the fields sent that the request could do without
	wishes   []string // those of them that any complaint is enough to drop
	answered bool
	usage    usage
	written  int // bytes that the model produced, with its reasoning
	cut      bool
	garbled  bool
}

func (c *Conversation) newExchange() (*exchange, error) {
	base, err := parseBase(c.config.BaseURL)
	if err != nil {
		return nil, err
	}
	x := &exchange{conversation: c, config: c.config, pool: c.pool, base: base, refused: c.pool.known(c.config), optional: quirks{}}
	if x.apiName = cmp.Or(c.config.API, usualAPI(base)); x.refused[x.apiName] {
		x.apiName = other[x.apiName]
	}
	switch x.apiName {
	case responsesAPI:
		x.api = responses{x}
	case anthropicAPI:
		x.api = anthropic{x}
		if !versioned.MatchString(base.Path) { // as Anthropic's own clients take a base URL
			base.Path += "/v1"
		}
	default:
		x.api = &chat{x: x}
	}
	// Anthropic may drop a connection that is quiet for the whole of a long reply.
	x.stream = *cmp.Or(c.config.Stream, new(x.apiName == anthropicAPI)) && x.may("stream")
	if x.steps = c.inSteps(); x.steps {
		x.conversation = c.asSteps()
	}
	return x, nil
}

// may reports whether to send a field that the request can do without.
func (x *exchange) may(name string) bool {
	x.optional[name] = !x.refused[name]
	return x.optional[name]
}

// wish is may for a field that the user did not ask for, or that servers refuse
// in too many ways to tell from other complaints.
func (x *exchange) wish(name string) bool {
	if x.may(name) {
		x.wishes = append(x.wishes, name)
	}
	return x.optional[name]
}

func (x *exchange) library() *openai.Client {
	config := openai.DefaultConfig(x.config.Key)
	config.BaseURL, config.HTTPClient = bare(x.base), x
	return openai.NewClientWithConfig(config)
}

func (x *exchange) run(ctx context.Context) (*turn, *failure) {
	start := time.Now()
	t, err := x.api.send(ctx)

	f, failed := errors.AsType[*failure](err)
	if err != nil && !failed {
		f = &failure{kind: odd, words: err.Error()}
	}
	// A budget must bind even on a server that reports no tokens.
	if f == nil || f.kind == garbled || x.written > 0 {
		x.usage.guessed = x.usage.input == 0
		x.usage.input = cmp.Or(x.usage.input, x.conversation.size()/bytesPerToken+1)
		x.usage.output = cmp.Or(x.usage.output, x.written/bytesPerToken+1)
	}
	if f != nil {
		f.took, f.billed = time.Since(start), x.usage.output > 0
		x.explain(ctx, f)
	}
	return t, f
}

// Do sends the library's request, mended, and hands back a mended reply. Every
// error is a *failure.
func (x *exchange) Do(request *http.Request) (*http.Response, error) {
	reply, f := x.post(request)
	if f != nil {
		return nil, f
	}
	if x.stream {
		reply = fmt.Appendf(nil, "data: %s\n\n", reply)
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(reply))}, nil
}

// post sends a request, and returns its reply as one value.
func (x *exchange) post(request *http.Request) (json.RawMessage, *failure) {
	stall := wholeStall
	if x.stream {
		stall = streamStall
	}
	stall = cmp.Or(x.pool.stall, stall)
	ctx, cancel := context.WithCancelCause(request.Context())
	defer cancel(nil)
	silence := time.AfterFunc(stall, func() { cancel(fmt.Errorf("no reply for %s", stall)) })
	defer silence.Stop()

	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := x.mend(ctx, request)
	if err != nil {
		return nil, &failure{kind: fatal, words: err.Error()}
	}
	response, err := client.Do(request)
	if err != nil {
		f := &failure{kind: outage, words: cmp.Or(context.Cause(ctx), errors.Unwrap(err), err).Error()}
		if !connected.Load() {
			f.kind = unreachable
		}
		return nil, f
	}
	defer func() { _ = response.Body.Close() }()
	x.answered = true

	r := receive(response.Body, maxBody, func() { silence.Reset(stall) })
	if r.err != nil {
		r.err = cmp.Or(context.Cause(ctx), r.err)
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, x.classify(response, r.body)
	}
	reply, f := x.api.mendReply(r)
	if refusal := r.refusal(); refusal != nil {
		return nil, x.classify(response, refusal)
	}
	return reply, f
}

// mend returns the request that is really sent. The model's name goes in only
// here, since the library guesses from it what the server would refuse.
func (x *exchange) mend(ctx context.Context, request *http.Request) (*http.Request, error) {
	var body fields
	if err := json.NewDecoder(request.Body).Decode(&body); err != nil {
		return nil, err
	}
	body.set("model", x.config.Model)
	if x.config.Temperature != nil && x.may("temperature") {
		body.set("temperature", *x.config.Temperature)
	}
	x.api.mendRequest(body)
	x.askForCache(body)
	x.askForCall(body)
	for name, value := range decode[fields](x.config.ExtraBody) {
		delete(x.optional, name) // what the user spelled out is never dropped
		if body[name] = value; string(value) == "null" {
			delete(body, name)
		}
	}

	to := *request.URL
	to.User, to.RawQuery = x.base.User, x.base.RawQuery
	mended, err := http.NewRequestWithContext(ctx, request.Method, to.String(), bytes.NewReader(encode(body)))
	if err != nil {
		return nil, err
	}
	mended.Header = request.Header
	x.identify(mended)
	return mended, nil
}

// askForCache adds what OpenAI and routers need to serve a conversation from
// their prompt caches. Other servers cache unasked, and some refuse these fields.
func (x *exchange) askForCache(body fields) {
	if x.apiName == anthropicAPI {
		return // it marks its own blocks
	}
	if (x.apiName == responsesAPI || x.base.Host == openAIHost || isAzure(x.base)) && x.wish("prompt_cache_key") {
		body.set("prompt_cache_key", x.conversation.id)
	}
	routed := strings.HasSuffix("."+x.base.Host, "."+openRouterHost) || strings.HasPrefix(x.config.Model, "anthropic/")
	if routed && x.wish("cache_control") {
		body.set("cache_control", ephemeral)
	}
}

// identify adds the headers that every request to the server has.
func (x *exchange) identify(request *http.Request) {
	request.Header.Set("User-Agent", "swarm")
	if x.apiName == anthropicAPI {
		request.Header.Set("Anthropic-Version", anthropicVersion)
	}
	switch key := x.config.Key; {
	case key == "":
	case x.apiName == anthropicAPI:
		request.Header.Set("X-Api-Key", key)
	case isAzure(x.base):
		request.Header.Set(openai.AzureAPIKeyHeader, key)
		fallthrough
	default:
		request.Header.Set("Authorization", "Bearer "+key)
	}
	for name, value := range x.config.Headers {
		request.Header.Set(name, value)
	}
	if host := request.Header.Get("Host"); host != "" {
		request.Host = host
	}
}

// client follows a redirect only where the key and the code were going anyway.
var client = &http.Client{CheckRedirect: func(next *http.Request, via []*http.Request) error {
	first := via[0]
	if len(via) > 5 || next.Method != first.Method || next.URL.Scheme != first.URL.Scheme || !strings.EqualFold(next.URL.Host, first.URL.Host) {
		return http.ErrUseLastResponse
	}
	return nil
}}
