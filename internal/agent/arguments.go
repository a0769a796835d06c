package agent

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"example.com/swarm/internal/clip"
)

// schemaPath matches the trail that the validator puts before its message.
var schemaPath = regexp.MustCompile(`^(?:validating (?:/properties/)?(\S+): )+`)

// fit mends the slips in arguments whose meaning is plain, and returns them if
// they then fit the schema.
func fit(arguments json.RawMessage, schema *jsonschema.Resolved) (json.RawMessage, error) {
	value, err := decode(arguments)
	if err != nil {
		return nil, err
	}
	arguments = encode(mend(value, schema.Schema()))
	// The validator would take a json.Number for a string.
	var plain any
	if err := json.Unmarshal(arguments, &plain); err != nil {
		return nil, err
	}
	if err := schema.Validate(plain); err != nil {
		text := strings.TrimPrefix(schemaPath.ReplaceAllString(err.Error(), "$1: "), "root: ")
		return nil, errors.New(clip.Middle(text, 600))
	}
	return arguments, nil
}

// mend drops null for an optional argument, unquotes a value that should not be
// a string, and takes one string for a list of them.
func mend(value any, s *jsonschema.Schema) any {
	if s == nil {
		return value
	}
	switch v := value.(type) {
	case map[string]any:
		for name, field := range v {
			property := s.Properties[name]
			v[name] = mend(field, property)
			if field == nil && !slices.Contains(s.Required, name) && (property == nil || !slices.Contains(property.Types, "null")) {
				delete(v, name)
			}
		}
	case []any:
		for i, item := range v {
			v[i] = mend(item, s.Items)
		}
	case json.Number:
		if s.Type == "integer" {
			return json.Number(strings.TrimSuffix(v.String(), ".0"))
		}
	case string:
		switch {
		case s.Type == "" || s.Type == "string":
		case s.Type == "array" && v != "" && (v[0] != '[' || !json.Valid([]byte(v))):
			return mend([]any{v}, s)
		case json.Valid([]byte(v)):
			inner, _ := decode([]byte(v))
			return mend(inner, s)
		}
	}
	return value
}

// decode reads JSON of any shape, and keeps every digit of its numbers.
func decode(data []byte) (value any, err error) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	err = d.Decode(&value)
	return value, err
}

// encode writes what decode read, with its keys in order.
func encode(value any) json.RawMessage {
	var out bytes.Buffer
	e := json.NewEncoder(&out)
	e.SetEscapeHTML(false)
	_ = e.Encode(value) // what was JSON encodes
	return bytes.TrimSpace(out.Bytes())
}

// canonical is the same for arguments that differ only in order and spacing.
func canonical(arguments json.RawMessage) string {
	value, _ := decode(arguments)
	return string(encode(value))
}

// signature is a schema in brief: {path: string, limit?: integer}.
func signature(s *jsonschema.Schema) string {
	switch {
	case s.Items != nil:
		return "[" + signature(s.Items) + "]"
	case s.Type != "object":
		return cmp.Or(s.Type, strings.Join(s.Types, " or "), "value")
	}
	order := s.PropertyOrder
	if len(order) == 0 {
		order = slices.Sorted(maps.Keys(s.Properties))
	}
	fields := make([]string, len(order))
	for i, name := range order {
		separator := "?: "
		if slices.Contains(s.Required, name) {
			separator = ": "
		}
		fields[i] = name + separator + signature(s.Properties[name])
	}
	return "{" + strings.Join(fields, ", ") + "}"
}
