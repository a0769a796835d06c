package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/swarm/internal/agent/quota"
)

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile("(?i)" + strings.Join(patterns, "|"))
}

// Providers agree on neither statuses nor codes, so their words decide.
var (
	saysGarbled = anyOf(`tool_use_failed`, `tool call validation`, `(failed to|error) pars(e|ing) (tool.?call|input at pos)`, `malformed.function.call`,
		`output_parse_failed`, `failed to call a function`)
	saysOverflow = anyOf(`context[ _-]?(length|window|size|limit|overflow)`, `max(imum)?[ _](context|prompt|model|input|sequence)[ _](len|tok)`,
		`(prompt|input|request|message|conversation|payload)s?( is| was| are| entity| body)?[ _]too[ _](long|large)`, `too large for model`,
		`(input|prompt)('s)? (token|length|exceeds)[^.]{0,60}(exceed|max|limit)`, `reduce the length`, `model token limit`,
		`range of input length`, `tokens \+ .?max_new_tokens`, `too many tokens:`, `tokens?[ _]limit[ _](reached|exceeded)`, `longer than the (max|model)`)
	saysBadKey  = anyOf(`(invalid|incorrect|missing|wrong|valid)[ _](x-)?api[ _-]?key`, `api[ _-]?key[ _](is )?(not valid|invalid|expired)`, `authentication_error`)
	saysNoModel = anyOf(`model[ _]not[ _](found|exist|supported)`, `(invalid|unknown|no such|not a valid)[ _]model\b`, `model\b.{0,100}(does not exist|decommissioned|has been (deprecated|retired|shut down))`,
		`model \S+ (is |was )?not found`, `model identifier is invalid`, `DeploymentNotFound`, `^model: \S+ .*not_found_error`)
	saysNoTools = anyOf(`(not|n't) support (tools|tool[ _](use|call)|function[ _]call)`, `enable-auto-tool-choice`, `requires --jinja`, `no endpoints found that support tool use`,
		`(^|[^.\w])(tools|tool (use|calling|calls)|function calling)\W? (is|are) (currently )?(not (supported|enabled|available)|unsupported)`,
		`(unsupported|unknown|unrecognized) (param\w*|field|request argument supplied):? \W?tools([^\w.\[]|\.?$|\. )`)
	saysUnsigned = anyOf(`signature.{0,40}thinking`, `thinking.{0,60}(signature|cannot be modified)`)
	saysHighCap  = anyOf(`max_tokens.{0,60}(maximum allowed|valid range|less than|at most)`)
	saysSpent    = anyOf(`insufficient[ _](quota|credit|balance|funds)`, `(credit )?balance is too low`, `billing_(hard_limit|not_active)`, `exceeded_current_quota`,
		`(no|out of|depleted.*|used all.*) credits?\b`, `credits (are|is) depleted`, `spend(ing)?[ _](limit|cap)`,
		`budget has been exceeded`, `(specified|reached your) (workspace )?API usage limits`)
	saysUsage       = anyOf(`(usage|session|weekly)[ _]limit`)
	saysDaily       = anyOf(`per-?day`)
	saysPerMinute   = anyOf(`per.?min`)
	saysTooLarge    = anyOf(`too large`)
	saysFlagged     = anyOf(`flagged`, `moderation`)
	saysBusy        = anyOf(`rate.?limit`, `overloaded`, `try again (later|in )`, `temporar`)
	saysWrongPath   = anyOf(`unexpected endpoint`)
	saysUnsupported = anyOf(`unsupported`, `(not|n't) (be )?(support|permit|allow|accept|recogni|expect)`, `unknown`, `unrecogni[sz]ed`, `unexpected`,
		`extra.(input|field|forbidden)`, `additional propert`, `deprecated`, `invalid_encrypted_content`, `must be verified`, `only .{0,20}(supported|allowed)`)
	saysOtherAPI = map[string]*regexp.Regexp{
		chatAPI: anyOf(`(use|only|try|via)\b.{0,60}(/responses|responses (api|endpoint))`, `not a chat model`, `chatCompletion operation does not work`,
			`not (supported|accessible).{0,40}chat.completions`),
		responsesAPI: anyOf(`(use|only|try)\b.{0,60}chat.completions`, `not support.{0,40}(/responses|responses api)`),
	}
	saysDelay  = regexp.MustCompile(`(?i)(?:retryDelay=|(?:retry|try again) (?:in|after) )(?:((?:[\d.]+(?:ms|h|m|s))+)\b|(\d+) second)`)
	saysStatus = regexp.MustCompile(`\b(?:status_code|status|code)=([45]\d\d)\b`)
)

