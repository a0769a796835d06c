package scripted

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
)

// block is a part of a message in Anthropic's format.
type block struct {
	Type, ID, Name string
	Text, Content  text
	Input          json.RawMessage
	CallID         string `json:"tool_use_id"`
}

// blocks is the content of a message, where a string stands for one block of text.
type blocks []block

func (b *blocks) UnmarshalJSON(data []byte) error {
	var words string
	if json.Unmarshal(data, &words) == nil {
		*b = blocks{{Type: "text", Text: text(words)}}
		return nil
	}
	return json.Unmarshal(data, (*[]block)(b))
}

// parseAnthropic is [Request.parse] for Anthropic's Messages API.
func (r *Request) parseAnthropic() error {
	var body struct {
		Model     string
		MaxTokens int `json:"max_tokens"`
		Stream    bool
		System    text
		Tools     []struct{ Name string }
		Messages  []struct {
			Role    string
			Content blocks
		}
	}
	if err := json.Unmarshal([]byte(r.Body), &body); err != nil {
		return err
	}
	r.model, r.stream, r.Prompt = body.Model, body.Stream, string(body.System)
	for _, tool := range body.Tools {
		r.Tools = append(r.Tools, tool.Name)
	}
	var items []item
	for _, message := range body.Messages {
		for i, block := range message.Content {
			switch block.Type {
			case "text":
				if i > 0 && message.Content[0].Type == "tool_result" {
					continue // Anthropic allows words after the results in one message, and Claude Code adds some.
				}
				items = append(items, item{Role: message.Role, Content: block.Text})
			case "tool_use":
				items = append(items, item{Type: "function_call", CallID: block.ID, function: function{block.Name, string(block.Input)}})
			case "tool_result":
				items = append(items, item{Role: "tool", CallID: block.CallID, Content: block.Content})
			}
		}
	}
	switch r.take(items); {
	case body.MaxTokens < 1, r.Header.Get("Anthropic-Version") == "":
		return errors.New("max_tokens and the header anthropic-version are required")
	case strings.Count(r.Body, `"cache_control":`) > 4:
		return errors.New("at most four blocks may be marked for the cache")
	}
	return fault(items)
}

func anthropicReply(r Reply, u usage, stream bool) Reply {
	content, stop := []object{}, "end_turn"
	// Claude Code joins the messages that have the same id.
	streamed := []object{{"type": "message_start", "message": object{
		"id": "msg_" + rand.Text(), "type": "message", "role": "assistant", "model": "scripted", "content": []object{},
		"usage": object{"input_tokens": u.input, "output_tokens": 1},
	}}}
	add := func(whole, start, delta object) {
		at := len(content)
		content = append(content, whole)
		streamed = append(streamed,
			object{"type": "content_block_start", "index": at, "content_block": start},
			object{"type": "content_block_delta", "index": at, "delta": delta},
			object{"type": "content_block_stop", "index": at})
	}
	if r.Text != "" {
		add(object{"type": "text", "text": r.Text}, object{"type": "text", "text": ""}, object{"type": "text_delta", "text": r.Text})
	}
	for _, c := range r.calls {
		stop = "tool_use"
		add(object{"type": "tool_use", "id": c.id, "name": c.name, "input": json.RawMessage(c.arguments)},
			object{"type": "tool_use", "id": c.id, "name": c.name, "input": object{}},
			object{"type": "input_json_delta", "partial_json": c.arguments})
	}
	if !stream {
		tokens := object{"input_tokens": u.input, "output_tokens": u.output}
		return raw(http.StatusOK, "application/json", object{"type": "message", "role": "assistant", "content": content, "stop_reason": stop, "usage": tokens}.String())
	}
	return events(append(streamed,
		object{"type": "message_delta", "delta": object{"stop_reason": stop}, "usage": object{"output_tokens": u.output}},
		object{"type": "message_stop"})...)
}
