package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
)

// A model with no tool calling is told of the tools in its system prompt, and
// calls them by writing steps. They are kept as calls like any other, so the
// form can change in the middle of a conversation.

// nativeTools is the quirk of a model whose server refuses tools.
const nativeTools = "tools"

const (
	stepForm  = `{"tool": "NAME", "arguments": {"KEY": "VALUE"}}`
	stepRules = "# Calling tools\n\nTo call a tool, reply with a JSON object of this form, bare or in a code fence:\n\n" + stepForm +
		"\n\nWrite a line break in a string as \\n. Several such objects in one reply run in order. " +
		"Then stop: the results come in the next message. The tools, each with the JSON Schema of its arguments, are:"
)

func (c *Conversation) inSteps() bool {
	return len(c.tools) > 0 && (c.config.ToolCalls == "text" || c.config.ToolCalls == "" && c.pool.known(c.config)[nativeTools])
}

// CallForm says how the model is to call a tool, as the end of a sentence.
func (c *Conversation) CallForm() string {
	if c.inSteps() {
		return "as valid JSON of the form " + stepForm
	}
	return "as a real tool call, not as text"
}

// asSteps returns a copy of c that has neither tools nor calls, but words for both.
func (c *Conversation) asSteps() *Conversation {
	system := []string{c.system, stepRules}
	for _, tool := range c.tools {
		system = append(system, fmt.Sprintf("## %s\n\n%s\n%s", tool.Name, tool.Description, tool.schema()))
	}
	plain := &Conversation{id: c.id, system: paragraphs(system), prompt: c.prompt}
	for _, t := range c.turns {
		said, heard := []string{t.text}, []string{t.answer}
		for _, call := range t.calls {
			said = append(said, fmt.Sprintf(`{"tool": %s, "arguments": %s}`, encode(call.Name), call.Arguments))
			heard = append(heard, fmt.Sprintf("The result of %s:\n%s", call.Name, orNothing(call.result)))
		}
		plain.turns = append(plain.turns, &turn{text: paragraphs(said), answer: paragraphs(heard), state: t.state, thinking: t.thinking})
	}
	return plain
}

func paragraphs(parts []string) string { return strings.Trim(strings.Join(parts, "\n\n"), "\n") }

var (
	objectStart = regexp.MustCompile(`\{\s*"`)
	stepStart   = regexp.MustCompile(`\{\s*["']?tool["']?\s*:`)
	emptyFrame  = regexp.MustCompile("```\\w*[\\s\\[\\],]*```|<tool_call>\\s*</tool_call>")
)

// readSteps moves the steps in a turn's text to its calls. If one of them is
// broken it moves none, since the others may rest on it, and returns false.
func (c *Conversation) readSteps(t *turn) (ok bool) {
	var (
		calls []*call
		prose strings.Builder
	)
	rest := afterThinking(t.text)
	for at := objectStart.FindStringIndex(rest); at != nil; at = objectStart.FindStringIndex(rest) {
		var object fields
		decoder := json.NewDecoder(strings.NewReader(rest[at[0]:]))
		end, kept := at[1], at[1]
		if decoder.Decode(&object) == nil {
			end = at[0] + int(decoder.InputOffset())
			kept = end
		}
		// Many models were trained to write name in place of tool.
		if name := cmp.Or(object.text("tool"), object.text("name")); object.text("tool") != "" || c.offers(name) && object["arguments"] != nil {
			calls, kept = append(calls, &call{Call: Call{Name: name, Arguments: object["arguments"]}}), at[0]
		}
		prose.WriteString(rest[:kept])
		rest = rest[end:]
	}
	if stepStart.MatchString(prose.String() + rest) {
		return false
	}
	if len(calls) > 0 {
		t.calls, t.text = calls, strings.TrimSpace(emptyFrame.ReplaceAllString(prose.String()+rest, ""))
	}
	return true
}

var (
	thinkingStart = regexp.MustCompile(`^\s*<(think|thought)>`)
	thinkingEnd   = regexp.MustCompile(`</(think|thought)>|\{\s*"`) // or the start of an object
)

// afterThinking returns a reply without its thinking, whose opening tag may be missing, and so without
// the steps that were only considered. A tag inside a step is that step's own text.
func afterThinking(text string) string {
	for rest := text; ; {
		at := thinkingEnd.FindStringIndex(rest)
		switch {
		case at == nil && thinkingStart.MatchString(text):
			return ""
		case at == nil:
			return text
		case rest[at[0]] == '<':
			before := text[:len(text)-len(rest)+at[0]]
			return before[:max(0, strings.LastIndex(before, "<"+rest[at[0]+2:at[1]]))] + rest[at[1]:]
		}
		if decoder := json.NewDecoder(strings.NewReader(rest[at[0]:])); decoder.Decode(new(json.RawMessage)) == nil {
			at[1] = at[0] + int(decoder.InputOffset())
		}
		rest = rest[at[1]:]
	}
}
