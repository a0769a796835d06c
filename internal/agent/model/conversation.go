// Package model talks to the servers of models and outlasts their habits.
//
// Start with [Pool.Start] and [Conversation.Ask]. A conversation is kept in a
// form that belongs to no API. chat.go and responses.go spell it for go-openai,
// whose shortcomings are mended in exchange.go; anthropic.go spells it for
// Anthropic, and steps.go for a model with no tool calling. classify.go sorts
// what goes wrong, and ask.go decides what to do about it.
package model

import (
	"cmp"
	"encoding/json"
	"strings"
)

// Tool is a function that the model may call.
type Tool struct {
	Name, Description string
	Parameters        json.RawMessage // a JSON Schema
}

// Call is a model's request to run a tool.
type Call struct {
	ID        string // unique in its conversation
	Name      string
	Arguments json.RawMessage // always a JSON object
	Broken    string          // why the call must not be run, in words for the model
}

// Reply is what a model said.
type Reply struct {
	Text    string // without any thinking
	Calls   []Call
	Garbled bool // no calls, but an attempt at one: in the text, or refused by the provider
	Cut     bool // the reply hit the token cap

	// Tokens, with those of replies that had to be discarded. They are
	// estimates when the server reports none. Cached is a part of Input.
	Input, Cached, Output int
	Cost                  float64 // dollars: as billed if the server says, or else by the price
}

// Conversation is one exchange of turns with a model. Until it outgrows the
// model's context, each request begins with the messages of the one before,
// byte for byte. It is not safe for concurrent use.
type Conversation struct {
	// Allow, if set, is asked before every request, retries included. Ask
	// returns its error.
	Allow func() error

	pool           *Pool
	config         Config
	id             string // names its prompt cache
	system, prompt string
	tools          []Tool
	turns          []*turn
	refusals       int     // replies in a row whose tool call the provider refused
	read           reading // of the latest reply, if the next can be compared with it
}

// turn is one reply and what it was answered with. Results sit in their calls,
// so that no request can hold one without the other.
type turn struct {
	text   string
	calls  []*call
	answer string // the user's message, if there are no calls

	// Reasoning state, which goes back through the API that it came from.
	state    opaque   // Chat: fields of the message
	thinking []any    // Chat: parts of its content
	items    []fields // Responses and Anthropic: the whole output
}

type call struct {
	Call
	result string
	state  opaque // Chat: fields of the call
}

// Strict servers refuse a message with nothing in it.
func orNothing(text string) string {
	if strings.TrimSpace(text) == "" {
		return "(nothing)"
	}
	return text
}

// Answer gives the result of a call of the latest reply.
func (c *Conversation) Answer(call Call, result string) {
	for _, made := range c.last().calls {
		if made.ID == call.ID {
			made.result = result
		}
	}
}

// Say adds a user message. After a reply with calls it is added to the last
// result instead, as some servers let only the model speak after a tool.
func (c *Conversation) Say(text string) {
	to := &c.prompt
	if t := c.last(); len(t.calls) > 0 {
		to = &t.calls[len(t.calls)-1].result
	} else if len(c.turns) > 0 {
		to = &t.answer
	}
	if *to != "" {
		*to += "\n\n"
	}
	*to += text
}

func (c *Conversation) last() *turn {
	if len(c.turns) == 0 {
		return &turn{}
	}
	return c.turns[len(c.turns)-1]
}

// size is the length of the text that the model has to read.
func (c *Conversation) size() int {
	n := len(c.system) + len(c.prompt)
	for _, tool := range c.tools {
		n += len(tool.Description) + len(tool.Parameters)
	}
	for _, t := range c.turns {
		n += t.size()
	}
	return n
}

func (t *turn) size() int {
	n := len(t.text) + len(t.answer)
	for _, call := range t.calls {
		n += len(call.Name) + len(call.Arguments) + len(call.result)
	}
	return n
}

func (t Tool) schema() json.RawMessage {
	return json.RawMessage(cmp.Or(string(t.Parameters), `{"type":"object","properties":{}}`))
}
