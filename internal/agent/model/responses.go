package model

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/sashabaranov/go-openai"
)

// responses is a request to the Responses API. Nothing is stored at the
// server, so each request carries the whole conversation.
type responses struct{ x *exchange }

func (a responses) send(ctx context.Context) (*turn, error) {
	client := a.x.library()
	request := openai.CreateResponseRequest{Instructions: a.x.conversation.system, Input: a.input()}
	for _, tool := range a.x.conversation.tools {
		function := openai.NewResponseFunctionTool(openai.FunctionDefinition{Name: tool.Name, Description: tool.Description, Parameters: tool.schema()})
		function.Parameters["strict"] = false // or every optional argument becomes required
		request.Tools = append(request.Tools, function)
	}
	if a.x.config.MaxTokens > 0 && a.x.may("max_output_tokens") {
		request.MaxOutputTokens = a.x.config.MaxTokens
	}
	if a.x.config.Reasoning != "" && a.x.may("reasoning") {
		request.Reasoning = &openai.ResponseReasoning{Effort: a.x.config.Reasoning}
	}
	if a.x.may("store") {
		request.Store = new(false)
	}
	if a.x.may("encrypted_content") && a.x.may("include") {
		request.Include = []openai.ResponseInclude{openai.ResponseIncludeReasoningEncryptedContent}
	}
	if !a.x.stream {
		response, err := client.CreateResponse(ctx, request)
		return turnOf(response), err
	}

	stream, err := client.CreateResponseStream(ctx, request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	event, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	return turnOf(*event.Response), nil
}

func (a responses) input() []any {
	input := []any{openai.ResponseInputMessage{Role: openai.ChatMessageRoleUser, Content: orNothing(a.x.conversation.prompt)}}
	for _, t := range a.x.conversation.turns {
		input = append(input, a.output(t)...)
		for _, c := range t.calls {
			input = append(input, openai.ResponseFunctionCallOutput{Type: "function_call_output", CallID: c.ID, Output: orNothing(c.result)})
		}
		if len(t.calls) == 0 {
			input = append(input, openai.ResponseInputMessage{Role: openai.ChatMessageRoleUser, Content: orNothing(t.answer)})
		}
	}
	return input
}

// output spells a turn as the items that it came in, but for repairs. The ids
// of those items tie them to their reasoning, so where that cannot go back, the
// turn is spelled afresh.
func (a responses) output(t *turn) (items []any) {
	said := orNothing(t.text) == t.text
	hollow := func(item fields) bool {
		return item.text("type") == "reasoning" && item.text("encrypted_content") == "" && len(decode[[]fields](item["content"])) == 0
	}
	if len(t.items) > 0 && (said || len(t.calls) > 0) && !slices.ContainsFunc(t.items, hollow) && a.x.may("encrypted_content") {
		calls := t.calls
		for _, item := range t.items {
			item = maps.Clone(item)
			if item.text("type") == "function_call" {
				item.set("call_id", calls[0].ID)
				item.set("name", calls[0].Name)
				item.set("arguments", string(calls[0].Arguments))
				calls = calls[1:]
			}
			if !a.x.may("status") {
				delete(item, "status")
			}
			items = append(items, item)
		}
		return items
	}
	if said || len(t.calls) == 0 {
		items = append(items, openai.ResponseInputMessage{Role: openai.ChatMessageRoleAssistant, Content: orNothing(t.text)})
	}
	for _, c := range t.calls {
		items = append(items, openai.ResponseOutputItem{Type: "function_call", CallID: c.ID, Name: c.Name, Arguments: string(c.Arguments)})
	}
	return items
}

func turnOf(response openai.CreateResponseResponse) *turn {
	t := &turn{items: decode[[]fields](encode(response.Output))}
	for _, item := range t.items {
		switch item.text("type") {
		case "function_call":
			made := Call{ID: item.text("call_id"), Name: item.text("name"), Arguments: json.RawMessage(item.text("arguments"))}
			t.calls = append(t.calls, &call{Call: made})
		case "message":
			t.text += item.text("content")
			for _, part := range decode[[]openai.ResponseOutputContent](item["content"]) {
				t.text += part.Text + part.Refusal
			}
		}
	}
	return t
}

// mendRequest has nothing to add: the library passes input items through.
func (responses) mendRequest(fields) {}

func (a responses) mendReply(r received) (json.RawMessage, *failure) {
	type response struct {
		Status string
		Output []fields
		Usage  struct {
			openai.ResponseUsage
			bill
		}
		Incomplete openai.ResponseIncompleteDetails `json:"incomplete_details"`
	}
	var (
		final    *response
		items    []fields
		streamed int
	)
	for _, value := range r.values {
		event := decode[struct {
			Type, Delta string
			Item        fields
			Response    response
			response
		}](value)
		streamed += len(event.Delta)
		switch {
		case event.Type == "response.output_item.done":
			items = append(items, event.Item)
		case slices.Contains([]string{"response.completed", "response.incomplete", "response.failed"}, event.Type):
			final = &event.Response
		case event.Output != nil:
			final = &event.response
		}
	}
	if final == nil {
		a.x.written = streamed
		return nil, r.lack()
	}
	if len(items) < len(final.Output) { // some servers list the output only in events, some only at the end
		items = final.Output
	}

	var mended openai.CreateResponseResponse
	for _, item := range items {
		maps.DeleteFunc(item, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
		if item.text("type") == "function_call" {
			item.set("arguments", unquote(item["arguments"]))
		}
		if len(item) > 0 {
			mended.Output = append(mended.Output, item)
			a.x.written += len(item["arguments"]) + len(item["content"]) + len(item["summary"])
		}
	}
	u := final.Usage
	details := cmp.Or(u.InputTokensDetails, &openai.ResponseInputTokensDetails{})
	a.x.usage.update(u.InputTokens, details.CachedTokens, u.OutputTokens, u.TotalTokens)
	a.x.usage.noteCacheWrites(details.CacheWriteTokens)
	a.x.usage.charge(u.bill)
	a.x.cut = final.Status == "incomplete" || final.Incomplete.Reason != ""

	switch {
	case final.Incomplete.Reason == "content_filter":
		return nil, filtered()
	case !slices.Contains([]string{"", "completed", "incomplete"}, final.Status):
		return nil, &failure{kind: outage, words: "the reply ended as " + final.Status}
	case a.x.stream:
		return encode(openai.ResponseStreamEvent{Type: openai.ResponseStreamEventCompleted, Response: &mended}), nil
	}
	return encode(mended), nil
}