// classify sorts an error response, or an error in the body of a good one.
func (x *exchange) classify(response *http.Response, body []byte) *failure {
	words, tags := gather(body)
	f := &failure{status: response.StatusCode, words: cmp.Or(strings.Join(words, "; "), strings.Join(tags, " "), plain(body))}
	text := f.words + " " + strings.Join(tags, " ")
	if m := saysStatus.FindStringSubmatch(text); m != nil && f.status < http.StatusMultipleChoices {
		f.status, _ = strconv.Atoi(m[1])
	}
	f.after = delay(response.Header, text)
	is := func(statuses ...int) bool { return slices.Contains(statuses, f.status) }
	if f.after == 0 && is(http.StatusTooManyRequests) {
		f.after = quota.Lifts(text, time.Now())
	}
	// A server that is busy or broken may quote anything.
	judged := f.status < http.StatusInternalServerError && !is(http.StatusTooManyRequests)
	// A limit on tokens a minute passes, unless one request alone is over it.
	throttled := is(http.StatusTooManyRequests) && (saysPerMinute.MatchString(text) || f.after > 0) && !saysTooLarge.MatchString(text)

	switch {
	case f.status/100 == 3:
		f.kind, f.words = fatal, "the server redirects elsewhere, and the request was not sent on"
		if to, err := response.Location(); err == nil {
			f.hint = "if you trust " + bare(to) + ", change base_url to match"
		}
	case is(http.StatusUnauthorized, http.StatusProxyAuthRequired), judged && saysBadKey.MatchString(text):
		f.badKey = true
		f.kind, f.hint = fatal, "check the key: the variable that api_key_env names, or OPENAI_API_KEY for an agent with no base_url"
	case is(http.StatusPaymentRequired) && f.after > 0: // a router holds credit for the requests that are under way
	case is(http.StatusTooManyRequests) && f.after > time.Minute && !saysTooLarge.MatchString(text): // whatever is used up, it comes back
	case is(http.StatusPaymentRequired), saysSpent.MatchString(text) && !saysDelay.MatchString(text),
		is(http.StatusTooManyRequests) && saysDaily.MatchString(text) && !saysPerMinute.MatchString(text):
		f.kind = fatal
	case is(http.StatusTooManyRequests) && f.after == 0 && saysUsage.MatchString(text) && !saysPerMinute.MatchString(text):
		f.kind = limited
	case saysGarbled.MatchString(text):
		f.kind = garbled
	case is(http.StatusRequestEntityTooLarge), !throttled && saysOverflow.MatchString(text):
		f.kind, f.hint = overflow, "use a model with a larger context, a lower max_tokens, or a smaller task"
	case judged && x.apiName != anthropicAPI && !x.refused[other[x.apiName]] && saysOtherAPI[x.apiName].MatchString(text):
		f.kind, f.name = unsupported, x.apiName
	case judged && x.optional[toolChoice] && strings.Contains(text, toolChoice):
		// This may read like a refusal of all tools.
		f.kind = unsupported
		f.name = toolChoice
	case !is(http.StatusTooManyRequests) && len(x.conversation.tools) > 0 && saysNoTools.MatchString(text):
		if f.kind, f.name = unsupported, nativeTools; x.config.ToolCalls != "" {
			f.kind, f.hint = fatal, "give the agent tool_calls: text, or use a model and a server that can call tools"
		}
	case judged && x.wished(text) != "":
		f.kind, f.name = unsupported, x.wished(text)
	case judged && x.optional[largeCap] && saysHighCap.MatchString(text):
		f.kind, f.name = unsupported, largeCap
	case judged && x.apiName == anthropicAPI && saysUnsigned.MatchString(text):
		f.kind = unsigned
	case judged && saysNoModel.MatchString(text):
		f.badModel = true
		f.kind, f.hint = fatal, "check the agent's model, or SWARM_MODEL; it must be served here"
	case is(http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone), saysWrongPath.MatchString(text):
		f.kind, f.hint = fatal, x.urlHint()
	case is(http.StatusForbidden) && !saysFlagged.MatchString(text):
		f.kind = fatal
	case !is(http.StatusTooManyRequests) && saysUnsupported.MatchString(text) && x.named(text, judged) != "":
		f.kind, f.name = unsupported, x.named(text, judged)
	case judged && f.status >= http.StatusBadRequest && !is(http.StatusRequestTimeout, http.StatusConflict, http.StatusTooEarly, 498, 499) && !saysBusy.MatchString(text):
		f.kind = odd
	}
	return f
}

