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

// api is one request in one of the two wire formats.
type api interface {
	// send makes the request through the library.
	send(context.Context, *openai.Client) (*turn, error)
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

	optional quirks // the fields sent that the request could do without
	answered bool
	usage    usage
	written  int // bytes that the model produced, with its reasoning
	cut      bool
	garbled  bool
}

type usage struct{ input, cached, output int }

// update takes in a server's figures. Some bill reasoning but show it only in
// the total.
func (u *usage) update(input, cached, output, total int) {
	if input > 0 {
		u.input, u.cached = input, min(max(cached, 0), input)
		output = max(output, total-input)
	}
	if output > 0 {
		u.output = output
	}
}

func (c *Conversation) newExchange() (*exchange, error) {
	base, err := parseBase(c.config.BaseURL)
	if err != nil {
		return nil, err
	}
	x := &exchange{conversation: c, config: c.config, pool: c.pool, base: base, refused: c.pool.known(c.config), optional: quirks{}}
	x.stream = c.config.Stream != nil && *c.config.Stream && x.may("stream")
	x.apiName = cmp.Or(c.config.API, chatAPI)
	if c.config.API == "" && base.Host == openAIHost {
		x.apiName = responsesAPI
	}
	if x.refused[x.apiName] {
		x.apiName = other[x.apiName]
	}
	if x.api = (&chat{x: x}); x.apiName == responsesAPI {
		x.api = responses{x}
	}
	return x, nil
}

// may reports whether to send a field that the request can do without.
func (x *exchange) may(name string) bool {
	x.optional[name] = !x.refused[name]
	return x.optional[name]
}

func (x *exchange) run(ctx context.Context) (*turn, *failure) {
	config := openai.DefaultConfig(x.config.Key)
	config.BaseURL, config.HTTPClient = bare(x.base), x
	start := time.Now()
	t, err := x.api.send(ctx, openai.NewClientWithConfig(config))

	f, failed := errors.AsType[*failure](err)
	if err != nil && !failed {
		f = &failure{kind: odd, words: err.Error()}
	}
	// A budget must bind even on a server that reports no tokens.
	if f == nil || f.kind == garbled || x.written > 0 {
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
		f = x.classify(response, refusal)
	}
	if f != nil {
		return nil, f
	}
	if x.stream {
		reply = fmt.Appendf(nil, "data: %s\n\n", reply)
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(reply))}, nil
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

// identify adds the headers that every request to the server has.
func (x *exchange) identify(request *http.Request) {
	request.Header.Set("User-Agent", "swarm")
	if x.config.Key != "" && isAzure(x.base) {
		request.Header.Set(openai.AzureAPIKeyHeader, x.config.Key)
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
