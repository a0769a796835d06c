package agent

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coder/acp-go-sdk"

	"example.com/swarm/internal/clip"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/redact"
)

// transcript states what an ACP agent tells of its work as the events of a model's.
type transcript struct {
	team    *Team
	text    strings.Builder // of the message under way
	chunks  *redact.Writer  // into text, since a key may be split between two chunks
	live    *LiveOutput     // also gets text, while the message is under way
	calls   []*openCall     // that have not ended
	cost    float64         // of the session so far
	counted bool            // tokens have been reported in this turn
}

func newTranscript(t *Team) *transcript {
	l := &transcript{team: t, live: NewLiveOutput(t.emit)}
	l.chunks = t.keys().Writer(io.MultiWriter(&l.text, l.live))
	return l
}

// toolCall is a call as it begins, or the fields of it that have changed.
type toolCall struct {
	ID        acp.ToolCallId `json:"toolCallId"`
	Title     string
	Kind      acp.ToolKind
	Status    acp.ToolCallStatus
	RawInput  json.RawMessage
	RawOutput json.RawMessage
	Content   json.RawMessage // also that of a message, which has another shape
}

type openCall struct {
	id                         acp.ToolCallId
	kind, title, input, output string
	recorded                   bool
}

// turnUsage is where agents put their counts of tokens: the protocol's own place
// is not settled yet.
type turnUsage struct {
	Usage *acp.Usage
	Meta  struct {
		Usage *acp.Usage // Qwen Code, with each reply of its model
		Quota struct {
			Count struct {
				Input  int `json:"input_tokens"`
				Output int `json:"output_tokens"`
			} `json:"token_count"`
		} // Gemini CLI
	} `json:"_meta"`
}

func (l *transcript) update(params json.RawMessage) {
	var n struct {
		Update struct {
			SessionUpdate string
			Cost          acp.Cost
			toolCall
			turnUsage
		}
	}
	_ = json.Unmarshal(params, &n) // what cannot be read is only not shown
	switch u := n.Update; u.SessionUpdate {
	case "agent_message_chunk":
		var chunk struct{ Text string }
		_ = json.Unmarshal(u.Content, &chunk)
		if l.text.Len() > resultBytes {
			l.sayText()
		}
		_, _ = l.chunks.Write([]byte(chunk.Text))
		l.count(u.turnUsage)
	case "tool_call", "tool_call_update":
		l.call(u.toolCall)
	case "usage_update":
		if u.Cost.Currency == "USD" && u.Cost.Amount > l.cost {
			l.team.emit(event.Event{Kind: event.Spent, Usage: event.Usage{Cost: u.Cost.Amount - l.cost}})
			l.cost = u.Cost.Amount
		}
	}
}

// call follows a call to its end. While it is pending, its input may not be whole.
func (l *transcript) call(c toolCall) {
	i := slices.IndexFunc(l.calls, func(open *openCall) bool { return open.id == c.ID })
	if i < 0 {
		l.flush()
		i, l.calls = len(l.calls), append(l.calls, &openCall{id: c.ID, kind: "tool"})
	}
	open := l.calls[i]
	if c.Title != "" && c.Title != open.title {
		open.title = c.Title
		l.team.emit(event.Event{Kind: event.Acted, Text: l.team.oneLine(c.Title)})
	}
	if open.kind = cmp.Or(string(c.Kind), open.kind); len(c.RawInput) > len("null") {
		open.input = string(c.RawInput)
	}
	if c.Status != "" && c.Status != acp.ToolCallStatusPending {
		l.record(open)
	}
	if open.recorded {
		open.output = cmp.Or(c.output(), open.output)
	}
	if c.Status == acp.ToolCallStatusCompleted || c.Status == acp.ToolCallStatusFailed {
		l.say(event.Response, open.kind, cmp.Or(open.output, string(c.Status)))
		l.calls = slices.Delete(l.calls, i, i+1)
	}
}

func (l *transcript) record(c *openCall) {
	if !c.recorded {
		c.recorded = true
		l.say(event.Call, c.kind, cmp.Or(c.input, c.title))
	}
}

func (c toolCall) output() string {
	var parts []struct {
		Content struct{ Text string }
		Path    string // of a diff
	}
	_ = json.Unmarshal(c.Content, &parts)
	var text strings.Builder
	for _, part := range parts {
		fmt.Fprintln(&text, cmp.Or(part.Content.Text, part.Path))
	}
	return cmp.Or(strings.TrimSpace(text.String()), string(c.RawOutput))
}

func (l *transcript) endTurn(u turnUsage) {
	for _, open := range l.calls {
		l.record(open)
	}
	if l.flush(); !l.counted { // or else this is their sum
		l.count(u)
	}
	l.calls, l.counted = nil, false
}

func (l *transcript) count(reported turnUsage) {
	spent := event.Usage{InputTokens: reported.Meta.Quota.Count.Input, OutputTokens: reported.Meta.Quota.Count.Output}
	if u := cmp.Or(reported.Usage, reported.Meta.Usage); u != nil {
		// Some agents count thought and cached input apart, which only the total tells.
		output := u.OutputTokens
		if u.ThoughtTokens != nil && u.TotalTokens >= u.InputTokens+output+*u.ThoughtTokens {
			output += *u.ThoughtTokens
		}
		input := max(u.InputTokens, u.TotalTokens-output)
		spent = event.Usage{InputTokens: int(input), OutputTokens: int(output)}
		if u.CachedReadTokens != nil {
			spent.CachedTokens = int(min(*u.CachedReadTokens, input))
		}
	}
	if spent.Tokens() > 0 && min(spent.InputTokens, spent.CachedTokens, spent.OutputTokens) >= 0 {
		l.counted = true
		l.team.emit(event.Event{Kind: event.Spent, Usage: spent})
	}
}

// flush ends the message under way.
func (l *transcript) flush() {
	_ = l.chunks.Close()
	l.sayText()
}

func (l *transcript) sayText() {
	l.live.Discard()
	if text := strings.TrimSpace(l.text.String()); text != "" {
		l.say(event.Reply, "", text)
	}
	l.text.Reset()
}

func (l *transcript) say(as event.Role, tool, text string) {
	l.team.emit(event.Event{Kind: event.Said, Role: as, Name: tool, Text: clip.Middle(l.team.redact(text), resultBytes)})
}
