package model

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
)

const (
	anthropicVersion = "2023-06-01"

	// The API demands a cap on each reply, and refuses one above the model's own.
	largeCap       = "a max_tokens of 32000"
	largeCapTokens = 32000
	smallCapTokens = 8192
)

// ephemeral asks for all that comes before it to be cached for five minutes.
var ephemeral = json.RawMessage(`{"type":"ephemeral"}`)

// anthropic is a request to Anthropic's Messages API. Blocks of content are
// [fields], since those of thinking must go back exactly as they came.
type anthropic struct{ x *exchange }

type anthropicRequest struct {
	MaxTokens int                `json:"max_tokens"`
	Stream    bool               `json:"stream,omitempty"`
	System    []fields           `json:"system,omitempty"`
	Tools     []anthropicTool    `json:"tools,omitempty"`
	Messages  []anthropicMessage `json:"messages"`
}

type anthropicTool struct {
	Name        string          `json:"name"`
	Description string          `json:"description,omitempty"`
	Schema      json.RawMessage `json:"input_schema"`
}

type anthropicMessage struct {
	Role    string   `json:"role"`
	Content []fields `json:"content"`
}

func (a anthropic) send(ctx context.Context) (*turn, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, bare(a.x.base)+paths[anthropicAPI], bytes.NewReader(encode(a.request())))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	reply, f := a.x.post(request)
	if f != nil {
		return nil, f
	}
	t := &turn{items: decode[[]fields](reply)}
	for _, block := range t.items {
		switch block.text("type") {
		case "text":
			t.text += block.text("text")
		case "tool_use":
			t.calls = append(t.calls, &call{Call: Call{ID: block.text("id"), Name: block.text("name"), Arguments: json.RawMessage(unquote(block["input"]))}})
		}
	}
	return t, nil
}

func (a anthropic) request() anthropicRequest {
	c := a.x.conversation
	r := anthropicRequest{MaxTokens: cmp.Or(a.x.config.MaxTokens, smallCapTokens), Stream: a.x.stream}
	if a.x.config.MaxTokens == 0 && a.x.may(largeCap) {
		r.MaxTokens = largeCapTokens
	}
	if c.system != "" {
		r.System = []fields{textBlock(c.system)}
	}
	for _, tool := range c.tools {
		r.Tools = append(r.Tools, anthropicTool{tool.Name, tool.Description, tool.schema()})
	}
	r.Messages = []anthropicMessage{{"user", []fields{textBlock(c.prompt)}}}
	for _, t := range c.turns {
		r.Messages = append(r.Messages, anthropicMessage{"assistant", t.said()}, anthropicMessage{"user", t.heard()})
	}
	if a.x.wish("cache_control") {
		// The tools and the system prompt serve every task. The cache is searched only
		// some twenty blocks back from a mark, so the last request's end keeps its own.
		last := len(r.Messages) - 1
		for _, blocks := range [][]fields{r.System, r.Messages[max(last-2, 0)].Content, r.Messages[last].Content} {
			if len(blocks) > 0 {
				blocks[len(blocks)-1]["cache_control"] = ephemeral
			}
		}
	}
	return r
}

func textBlock(text string) fields {
	return fields{"type": encode("text"), "text": encode(orNothing(text))}
}

func isThinking(block fields) bool { return strings.HasSuffix(block.text("type"), "thinking") }

// said spells a reply as the blocks that it came in, but for repairs.
func (t *turn) said() (blocks []fields) {
	calls := t.calls
	nextCall := func() {
		blocks = append(blocks, fields{"type": encode("tool_use"), "id": encode(calls[0].ID), "name": encode(calls[0].Name), "input": calls[0].Arguments})
		calls = calls[1:]
	}
	items := t.items
	if items == nil {
		items = []fields{{"type": encode("text"), "text": encode(t.text)}}
	}
	for _, block := range items {
		switch kind := block.text("type"); {
		case kind == "tool_use":
			nextCall()
		case kind != "text" || strings.TrimSpace(block.text("text")) != "":
			blocks = append(blocks, block)
		}
	}
	for len(calls) > 0 {
		nextCall()
	}
	if len(blocks) == 0 || isThinking(blocks[len(blocks)-1]) { // neither is allowed
		blocks = append(blocks, textBlock(""))
	}
	return blocks
}

