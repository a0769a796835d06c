package document

import (
	"encoding/json"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// jsonReader reads valid JSON into YAML's nodes. The YAML parser would refuse
// some of it: surrogate pairs, "\/" and very long keys.
type jsonReader struct {
	*json.Decoder
	text         string
	offset, line int
}

func readJSON(text string) *yaml.Node {
	r := jsonReader{Decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1}
	r.UseNumber()
	return r.node()
}

func (r *jsonReader) node() *yaml.Node {
	token, _ := r.Token() // the text is known to be valid
	end := int(r.InputOffset())
	r.line += strings.Count(r.text[r.offset:end], "\n")
	r.offset = end

	n := &yaml.Node{Kind: yaml.ScalarNode, Line: r.line}
	switch token := token.(type) {
	case json.Delim:
		n.Kind = yaml.SequenceNode
		if token == '{' {
			n.Kind = yaml.MappingNode
		}
		for r.More() {
			n.Content = append(n.Content, r.node())
		}
		_, _ = r.Token() // the closing bracket
	case string:
		n.Value, n.Tag, n.Style = token, "!!str", yaml.DoubleQuotedStyle
	case json.Number:
		n.Value, n.Tag = token.String(), "!!float"
	case bool:
		n.Value, n.Tag = fmt.Sprint(token), "!!bool"
	default:
		n.Tag = "!!null"
	}
	return n
}

// JSON returns a mapping as compact JSON that keeps its order, case and types.
func (v Value) JSON() json.RawMessage {
	if !v.Present() || !v.is(yaml.MappingNode) {
		return nil
	}
	return v.appendJSON(nil)
}

func (v Value) appendJSON(out []byte) []byte {
	if v.node.Kind == yaml.ScalarNode {
		return append(out, v.scalarJSON()...)
	}
	brackets, items := "{}", []Value(nil)
	if v.IsMapping() {
		items = v.pairs(func(key string) string { return key })
	} else {
		brackets, items = "[]", v.List()
	}
	out = append(out, brackets[0])
	for i, item := range items {
		if i > 0 {
			out = append(out, ',')
		}
		if v.IsMapping() {
			out = append(append(out, quoteJSON(item.Key)...), ':')
		}
		out = item.appendJSON(out)
	}
	return append(out, brackets[1])
}

func (v Value) scalarJSON() []byte {
	switch v.node.Tag {
	case "!!null":
		return []byte("null")
	case "!!bool", "!!int", "!!float":
		if typed := []byte(v.node.Value); json.Valid(typed) {
			return typed
		}
		var value any // True, 0x1f, 1_000, .5
		if v.node.Decode(&value) == nil {
			if out, err := json.Marshal(value); err == nil {
				return out
			}
		}
		v.Errorf("JSON has no value like %s\nhint: quote it to send it as text", v.node.Value)
	}
	v.checkTag()
	return quoteJSON(v.node.Value)
}

func quoteJSON(text string) []byte {
	out, _ := json.Marshal(text) // a string always marshals
	return out
}
