package relay

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"regexp"
	"strings"
	"sync/atomic"

	"example.com/swarm/internal/agent/model"
)

// transport honours the user's proxy, and follows no redirect.
var transport = http.DefaultTransport

// serve decides whether a request may pass.
func (r *Relay) serve(w http.ResponseWriter, request *http.Request) {
	r.serving.RLock()
	defer r.serving.RUnlock()
	c, path, isCall := findCall(request)
	switch {
	case r.closed:
		refuse(w, http.StatusGone, "the attempt has ended")
	case request.Header.Get("Upgrade") == "websocket":
		// On this status, Codex goes on with HTTP at once.
		refuse(w, http.StatusUpgradeRequired, "use HTTP in place of a WebSocket")
	case len(r.tokenHeaders(request)) == 0:
		refuse(w, http.StatusUnauthorized, "send SWARM_API_KEY as the key")
	case !isCall:
		r.notice(fmt.Sprintf("the relay refused %.10s %.100q, which is no call to a model", request.Method, request.URL.Path))
		refuse(w, http.StatusNotFound, "only calls for inference, token counts and the list of models are passed on")
	case c.format != "" && r.attempt.Spent():
		r.attempt.Stop(ErrBudget)
		refuse(w, http.StatusPaymentRequired, ErrBudget.Error())
	default:
		r.forward(w, request, c, path)
	}
}

// refuse answers with an error in a form that the clients of every provider can read.
func refuse(w http.ResponseWriter, status int, why string) {
	text, _ := json.Marshal("swarm's relay: " + why) // A string always has a JSON form.
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, `{"type": "error", "error": {"type": "relay_error", "code": %d, "message": %s}}`, status, text)
}

// forward passes a request on, and its reply back.
func (r *Relay) forward(w http.ResponseWriter, request *http.Request, c call, path string) {
	body, bodyWithUsage, err := r.readBody(w, request, c)
	if err != nil {
		refuse(w, http.StatusBadRequest, err.Error())
		return
	}
	var sent atomic.Bool
	trace := &httptrace.ClientTrace{WroteRequest: func(httptrace.WroteRequestInfo) { sent.Store(true) }}
	ctx := httptrace.WithClientTrace(request.Context(), trace)
	response, err := r.sendEither(ctx, request, path, bodyWithUsage, body)

	relayed := model.Relayed{Format: c.format, RequestSize: len(body), Response: response}
	if err != nil {
		if ctx.Err() == nil {
			r.noteOutage(c, err, sent.Load())
		} else if sent.Load() {
			r.account(relayed) // The agent has hung up, but the provider bills the request.
		}
		refuse(w, http.StatusBadGateway, "the provider did not answer: "+r.secrets.Text(err.Error()))
		return
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		r.answerWithError(w, relayed)
		return
	}

	relayed.Body, err = r.stream(w, response, response.Body)
	// The response ends only when this function returns, so the agent's next call meets this usage.
	r.account(relayed)
	if err != nil {
		panic(http.ErrAbortHandler) // The agent must see that the reply broke off.
	}
}

// readBody returns the body for the provider. For a Chat stream that does not ask for its usage,
// it also returns a body that does.
func (r *Relay) readBody(w http.ResponseWriter, request *http.Request, c call) (body, withUsage []byte, err error) {
	if c.method == http.MethodGet {
		return nil, nil, nil
	}
	body, err = io.ReadAll(http.MaxBytesReader(w, request.Body, model.MaxBody))
	if err != nil {
		return nil, nil, err
	}
	given, err := parseObject(body)
	if err != nil {
		return nil, nil, err
	}
	// The usage of a reply that is made in the background could not be counted.
	passed := given.without("background")
	var removed []string
	if !r.attempt.Network {
		passed, removed = withoutReach(passed)
	}
	for _, name := range removed {
		r.notice(fmt.Sprintf("the relay removed %.60s from the agent's tools, since the sandbox has no network", name))
	}
	if len(removed) > 0 || len(passed) < len(given) {
		body = passed.encode()
	}
	if c.format == model.Chat && !r.refusesUsage.Load() {
		if asking, changed := askForUsage(passed); changed {
			withUsage = asking.encode()
		}
	}
	return body, withUsage, nil
}