// wished returns a wish of the request that text mentions.
func (x *exchange) wished(text string) string {
	for _, name := range x.wishes {
		if x.optional[name] && strings.Contains(strings.ToLower(text), name) {
			return name
		}
	}
	return ""
}

var identifier = regexp.MustCompile(`[\w=]+`)

// named returns the optional field of the request that text names. The longest
// name wins, and one that is also a plain word must be marked as a name.
func (x *exchange) named(text string, judged bool) (name string) {
	words := identifier.FindAllString(text, -1)
	for _, field := range slices.Sorted(maps.Keys(x.optional)) {
		marked := regexp.MustCompile("(?i)(param=|loc=|['\"`]|\\S\\.|(field|parameter|argument|supplied):? )" + field + `\b`).MatchString(text)
		unmistakable := strings.Contains(field, "_") || field == "temperature"
		if x.optional[field] && len(field) > len(name) && (marked && judged || unmistakable && (marked || slices.Contains(words, field))) {
			name = field
		}
	}
	return name
}

// gather reads an error body of any shape. words are its sentences, and tags
// its codes, as name=value. Parts that quote the request are left out.
func gather(body json.RawMessage) (words, tags []string) {
	var walk func(name string, value any)
	walk = func(name string, value any) {
		switch value := value.(type) {
		case nil, bool:
		case []any:
			for _, v := range value {
				walk(name, v)
			}
		case map[string]any:
			for _, name := range slices.Sorted(maps.Keys(value)) {
				if name != "input" && name != "previous_errors" {
					walk(name, value[name])
				}
			}
		default:
			switch text := fmt.Sprint(value); {
			case text == "" || text == "0" || slices.Contains(words, text):
			case slices.Contains([]string{"error", "message", "msg", "detail", "title", "raw"}, name):
				words = append(words, text)
			case slices.Contains([]string{"code", "error_code", "status", "status_code", "type", "param", "loc", "reason", "quotaId", "retryDelay"}, name):
				tags = append(tags, name+"="+text)
			}
		}
	}
	if len(body) <= maxWords {
		walk("error", decode[any](body))
	}
	return words, tags
}

// maxWords bounds how much of a body is searched for what it has to say.
const maxWords = 1 << 20

var markup = regexp.MustCompile(`(?is)<(script|style)\b.*?</(script|style)>|<[^>]*>`)

// plain returns the words of a page.
func plain(body []byte) string {
	return strings.TrimSpace(markup.ReplaceAllString(string(body[:min(len(body), maxWords)]), " "))
}

// delay returns the wait that a provider asks for, in a header or in its words.
func delay(header http.Header, text string) time.Duration {
	after := header.Get("Retry-After")
	if date, err := http.ParseTime(after); err == nil {
		return max(time.Until(date), 0)
	}
	spellings := []string{header.Get("Retry-After-Ms") + "ms", after + "s"}
	if m := saysDelay.FindStringSubmatch(text); m != nil {
		spellings = append(spellings, m[1], m[2]+"s")
	}
	for _, spelling := range spellings {
		if d, err := time.ParseDuration(spelling); err == nil && d > 0 {
			return d
		}
	}
	return 0
}
