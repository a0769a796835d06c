package model

import "strings"

const (
	omitted = "[omitted to fit the context]"
	stub    = 200 // bytes that are left of a text, however short of room
)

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
	return c.size() < before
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
