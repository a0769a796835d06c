package model

import (
	"fmt"
	"strings"
)

const (
	omitted = "[omitted to fit the context]"
	stub    = 200 // bytes that are left of a text, however short of room

	outgrown = "the conversation outgrew the model's context; shortening old tool results"
)

// reading is how many tokens a server read of a conversation of some size.
type reading struct{ tokens, size int }

// dropped notices a server that leaves out part of a prompt without a word, as
// Ollama does. It reports whether the conversation has been shrunk to fit, and
// is to be sent again.
func (c *Conversation) dropped(u usage, r *retry) (again bool) {
	// Text has three to five bytes a token, so this counts the least there can be.
	least := func(size int) int { return size / 7 }
	last, now := c.read, reading{u.input, c.size()}
	if c.read = now; u.guessed {
		c.read = reading{}
		return false
	}
	// A router's providers count a little differently. And when the user speaks,
	// which is after a reply with no call, servers take out earlier thinking.
	missing := last.tokens + least(now.size-last.size) - now.tokens
	fell := now.tokens < last.tokens && now.size > last.size && missing > last.tokens/20 && len(c.last().calls) > 0
	if (fell || now.size > 8000 && now.tokens < least(now.size)) && c.pool.learn(c.config, "cropped prompt") {
		r.notify(Notice{Warning: true, Text: fmt.Sprintf(
			"%s read %d tokens of about %d sent, so the server may be cutting the prompt\nhint: raise its context size; for Ollama, set OLLAMA_CONTEXT_LENGTH",
			c.config.Model, now.tokens, max(now.size/bytesPerToken, now.tokens+missing))})
	}
	for fell && c.size() > last.size && c.shrink() {
		again = true
	}
	if again {
		r.notify(Notice{Text: outgrown})
	}
	return again
}

// shrink frees about half of what the turns hold: from results, oldest first,
// and if that is not enough from the model's own words. The prompt stays whole
// and every call keeps a result. It reports whether anything was freed.
func (c *Conversation) shrink() bool {
	before, excess := c.size(), 0
	for _, t := range c.turns {
		excess += t.size() / 2
	}
	shorten := func(text *string) {
		keep := max(len(*text)-excess, stub) / 2
		if len(*text) > 2*keep+2*len(omitted) {
			short := strings.ToValidUTF8((*text)[:keep]+"\n"+omitted+"\n"+(*text)[len(*text)-keep:], "")
			excess -= len(*text) - 2*keep
			*text = short
		}
	}
	for _, t := range c.turns {
		shorten(&t.answer)
		for _, call := range t.calls {
			shorten(&call.result)
		}
	}
	for _, t := range c.turns {
		size := t.size()
		shorten(&t.text)
		for _, call := range t.calls {
			if excess > stub {
				excess -= call.shrinkArguments()
			}
		}
		if t.size() < size {
			t.items = nil // they hold the long form
		}
	}
	if c.size() == before {
		return false
	}
	c.read = reading{}
	return true
}

// tooLarge returns the error for a conversation that does not fit and cannot be shrunk.
func (c *Conversation) tooLarge(f *failure) error {
	what := "conversation"
	if len(c.turns) == 0 {
		what = "first prompt"
	}
	return fmt.Errorf("the %s does not fit in the model's context: %w", what, f)
}

// shrinkArguments leaves out long values, and returns how many bytes it freed.
func (c *call) shrinkArguments() int {
	before, arguments := len(c.Arguments), decode[fields](c.Arguments)
	for name, value := range arguments {
		if len(value) > stub {
			arguments.set(name, omitted)
			c.Arguments = encode(arguments)
		}
	}
	return before - len(c.Arguments)
}