var namesUsageOption = regexp.MustCompile(`stream_options|include_usage`)

// sendEither sends the body that asks for usage, if there is one and the server takes it, and else the plain one.
func (r *Relay) sendEither(
	ctx context.Context, request *http.Request, path string, withUsage, plain []byte,
) (*http.Response, error) {
	if withUsage == nil {
		return r.send(ctx, request, path, plain)
	}
	response, err := r.send(ctx, request, path, withUsage)
	if err != nil || (response.StatusCode != http.StatusBadRequest && response.StatusCode != http.StatusUnprocessableEntity) {
		return response, err
	}
	complaint := readError(response)
	_ = response.Body.Close()
	if namesUsageOption.Match(complaint) {
		r.refusesUsage.Store(true)
		return r.send(ctx, request, path, plain)
	}
	response.Body = io.NopCloser(bytes.NewReader(complaint))
	return response, nil
}

// readError returns the body of an error. The status says enough if the body breaks off.
func readError(response *http.Response) []byte {
	const maxError = 1 << 20
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxError))
	return body
}

// send makes the request to the provider, with the real key.
func (r *Relay) send(ctx context.Context, from *http.Request, path string, body []byte) (*http.Response, error) {
	p := r.provider
	to := *p.root
	to.Path += path
	query := to.Query()
	given := from.URL.Query()
	for _, name := range passedParameters {
		if given.Has(name) && !query.Has(name) {
			query.Set(name, given.Get(name))
		}
	}
	to.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, from.Method, to.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}

	for name, values := range from.Header {
		if passedHeader.MatchString(name) {
			request.Header[name] = values
		}
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if password, ok := to.User.Password(); ok {
		request.SetBasicAuth(to.User.Username(), password)
	}
	if p.key != "" {
		for _, name := range r.tokenHeaders(from) {
			request.Header.Set(name, keyScheme[name]+p.key)
		}
	}
	for name, value := range p.agent.Headers {
		request.Header.Set(name, value)
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	return transport.RoundTrip(request)
}

var keyScheme = map[string]string{"Authorization": "Bearer "}

// answerWithError passes on a response that is no reply.
func (r *Relay) answerWithError(w http.ResponseWriter, relayed model.Relayed) {
	relayed.Body = readError(relayed.Response)
	r.account(relayed)
	if relayed.Response.StatusCode < http.StatusBadRequest {
		refuse(w, http.StatusBadGateway, "the provider redirects elsewhere, and the request was not sent on")
		return
	}
	_, _ = r.stream(w, relayed.Response, bytes.NewReader(relayed.Body)) // The agent may have hung up.
}

// droppedHeader matches the headers of a response that concern only the relay's own connection.
var droppedHeader = regexp.MustCompile(`^(Connection|Keep-Alive|Content-Length|Set-Cookie|Location|Alt-Svc|Upgrade)$`)

// stream passes a response on as it arrives, without the key, and returns the body that it has read.
func (r *Relay) stream(w http.ResponseWriter, response *http.Response, body io.Reader) ([]byte, error) {
	// The transport has undone the one encoding that it asks for. Another would hide the key and the usage.
	if encoding := response.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		refuse(w, http.StatusBadGateway, "the provider's reply is in an encoding that was not asked for")
		return nil, nil
	}
	for name, values := range response.Header {
		if droppedHeader.MatchString(name) {
			continue
		}
		for _, value := range values {
			w.Header().Add(name, r.secrets.Text(value))
		}
	}
	w.WriteHeader(response.StatusCode)
	if err := http.NewResponseController(w).Flush(); err != nil {
		return nil, err
	}

	var read bytes.Buffer
	redacted := r.secrets.Writer(flushingWriter{w})
	_, err := io.Copy(redacted, io.TeeReader(io.LimitReader(body, model.MaxBody), &read))
	if read.Len() == model.MaxBody {
		err = io.ErrUnexpectedEOF
	}
	return read.Bytes(), cmp.Or(err, redacted.Close())
}

// flushingWriter sends each write at once.
type flushingWriter struct{ to http.ResponseWriter }

func (f flushingWriter) Write(data []byte) (int, error) {
	n, err := f.to.Write(data)
	return n, cmp.Or(err, http.NewResponseController(f.to).Flush())
}
