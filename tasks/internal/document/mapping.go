package document

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xrash/smetrics"
	"go.yaml.in/yaml/v3"
)

// Pairs returns the values of a mapping in order, each with its Key as typed.
// Keys that differ only in letter case are the same key.
func (v Value) Pairs() []Value {
	if !v.Present() || !v.is(yaml.MappingNode) {
		return nil
	}
	return v.pairs(strings.ToLower)
}

// pairs lists a mapping's own keys, then those that only its "<<" brings in.
func (v Value) pairs(fold func(string) string) []Value {
	var pairs, merged []Value
	seen := map[string]int{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		if pair[0].Tag == "!!merge" {
			merged = append(merged, v.doc.value("<<", pair[1]).List()...)
			continue
		}
		key := v.doc.value("a key", pair[0])
		if !key.is(yaml.ScalarNode) {
			continue
		}
		name := key.node.Value
		if first, twice := seen[fold(name)]; twice {
			key.Errorf("the key %q is already on line %d\nhint: keep one of them, or put a \"- \" where a new list item begins", name, first)
			continue
		}
		seen[fold(name)] = key.line
		pairs = append(pairs, Value{Key: name, doc: v.doc, node: pair[1], line: key.line})
	}
	for _, base := range merged {
		if !base.is(yaml.MappingNode) {
			continue
		}
		for _, pair := range base.pairs(fold) {
			if _, set := seen[fold(pair.Key)]; !set {
				seen[fold(pair.Key)] = pair.line
				pairs = append(pairs, pair)
			}
		}
	}
	return pairs
}

// Shape names the keys that a mapping may have.
type Shape struct {
	Name    string            // "a task"
	Keys    []string          // in lower case
	AsTyped []string          // keys for which null and ~ are text, not a way to leave them out
	Instead map[string]string // what to write for keys that people guess
}

// Fields returns a mapping's values by their keys in lower case. It leaves out
// nulls and keys that start with "x-", and reports other keys not in the shape.
func (v Value) Fields(shape Shape) (fields map[string]Value, allKnown bool) {
	fields, allKnown = map[string]Value{}, true
	pairs := v.Pairs()
	for _, pair := range pairs {
		key := strings.ToLower(pair.Key)
		switch {
		case strings.HasPrefix(key, "x-"):
		case !slices.Contains(shape.Keys, key):
			allKnown = false
			if strings.Contains(key, "key") || strings.HasSuffix(key, "token") || key == "password" {
				pair.Hide()
			}
			pair.Errorf("%s has no key %q\nhint: %s", shape.Name, pair.Key, shape.hint(pair, len(pairs) == 1))
		case pair.Present() || pair.node.Value != "" && slices.Contains(shape.AsTyped, key):
			pair.Key = key
			fields[key] = pair
		}
	}
	return fields, allKnown
}

func (s Shape) hint(unknown Value, alone bool) string {
	key := strings.ToLower(unknown.Key)
	if instead, ok := s.Instead[strings.ReplaceAll(key, "-", "_")]; ok {
		return "use " + instead
	}
	if key != strings.TrimSpace(key) {
		return "indent with plain spaces"
	}
	if strings.Contains(key, ":") {
		return "put a space after the colon"
	}
	hint := "its keys are " + strings.Join(s.Keys, ", ")
	if unknown.IsMapping() && len(s.AsTyped) > 0 {
		hint = "if this is one of several, write them as a list, each starting with \"- id:\"; otherwise, " + hint
	} else if alone && len(s.AsTyped) > 0 || strings.Contains(key, " ") || !unknown.Present() {
		hint = "quote text that holds a colon or a comma; otherwise, " + hint
	}
	return unknown.Suggest(key, s.Keys, hint)
}

// Suggest is the function of that name, but spares the search once no more
// mistakes will be shown.
func (v Value) Suggest(word string, known []string, otherwise string) string {
	if v.doc.more {
		return otherwise
	}
	return Suggest(word, known, otherwise)
}

// Suggest returns a hint that names the known word nearest to word, or
// otherwise if none is near.
func Suggest(word string, known []string, otherwise string) string {
	word = strings.ToLower(word)
	hint, best := otherwise, min(len(word)/4+2, len(word), 5)
	for _, candidate := range known {
		if gap := len(candidate) - len(word); len(word) > maxShown || max(gap, -gap) >= best {
			continue
		}
		if distance := smetrics.WagnerFischer(word, strings.ToLower(candidate), 1, 1, 1); distance < best {
			hint, best = fmt.Sprintf("did you mean %q?", candidate), distance
		}
	}
	return hint
}
