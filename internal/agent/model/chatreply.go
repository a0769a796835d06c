package model

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/sashabaranov/go-openai"
)

// stateFields are where providers keep reasoning, on a message or on a call.
var stateFields = []string{
	"reasoning_content", "reasoning_details", "reasoning_opaque", "reasoning_text", "thinking_blocks",
	"extra_content", "thought_signature", "encrypted_content", "reasoning",
}

// chatReply is a message that is being put together from its pieces. A reply
// that was not streamed is a single piece.
type chatReply struct {
	text     strings.Builder
	calls    []*chatCall
	state    opaque
	thinking []any
	finish   string
}

type chatCall struct {
	index     *int
	id, name  string
	arguments []byte
	state     opaque
}

// chatUsage is the library's Usage, and other providers' names for cached tokens.
type chatUsage struct {
	openai.Usage
	bill
	CacheHits int `json:"prompt_cache_hit_tokens"`
	Cached    int `json:"cached_tokens"`
	// Prompt stands in for the library's field, which lacks the writes.
	Prompt struct {
		Cached  int `json:"cached_tokens"`
		Written int `json:"cache_write_tokens"`
	} `json:"prompt_tokens_details"`
}

func (a *chat) mendReply(r received) (json.RawMessage, *failure) {
	m, began, ended := &a.reply, false, r.done || !r.streamed
	m.state = opaque{}
	for _, value := range r.values {
		chunk := decode[struct {
			Choices []struct {
				Index          int
				Message, Delta fields
				Finish         string `json:"finish_reason"`
				Usage          *chatUsage
			}
			Usage *chatUsage
			Groq  struct{ Usage *chatUsage } `json:"x_groq"`
		}](value)
		for _, choice := range chunk.Choices {
			if choice.Index > 0 && len(chunk.Choices) > 1 {
				continue // an alternative, which extra_body may ask for
			}
			// Some streams repeat the message so far beside each delta.
			if r.streamed && choice.Delta != nil || choice.Message == nil {
				m.add(choice.Delta)
			} else if m.text.Len()+len(m.calls) == 0 || !r.streamed {
				m.add(choice.Message)
			}
			began = true
			m.finish = cmp.Or(strings.ToLower(choice.Finish), m.finish)
			a.count(choice.Usage)
		}
		a.count(cmp.Or(chunk.Usage, chunk.Groq.Usage))
		ended = ended || began && len(chunk.Choices) == 0 && chunk.Usage != nil // the bill comes last
	}

	var calls []openai.ToolCall
	for _, c := range m.calls {
		calls = append(calls, openai.ToolCall{ID: c.id, Function: openai.FunctionCall{Name: c.name, Arguments: string(c.arguments)}})
		a.x.written += len(c.name) + len(c.arguments)
	}
	thought, _ := m.state["reasoning_content"].(string)
	if thought == "" {
		thought, _ = m.state["reasoning"].(string)
	}
	a.x.written += m.text.Len() + len(thought)
	a.x.cut = slices.Contains([]string{"length", "max_tokens", "model_length"}, m.finish)
	a.x.garbled = strings.Contains(m.finish, "malformed") || m.finish == "tool_calls"

	switch {
	case !began, !ended && m.finish == "", r.err != nil && m.finish == "":
		return nil, r.lack()
	case slices.Contains([]string{"error", "network_error", "abort", "insufficient_system_resource"}, m.finish):
		return nil, &failure{kind: outage, words: "the reply ended with " + m.finish}
	case m.finish == "content_filter" && len(calls) == 0:
		return nil, filtered()
	case a.x.stream:
		delta := openai.ChatCompletionStreamChoiceDelta{Content: m.text.String(), ToolCalls: calls}
		return encode(openai.ChatCompletionStreamResponse{Choices: []openai.ChatCompletionStreamChoice{{Delta: delta}}}), nil
	}
	message := openai.ChatCompletionMessage{Content: m.text.String(), ToolCalls: calls}
	return encode(openai.ChatCompletionResponse{Choices: []openai.ChatCompletionChoice{{Message: message}}}), nil
}

// count keeps the latest figures, since those in a stream are running totals.
func (a *chat) count(u *chatUsage) {
	if u == nil {
		return
	}
	a.x.usage.update(u.PromptTokens, max(u.Cached, u.CacheHits, u.Prompt.Cached), u.CompletionTokens, u.TotalTokens)
	a.x.usage.noteCacheWrites(u.Prompt.Written)
	a.x.usage.charge(u.bill)
}

func (m *chatReply) add(piece fields) {
	join(m.state, stateOf(piece))
	m.text.WriteString(piece.text("content") + piece.text("refusal"))
	var thinking []any
	for _, part := range decode[[]fields](piece["content"]) {
		if kind := part.text("type"); strings.Contains(kind, "thinking") {
			thinking = append(thinking, decode[opaque](encode(part)))
		} else if !strings.Contains(kind, "reasoning") {
			m.text.WriteString(part.text("text"))
		}
	}
	m.thinking = joinParts(m.thinking, thinking)

	calls := decode[[]fields](piece["tool_calls"])
	if one := decode[fields](piece["tool_calls"]); len(one) > 0 {
		calls = []fields{one}
	}
	if len(calls) == 0 && len(decode[fields](piece["function_call"])) > 0 {
		calls = []fields{{"function": piece["function_call"]}}
	}
	earlier := len(m.calls)
	for _, c := range calls {
		m.addCall(c, earlier)
	}
}

// addCall adds a piece to the call that it belongs to. Neither the index nor
// the id can be trusted alone: each may be missing, or the same for all calls.
// The first earlier calls began in earlier chunks.
func (m *chatReply) addCall(piece fields, earlier int) {
	function := decode[fields](piece["function"])
	index, id, name := decode[*int](piece["index"]), unquote(piece["id"]), function.text("name")
	arguments := []byte(unquote(function["arguments"]))

	at := len(m.calls) - 1
	for ; at >= 0; at-- {
		c := m.calls[at]
		if index != nil && c.index != nil && *index == *c.index || (index == nil || c.index == nil) && (id == "" || id == c.id) {
			break
		}
	}
	fresh := at < 0
	if !fresh && name != "" && m.calls[at].name != "" {
		c := m.calls[at]
		again := bytes.HasPrefix(arguments, []byte("{")) && json.Valid(c.arguments)
		switch {
		case at >= earlier, id != "" && id != c.id, name != c.name:
			fresh = true
		case again && id != "" && (bytes.Equal(arguments, c.arguments) || string(c.arguments) == "{}"):
			c.arguments = nil // the same call, sent once more in full
		default:
			fresh = again
		}
	}
	if fresh && id+name+string(arguments) == "" {
		return
	}
	if fresh {
		at, m.calls = len(m.calls), append(m.calls, &chatCall{index: index, state: opaque{}})
	}
	c := m.calls[at]
	c.id, c.name, c.arguments = cmp.Or(c.id, id), cmp.Or(c.name, name), append(c.arguments, arguments...)
	join(c.state, stateOf(piece))
}

func stateOf(piece fields) opaque {
	state := opaque{}
	for _, name := range stateFields {
		state[name] = decode[any](piece[name])
	}
	return state
}
