package model

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/sashabaranov/go-openai"
)

// chat is a request to the Chat Completions API.
type chat struct {
	x     *exchange
	reply chatReply
}

func (a *chat) send(ctx context.Context) (*turn, error) {
	client := a.x.library()
	request := openai.ChatCompletionRequest{Messages: a.messages()}
	for _, tool := range a.x.conversation.tools {
		request.Tools = append(request.Tools, openai.Tool{
			Type:     openai.ToolTypeFunction,
			Function: &openai.FunctionDefinition{Name: tool.Name, Description: tool.Description, Parameters: tool.schema()},
		})
	}
	if a.x.config.Reasoning != "" && a.x.may("reasoning_effort") {
		request.ReasoningEffort = a.x.config.Reasoning
	}
	if a.x.config.MaxTokens > 0 {
		*a.tokenCap(&request) = a.x.config.MaxTokens
	}
	if !a.x.stream {
		response, err := client.CreateChatCompletion(ctx, request)
		if err != nil {
			return nil, err
		}
		message := response.Choices[0].Message
		return a.turn(message.Content, message.ToolCalls), nil
	}

	if a.x.may("stream_options") {
		request.StreamOptions = &openai.StreamOptions{IncludeUsage: true}
	}
	stream, err := client.CreateChatCompletionStream(ctx, request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	chunk, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	delta := chunk.Choices[0].Delta
	return a.turn(delta.Content, delta.ToolCalls), nil
}

// tokenCap picks the field for the token cap: the name that is usual at this
// endpoint or, once that was refused, the other.
func (a *chat) tokenCap(request *openai.ChatCompletionRequest) *int {
	name := "max_tokens"
	if a.x.base.Host == openAIHost || isAzure(a.x.base) {
		name = other[name]
	}
	if !a.x.may(name) {
		name = other[name]
	}
	if name == "max_tokens" {
		return &request.MaxTokens //nolint:staticcheck // most servers know no other
	}
	return &request.MaxCompletionTokens
}

func (a *chat) messages() (messages []openai.ChatCompletionMessage) {
	say := func(role, text, callID string) {
		messages = append(messages, openai.ChatCompletionMessage{Role: role, Content: orNothing(text), ToolCallID: callID})
	}
	if a.x.conversation.system != "" {
		say(openai.ChatMessageRoleSystem, a.x.conversation.system, "")
	}
	say(openai.ChatMessageRoleUser, a.x.conversation.prompt, "")
	for _, t := range a.x.conversation.turns {
		if len(t.calls) == 0 {
			say(openai.ChatMessageRoleAssistant, t.text, "")
			say(openai.ChatMessageRoleUser, t.answer, "")
			continue
		}
		reply := openai.ChatCompletionMessage{Role: openai.ChatMessageRoleAssistant}
		if orNothing(t.text) == t.text {
			reply.Content = t.text
		}
		for _, c := range t.calls {
			function := openai.FunctionCall{Name: c.Name, Arguments: string(c.Arguments)}
			reply.ToolCalls = append(reply.ToolCalls, openai.ToolCall{ID: c.ID, Type: openai.ToolTypeFunction, Function: function})
		}
		messages = append(messages, reply)
		for _, c := range t.calls {
			say(openai.ChatMessageRoleTool, c.result, c.ID)
		}
	}
	return messages
}

// turn joins what the library read to the state that it would have dropped.
func (a *chat) turn(text string, calls []openai.ToolCall) *turn {
	t := &turn{text: text, state: a.reply.state, thinking: a.reply.thinking}
	for i, c := range calls {
		made := Call{ID: c.ID, Name: c.Function.Name, Arguments: json.RawMessage(c.Function.Arguments)}
		t.calls = append(t.calls, &call{Call: made, state: a.reply.calls[i].state})
	}
	return t
}

// mendRequest puts each turn's reasoning state back in its message.
func (a *chat) mendRequest(body fields) {
	restore := func(to fields, state opaque) {
		for name, value := range state {
			if a.x.may(name) {
				to.set(name, value)
			}
		}
	}
	messages, turns := decode[[]fields](body["messages"]), a.x.conversation.turns
	for _, message := range messages {
		if message.text("role") != openai.ChatMessageRoleAssistant {
			continue
		}
		t := turns[0]
		turns = turns[1:]
		restore(message, t.state)

		text := message.text("content")
		message.set("content", text) // some servers want it even when it is empty
		if parts := t.thinking; len(parts) > 0 && a.x.may("thinking") {
			if text != "" {
				parts = append(slices.Clip(parts), opaque{"type": "text", "text": text})
			}
			message.set("content", parts)
		}
		if calls := decode[[]fields](message["tool_calls"]); len(calls) > 0 {
			for i, c := range calls {
				restore(c, t.calls[i].state)
			}
			message.set("tool_calls", calls)
		}
	}
	body.set("messages", messages)
}