// heard spells what a reply was answered with.
func (t *turn) heard() (blocks []fields) {
	if len(t.calls) == 0 {
		return []fields{textBlock(t.answer)}
	}
	for _, c := range t.calls {
		blocks = append(blocks, fields{"type": encode("tool_result"), "tool_use_id": encode(c.ID), "content": encode(orNothing(c.result))})
	}
	return blocks
}

// forgetThinking takes out the blocks of thinking, and reports whether there were
// any. Their signatures may no longer hold once the conversation has been shrunk.
func (c *Conversation) forgetThinking() (forgot bool) {
	for _, t := range c.turns {
		forgot = forgot || slices.ContainsFunc(t.items, isThinking)
		t.items = slices.DeleteFunc(t.items, isThinking)
	}
	c.read = reading{}
	return forgot
}

// mendRequest adds the effort of reasoning, which older models refuse in part.
func (a anthropic) mendRequest(body fields) {
	effort := a.x.config.Reasoning
	if effort != "" && a.x.wish("adaptive") {
		body.set("thinking", fields{"type": encode("adaptive")})
	}
	if effort != "" && a.x.wish("effort") && a.x.wish("output_config") {
		body.set("output_config", fields{"effort": encode(effort)})
	}
}

// anthropicReply is a whole message, or what a stream has given of one.
type anthropicReply struct {
	Content []fields
	Stop    string `json:"stop_reason"`
	Usage   anthropicUsage
}

type anthropicUsage struct {
	Fresh  int `json:"input_tokens"`
	Stored int `json:"cache_creation_input_tokens"`
	Cached int `json:"cache_read_input_tokens"`
	Output int `json:"output_tokens"`
	bill
}

// mendReply returns the blocks of a reply.
func (a anthropic) mendReply(r received) (json.RawMessage, *failure) {
	var m anthropicReply
	if r.streamed {
		m = foldEvents(r.values)
	} else if len(r.values) > 0 {
		m = decode[anthropicReply](r.values[0])
	}
	u := m.Usage
	a.x.usage.update(u.Fresh+u.Stored+u.Cached, u.Cached, u.Output, 0)
	a.x.usage.noteCacheWrites(u.Stored)
	a.x.usage.charge(u.bill)
	for _, block := range m.Content {
		maps.DeleteFunc(block, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
		a.x.written += len(block["text"]) + len(block["thinking"]) + len(block["input"])
	}
	a.x.cut = m.Stop == "max_tokens" || m.Stop == "model_context_window_exceeded"
	switch {
	case m.Stop == "" && (r.streamed || m.Content == nil):
		return nil, r.lack()
	case m.Stop == "refusal":
		return nil, filtered()
	}
	return encode(slices.DeleteFunc(m.Content, func(block fields) bool {
		return len(block) == 0 || a.x.cut && block.text("type") == "thinking" && block.text("signature") == ""
	})), nil
}

// foldEvents puts a message together from a stream. The input of a call is left
// as text, since it may be cut off.
func foldEvents(events []json.RawMessage) (m anthropicReply) {
	type place struct {
		index int
		field string
	}
	blocks, pieces := map[int]fields{}, map[place][]byte{}
	for _, value := range events {
		event := decode[struct {
			Index   int
			Message struct{ Usage json.RawMessage }
			Block   fields `json:"content_block"`
			Delta   fields
			Usage   json.RawMessage
		}](value)
		if event.Block != nil {
			blocks[event.Index], m.Content = event.Block, append(m.Content, event.Block)
		}
		for name, field := range map[string]string{"text": "text", "thinking": "thinking", "signature": "signature", "partial_json": "input"} {
			if piece, at := event.Delta.text(name), (place{event.Index, field}); piece != "" && blocks[event.Index] != nil {
				pieces[at] = append(pieces[at], piece...)
			}
		}
		m.Stop = cmp.Or(event.Delta.text("stop_reason"), m.Stop)
		// The figures are running totals, and an event may leave any of them out.
		_, _ = json.Unmarshal(event.Message.Usage, &m.Usage), json.Unmarshal(event.Usage, &m.Usage)
	}
	for at, text := range pieces {
		blocks[at.index].set(at.field, blocks[at.index].text(at.field)+string(text))
	}
	return m
}
