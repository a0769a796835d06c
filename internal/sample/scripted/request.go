package scripted

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// Request is what a client sent, read the same way from every API.
type Request struct {
	API     string // "chat", "responses", "anthropic" or "gemini"
	Header  http.Header
	Body    string
	Prompt  string   // the system text and the first user message
	Tools   []string // the names of the tools on offer
	Results []string // the tool results so far
	Turn    int      // the model's replies so far in this conversation

	model  string
	stream bool
}

// item is a Chat message, or an input item of Responses.
type item struct {
	Type, Role      string
	Content, Output text
	function
	CallID     string `json:"call_id"`
	ToolCallID string `json:"tool_call_id"`
	ToolCalls  []struct {
		ID       string
		Function function
	} `json:"tool_calls"`
}

type function struct{ Name, Arguments string }

// text is a string, or a list of parts.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	var parts []struct{ Text string }
	if json.Unmarshal(data, &parts) != nil {
		return json.Unmarshal(data, (*string)(t))
	}
	for _, part := range parts {
		*t += text(part.Text)
	}
	return nil
}

// parse fills in r from its Body, or says why a strict provider would refuse it.
func (r *Request) parse() error {
	var body struct {
		Model, Instructions string
		Stream              bool
		Messages, Input     []item
		Tools               []struct {
			Name     string
			Function function
		}
	}
	if err := json.Unmarshal([]byte(r.Body), &body); err != nil {
		return err
	}
	r.model, r.stream, r.Prompt = body.Model, body.Stream, body.Instructions
	for _, tool := range body.Tools {
		r.Tools = append(r.Tools, cmp.Or(tool.Name, tool.Function.Name))
	}
	items := append(body.Messages, body.Input...)
	r.take(items)
	return fault(items)
}

// take fills in the prompt, the results and the turn.
func (r *Request) take(items []item) {
	for i, it := range items {
		switch {
		case it.isReply():
			if i == 0 || !items[i-1].isReply() {
				r.Turn++
			}
		case it.isResult():
			r.Results = append(r.Results, string(it.Content+it.Output))
		case r.Turn == 0:
			r.Prompt = strings.TrimPrefix(r.Prompt+"\n"+string(it.Content), "\n")
		}
	}
}

func (it item) isReply() bool {
	return it.Role == "assistant" || it.Type == "function_call" || it.Type == "reasoning"
}

func (it item) isResult() bool { return it.Role == "tool" || it.Type == "function_call_output" }

func (it item) calls() (calls []call) {
	if it.Type == "function_call" {
		return []call{{it.CallID, it.Name, it.Arguments}}
	}
	for _, c := range it.ToolCalls {
		calls = append(calls, call{c.ID, c.Function.Name, c.Function.Arguments})
	}
	return calls
}

func fault(items []item) error {
	seen, open := map[string]bool{}, map[string]bool{}
	for i, it := range items {
		for _, c := range it.calls() {
			if c.id == "" || seen[c.id] {
				return fmt.Errorf("the tool call id %q is empty or repeated", c.id)
			}
			if c.name == "" || !json.Valid([]byte(c.arguments)) {
				return fmt.Errorf("tool call %s has no name, or arguments that are not JSON", c.id)
			}
			seen[c.id], open[c.id] = true, true
		}
		switch id := it.CallID + it.ToolCallID; {
		case it.isResult() && !open[id]:
			return fmt.Errorf("the result %q answers no open tool call", id)
		case it.isResult() && it.Content+it.Output == "":
			return fmt.Errorf("the result %q is empty", id)
		case it.isResult():
			delete(open, id)
		case it.Role == "user" && i > 0 && items[i-1].isResult():
			return errors.New("a user message follows a tool result")
		case it.Role == "assistant" && it.Content == "" && len(it.ToolCalls) == 0:
			return errors.New("an assistant message is empty")
		}
	}
	if len(open) > 0 {
		return errors.New("a tool call has no result")
	}
	return nil
}
