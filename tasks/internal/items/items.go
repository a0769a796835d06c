// Package items reads what a command prints as a list, and fills texts in with
// its items.
package items

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Item is one line or one JSON object of a list.
type Item struct {
	Text   string // the line, or the object on one line
	fields map[string]json.RawMessage
}

// IsObject reports whether the item has fields.
func (i Item) IsObject() bool { return i.fields != nil }

// Fields lists their names.
func (i Item) Fields() []string { return slices.Sorted(maps.Keys(i.fields)) }

// startsAsJSON leaves out names such as [id].txt and {a}.txt.
var startsAsJSON = regexp.MustCompile(`^(\[\s*([{"]|\]\s*(\[|$)|(-?[\d.]+\s*,\s*)*-?[\d.]+\s*\]\s*$)|\{\s*")`)

// Read returns the distinct items of a command's output: the objects in it if it is
// JSON, in arrays or one after another, and else its lines.
func Read(output string) (list []Item, err error) {
	output = strings.TrimSpace(strings.TrimPrefix(output, "\ufeff"))
	seen := map[string]bool{"": true}
	add := func(i Item) {
		if !seen[i.Text] {
			seen[i.Text], list = true, append(list, i)
		}
	}
	if startsAsJSON.MatchString(output) {
		if err := readJSON(output, add); err != nil {
			return nil, fmt.Errorf("it starts as JSON, but is not: %w", err)
		}
		return list, nil
	}
	for line := range strings.FieldsFuncSeq(output, func(r rune) bool { return r == '\n' || r == 0 }) {
		add(Item{Text: strings.TrimSpace(line)})
	}
	return list, nil
}

func readJSON(text string, add func(Item)) error {
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		var value json.RawMessage
		if err := decoder.Decode(&value); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		values := []json.RawMessage{value}
		if value[0] == '[' {
			values = nil
			if err := json.Unmarshal(value, &values); err != nil {
				return err
			}
		}
		for _, value := range values {
			add(Item{plain(value), fieldsOf(value)})
		}
	}
}

// fieldsOf returns nil for anything but an object.
func fieldsOf(value json.RawMessage) (fields map[string]json.RawMessage) {
	_ = json.Unmarshal(value, &fields)
	return fields
}

// plain returns a string's text, nothing for null, and any other value as JSON.
func plain(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return strings.ReplaceAll(text, "\x00", "")
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value) // it has been decoded once
	return compact.String()
}

// Get returns what a placeholder stands for: "item" for the whole, or a field,
// which may be one of a field, as in "author.login".
func (i Item) Get(name string) (text string, ok bool) {
	if value, ok := i.fields[name]; ok {
		return plain(value), true
	}
	if outer, inner, nested := strings.Cut(name, "."); nested && i.fields[outer] != nil {
		if field := (Item{fields: fieldsOf(i.fields[outer])}); field.IsObject() {
			return field.Get(inner)
		}
		return "", plain(i.fields[outer]) == "" // nothing has every field, and all are empty
	}
	if name == "item" && i.Text != "" {
		return i.Text, true
	}
	return "", false
}

// Template is a text with placeholders: literal parts, and between them names.
type Template []string

var placeholder = regexp.MustCompile(`\{[\pL_][\pL\pN_.-]*\}`)

// Parse finds the placeholders of a text. It takes those that known rejects for text.
func Parse(text string, known func(name string) bool) Template {
	var t Template
	end := 0
	for _, at := range placeholder.FindAllStringIndex(text, -1) {
		if name := text[at[0]+1 : at[1]-1]; known(name) {
			t, end = append(t, text[end:at[0]], name), at[1]
		}
	}
	return append(t, text[end:])
}

// Names lists all that could be a placeholder in a text.
func Names(text string) (names []string) {
	Parse(text, func(name string) bool {
		names = append(names, name)
		return false
	})
	return names
}

// Constant reports whether the template has no placeholder.
func (t Template) Constant() bool { return len(t) == 1 }

// Fill puts an item's values in, each as fit returns it. It does so once: what a
// value holds is never a placeholder.
func (t Template) Fill(i Item, fit func(value string) string) string {
	var text strings.Builder
	for n, part := range t {
		if n%2 == 1 {
			part, _ = i.Get(part)
			part = fit(part)
		}
		text.WriteString(part)
	}
	return text.String()
}
