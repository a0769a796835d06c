package forge

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"example.com/swarm/internal/outage"
)

// patient is a transport that waits out a forge's faults and rate limits. Every
// request may be sent twice: a second try to open a pull request is refused, and
// [Series.Publish] then finds the first.
type patient struct {
	answered atomic.Bool // until then, silence may mean a wrong address
}

func (p *patient) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.Body != nil {
		defer request.Body.Close()
	}
	for wait := new(outage.Wait); ; {
		response, body, err := once(request)
		cause, asked, again := err, time.Duration(0), p.answered.Load()
		if err == nil {
			p.answered.Store(true)
			cause = fmt.Errorf("%s answers %s", request.URL.Host, response.Status)
			asked, again = delay(response, body)
		}
		if !again || !wait.After(request.Context(), cause, asked) {
			return response, err
		}
	}
}

// once sends a request and reads all of the answer, within a minute.
func once(request *http.Request) (response *http.Response, body []byte, err error) {
	ctx, cancel := outage.Call(request.Context(), request.URL.Host+" to answer", time.Minute)
	defer cancel()
	request = request.Clone(ctx)
	if request.GetBody != nil {
		if request.Body, err = request.GetBody(); err != nil {
			return nil, nil, err
		}
	}
	if response, err = http.DefaultTransport.RoundTrip(request); err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(response.Body); err != nil {
		return nil, nil, err
	}
	response.Body = io.NopCloser(bytes.NewReader(body))
	return response, body, nil
}

// delay reports whether an answer may be another next time, and how long GitHub
// wants to be left alone, if it says.
func delay(r *http.Response, body []byte) (asked time.Duration, again bool) {
	after, spent := r.Header.Get("Retry-After"), r.Header.Get("X-Ratelimit-Remaining") == "0"
	limited := r.StatusCode == http.StatusTooManyRequests ||
		r.StatusCode == http.StatusForbidden && (after != "" || spent || bytes.Contains(body, []byte("rate limit")))
	if !limited && (r.StatusCode < 500 || r.StatusCode == http.StatusNotImplemented) {
		return 0, false
	}
	if seconds, err := strconv.Atoi(after); err == nil {
		return time.Duration(seconds) * time.Second, true
	}
	if date, err := http.ParseTime(after); err == nil {
		return time.Until(date), true
	}
	if reset, err := strconv.ParseInt(r.Header.Get("X-Ratelimit-Reset"), 10, 64); err == nil && spent {
		return time.Until(time.Unix(reset, 0)), true
	}
	if limited {
		return time.Minute, true // as GitHub asks of a client that it has told no time
	}
	return 0, true
}
