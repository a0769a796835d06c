package scripted

import (
	"encoding/json"
	"net/http"
	"strings"
)

// object is JSON to be sent. Replies are spelled out in full, not built from a
// client library's types, so that they share no mistake with the client.
type object map[string]any

func (o object) String() string {
	data, _ := json.Marshal(o) // holds only strings, numbers and more of itself
	return string(data)
}

type usage struct{ input, output int }

func refusal(status int, message string) Reply {
	return raw(status, "application/json", object{"error": object{"message": message, "type": "invalid_request_error"}}.String())
}

func chatReply(r Reply, u usage, stream bool) Reply {
	tokens := object{"prompt_tokens": u.input, "completion_tokens": u.output, "total_tokens": u.input + u.output}
	message, finish := object{"role": "assistant", "content": r.Text}, "stop"
	var calls []object
	for i, c := range r.calls {
		calls = append(calls, object{"index": i, "id": c.id, "type": "function", "function": object{"name": c.name, "arguments": c.arguments}})
		message["tool_calls"], finish = calls, "tool_calls"
	}
	if !stream {
		choice := object{"index": 0, "message": message, "finish_reason": finish}
		return raw(http.StatusOK, "application/json", object{"id": "scripted", "choices": []object{choice}, "usage": tokens}.String())
	}
	reply := events(
		object{"id": "scripted", "choices": []object{{"index": 0, "delta": message}}},
		object{"id": "scripted", "choices": []object{{"index": 0, "delta": object{}, "finish_reason": finish}}},
		object{"id": "scripted", "choices": []object{}, "usage": tokens},
	)
	reply.Text += "data: [DONE]\n\n"
	return reply
}

func responsesReply(r Reply, u usage, stream bool) Reply {
	output := []object{}
	if r.Text != "" {
		output = append(output, object{"type": "message", "role": "assistant", "content": []object{{"type": "output_text", "text": r.Text}}})
	}
	for _, c := range r.calls {
		output = append(output, object{"type": "function_call", "call_id": c.id, "name": c.name, "arguments": c.arguments})
	}
	response := object{
		"id": "scripted", "object": "response", "status": "completed", "output": output,
		"usage": object{"input_tokens": u.input, "output_tokens": u.output, "total_tokens": u.input + u.output},
	}
	if !stream {
		return raw(http.StatusOK, "application/json", response.String())
	}
	all := []object{{"type": "response.created", "response": object{"id": "scripted", "status": "in_progress"}}}
	for i, item := range output {
		all = append(all, object{"type": "response.output_item.done", "output_index": i, "item": item})
	}
	return events(append(all, object{"type": "response.completed", "response": response})...)
}

func events(all ...object) Reply {
	var body strings.Builder
	for _, event := range all {
		if name, ok := event["type"].(string); ok {
			body.WriteString("event: " + name + "\n")
		}
		body.WriteString("data: " + event.String() + "\n\n")
	}
	return raw(http.StatusOK, "text/event-stream", body.String())
}
