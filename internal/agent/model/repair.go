package model

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

// accept repairs t so that any server will take it back, appends it, and puts
// what it says in reply.
func (c *Conversation) accept(t *turn, reply *Reply) {
	if len(t.calls) == 0 && c.inSteps() {
		reply.Garbled = !c.readSteps(t) || reply.Garbled
	}
	taken := map[string]bool{"": true}
	for _, earlier := range c.turns {
		for _, call := range earlier.calls {
			taken[call.ID] = true
		}
	}
	for i, call := range t.calls {
		for taken[call.ID] {
			call.ID = rand.Text()[:9] // Mistral takes nine letters or digits, and nothing else
		}
		taken[call.ID] = true
		call.Name = c.toolName(call.Name)
		call.Arguments, call.Broken = repairArguments(string(call.Arguments), reply.Cut && i == len(t.calls)-1)
		reply.Calls = append(reply.Calls, call.Call)
	}
	c.turns = append(c.turns, t)

	reply.Text = strings.TrimSpace(thinkTags.ReplaceAllString(t.text, ""))
	reply.Garbled = len(t.calls) == 0 && (reply.Garbled || c.looksLikeCall(cmp.Or(reply.Text, t.text)))
}

var (
	// Some chat templates open the tag themselves, and a cut reply never closes it.
	thinkTags = regexp.MustCompile(`(?s)^.*?</(think|thought)>|^\s*<(think|thought)>.*`)

	callMarkup = regexp.MustCompile(`(?i)</?(\w+:)?(tool_call|tool_use|function_call)s?>|<function=|<invoke name=|\[TOOL_(CALLS|REQUEST)\]|` +
		`<[|｜](tool.call|python_tag|DSML)|to=functions\.|` + "```tool_")
	callInText   = regexp.MustCompile(`(?m)"(?:name|tool|tool_name|function)"\s*:\s*"([\w-]+)"|^\W*([\w-]+)\s*(?:\(\s*(?:\w+\s*=|["'{])|\{\s*")`)
	nameInDebris = regexp.MustCompile(`^\s*(?:functions\.|default_api[.:])?([\w-]+)(?:$|[\s<:(])`)
)

func (c *Conversation) offers(name string) bool {
	return slices.ContainsFunc(c.tools, func(t Tool) bool { return t.Name == name })
}

// toolName strips what chat templates leave around the name of a tool.
func (c *Conversation) toolName(name string) string {
	if m := nameInDebris.FindStringSubmatch(name); m != nil && c.offers(m[1]) {
		return m[1]
	}
	return cmp.Or(name, "unnamed")
}

// looksLikeCall reports whether text holds a tool call that the server failed to parse.
func (c *Conversation) looksLikeCall(text string) bool {
	return callMarkup.MatchString(text) ||
		slices.ContainsFunc(callInText.FindAllStringSubmatch(text, -1), func(m []string) bool { return c.offers(m[1] + m[2]) })
}

// repairArguments returns a JSON object, and why the call must not be run if
// that is not what the model meant. It undoes wrapping but never completes
// anything: half a file is worse than none.
func repairArguments(text string, cut bool) (_ json.RawMessage, broken string) {
	text = strings.TrimSpace(text)
	if rest, ok := strings.CutPrefix(text, "{}{"); ok { // a placeholder, then the streamed arguments
		text = "{" + rest
	}
	if inner := decode[string]([]byte(text)); inner != "" { // encoded twice
		text = strings.TrimSpace(inner)
	}
	none := json.RawMessage("{}")
	switch {
	case strings.HasPrefix(text, "{") && json.Valid([]byte(text)):
		return json.RawMessage(text), ""
	case cut:
		return none, "its arguments were cut off at the token limit"
	case slices.Contains([]string{"", "null", `""`, "[]"}, text):
		return none, ""
	}
	return none, "its arguments are cut off or are not a JSON object"
}
