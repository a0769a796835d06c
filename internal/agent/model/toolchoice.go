package model

import (
	"context"
	"encoding/json"
	"errors"
	"time"
)

const toolChoice = "tool_choice"

// ErrNoCall is the error for a model that answers, but only in prose.
var ErrNoCall = errors.New("it did not call a tool when it was asked to")

// endedInProse reports whether the latest reply called no tool.
func (c *Conversation) endedInProse() bool {
	return len(c.turns) > 0 && len(c.last().calls) == 0
}

// askForCall has the server make the model call a tool, if this request insists on one.
func (x *exchange) askForCall(body fields) {
	// Anthropic does not force a call on a model that thinks.
	thinks := x.apiName == anthropicAPI && x.config.Reasoning != ""
	if !x.insists || thinks || len(x.conversation.tools) == 0 || !x.may(toolChoice) {
		return
	}
	if x.apiName == anthropicAPI {
		body.set(toolChoice, json.RawMessage(`{"type":"any"}`))
	} else {
		body.set(toolChoice, "required")
	}
}

// TryTools finds out whether the model can call a tool. A server whose chat template has no tools
// drops them without an error, so only a reply can tell. Like an agent, the model gets a second
// chance after a reply in prose. If it misses that too, the error is [ErrNoCall].
func (p *Pool) TryTools(ctx context.Context, config Config) error {
	const chances = 2
	ctx, cancel := context.WithTimeoutCause(ctx, time.Minute, errSlowPing)
	defer cancel()
	ready := Tool{Name: "ready", Description: "Says that you are ready."}
	c := p.Start(config, "", "Call the tool named ready.", []Tool{ready})
	for range chances {
		reply, err := c.ask(ctx, &retry{notify: func(Notice) {}})
		if err != nil || len(reply.Calls) > 0 {
			return err
		}
		c.Say("Call it " + c.CallForm() + ".")
	}
	return ErrNoCall
}
