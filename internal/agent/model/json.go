package model

import (
	"bytes"
	"encoding/json"
	"slices"
)

// fields is a JSON object whose values pass through untouched.
type fields map[string]json.RawMessage

func (f fields) set(name string, value any) { f[name] = encode(value) }

func (f fields) text(name string) string { return decode[string](f[name]) }

// decode reads as much of data as fits a T. Servers disagree on the types of
// fields, and one odd field must not cost the whole reply.
func decode[T any](data []byte) (v T) {
	_ = json.Unmarshal(data, &v)
	return v
}

// encode is for values that came from JSON or are plain data, and so cannot
// fail to encode.
func encode(v any) json.RawMessage {
	data, _ := json.Marshal(v)
	return data
}

// unquote returns the text of a JSON string, and any other value as it is
// written. It is for fields that should be strings and sometimes are not.
func unquote(value json.RawMessage) string {
	if bytes.HasPrefix(value, []byte(`"`)) || string(value) == "null" {
		return decode[string](value)
	}
	return string(value)
}

// opaque is a provider's reasoning state, whose shape is its own affair.
type opaque = map[string]any

// growing names the fields whose text is streamed in pieces.
var growing = []string{"reasoning", "reasoning_content", "reasoning_text", "text", "summary", "thinking"}

// join adds a streamed piece of state to what came before it.
func join(state, piece opaque) {
	for name, value := range piece {
		switch value := value.(type) {
		case nil:
		case string:
			if old, _ := state[name].(string); value == "" || slices.Contains(growing, name) {
				value = old + value
			}
			state[name] = value
		case []any:
			old, _ := state[name].([]any)
			if list := joinParts(old, value); len(list) > 0 {
				state[name] = list
			}
		default:
			state[name] = value
		}
	}
}

// joinParts appends more to parts, as one part where the first of more goes on
// with the last of parts.
func joinParts(parts, more []any) []any {
	if len(parts) > 0 && len(more) > 0 {
		last, _ := parts[len(parts)-1].(opaque)
		next, _ := more[0].(opaque)
		same := func(name string) bool {
			return next[name] == nil || bytes.Equal(encode(last[name]), encode(next[name]))
		}
		textual := slices.ContainsFunc(growing, func(name string) bool { return last[name] != nil })
		if textual && same("type") && same("index") && same("id") {
			join(last, next)
			more = more[1:]
		}
	}
	return append(parts, more...)
}
