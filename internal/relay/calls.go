package relay

import (
	"crypto/subtle"
	"net/http"
	"regexp"
	"strings"

	"example.com/swarm/internal/agent/model"
)

// call is a kind of request that the relay passes on.
type call struct {
	method string
	path   *regexp.Regexp // Its groups are the version and the rest.
	format model.Format   // It is empty for a call that costs nothing.
}

// modelName never starts with a dot, so that no path can lead out of /models.
const modelName = `\w[\w.@+-]*`

var calls = []call{
	newCall(http.MethodPost, `/chat/completions|/completions|/embeddings`, model.Chat),
	newCall(http.MethodPost, `/responses|/responses/compact`, model.Responses),
	newCall(http.MethodPost, `/messages`, model.Anthropic),
	newCall(http.MethodPost, `/models/`+modelName+`:(?:generateContent|streamGenerateContent)`, model.Gemini),

	newCall(http.MethodPost, `/messages/count_tokens|/responses/input_tokens|/models/`+modelName+`:countTokens`, ""),
	newCall(http.MethodGet, `/models|/models/`+modelName, ""),
}

// newCall allows several versions in front of the path, since some programs add one to a base
// URL that has one already. The last of them counts.
func newCall(method, paths string, format model.Format) call {
	return call{method: method, path: regexp.MustCompile(`^(/v\d\w*)*(` + paths + `)$`), format: format}
}

// findCall returns the call that a request makes, and its path below the provider's root.
func findCall(request *http.Request) (found call, path string, ok bool) {
	for _, c := range calls {
		match := c.path.FindStringSubmatch(request.URL.Path)
		if match != nil && c.method == request.Method {
			return c, match[1] + match[2], true
		}
	}
	return call{}, "", false
}

// keyHeaders are the headers in which providers take a key.
var keyHeaders = []string{"Authorization", "X-Api-Key", "X-Goog-Api-Key", "Api-Key"}

// tokenHeaders returns the headers in which the agent has sent its token. The agent
// knows how its provider takes a key, so the real one goes in the same headers.
func (r *Relay) tokenHeaders(request *http.Request) []string {
	isToken := func(text string) bool { return subtle.ConstantTimeCompare([]byte(text), []byte(r.token)) == 1 }
	var names []string
	for _, name := range keyHeaders {
		words := strings.Fields(request.Header.Get(name))
		if len(words) > 0 && isToken(words[len(words)-1]) {
			names = append(names, name)
		}
	}
	if isToken(request.URL.Query().Get("key")) {
		names = append(names, "X-Goog-Api-Key")
	}
	return names
}

// passedHeader matches the headers of an agent that reach the provider. Others could change what
// a gateway does with the request, such as its method, its path or the server that it goes to.
var passedHeader = regexp.MustCompile(`(?i)^(accept|user-agent|idempotency-key|originator|version|` +
	`(session|thread|conversation)[-_]id|http-referer|x-title|x-app|x-session-affinity|x-client-request-id|` +
	`x-goog-api-client|openai-beta|(anthropic|x-stainless|x-claude|x-codex|x-openai)-.*)$`)

// passedParameters are the parameters of an agent's query that reach the provider.
var passedParameters = []string{
	"alt", "beta", "api-version", "client_version", "limit", "after_id", "before_id", "pageSize", "pageToken",
}
