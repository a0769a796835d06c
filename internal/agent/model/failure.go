package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
)

// kind says what can be done about a failure.
type kind int

const (
	outage      kind = iota // wait, for minutes if need be
	odd                     // of no known kind: try a few more times
	fatal                   // nothing
	limited                 // leave it to the caller: a usage limit that names no end
	overflow                // shrink the conversation
	unsupported             // do without a field, or use the other API
	unsigned                // leave out the thinking that the conversation holds
	garbled                 // tell the model that its tool call was refused
	unreachable             // no connection: an outage, or a wrong URL if there never was one
	noReply                 // a good status but no reply: likewise
)

// failure is a request that brought no usable reply.
type failure struct {
	kind   kind
	status int
	words  string        // the provider's, if it had any
	name   string        // what is unsupported
	after  time.Duration // the wait that the provider asked for

	where, hint string
	took        time.Duration
	billed      bool
	badKey      bool
	badModel    bool
}

// ErrKey matches the error for a key that is missing or refused.
var ErrKey = errors.New("no key")

func (f *failure) Is(target error) bool {
	return target == ErrKey && (f.badKey || f.status == http.StatusForbidden)
}

func (f *failure) Error() string {
	if f.hint == "" {
		return f.where + ": " + f.summary()
	}
	return f.where + ": " + f.summary() + "\nhint: " + f.hint
}

func (f *failure) summary() string {
	if f.status < http.StatusMultipleChoices {
		return f.words
	}
	return fmt.Sprintf("status %d: %s", f.status, cmp.Or(f.words, http.StatusText(f.status)))
}

func (f *failure) remedy() string {
	switch f.name {
	case nativeTools:
		return "using JSON steps, as with tool_calls: text"
	case largeCap:
		return fmt.Sprint("using ", smallCapTokens)
	}
	if name, ok := other[f.name]; ok {
		return "using " + name
	}
	return "leaving it out"
}

func filtered() *failure {
	return &failure{kind: odd, words: "the provider's content filter stopped the reply"}
}

// other pairs the things that stand in for each other.
var other = map[string]string{
	chatAPI: responsesAPI, responsesAPI: chatAPI,
	"max_tokens": "max_completion_tokens", "max_completion_tokens": "max_tokens",
}

var versioned = regexp.MustCompile(`/v\d|/deployments/`)

func (x *exchange) urlHint() string {
	if versioned.MatchString(x.base.Path) {
		return "check the agent's model, api and base_url, or OPENAI_BASE_URL"
	}
	return "the base URL usually ends in /v1: try " + bare(x.base) + "/v1"
}

// explain makes f fit to be shown.
func (x *exchange) explain(ctx context.Context, f *failure) {
	f.where = fmt.Sprintf("model %s at %s%s", x.config.Model, bare(x.base), paths[x.apiName])
	if len(x.config.Key) >= 8 { // a shorter one is a placeholder, and may be a word
		f.words = strings.ReplaceAll(f.words, x.config.Key, "[key]")
	}
	if f.words = strings.Join(strings.Fields(f.words), " "); len(f.words) > 600 {
		f.words = strings.ToValidUTF8(f.words[:600], "") + "…"
	}
	if f.badModel {
		if names := x.served(ctx); len(names) > 0 {
			f.hint += ". Among the server's models are " + strings.Join(names, ", ")
		}
	}
	switch f.kind {
	case unreachable:
		f.hint = "check that the server is up, and the agent's base_url or OPENAI_BASE_URL"
	case noReply:
		f.hint = x.urlHint()
	default:
	}
}
