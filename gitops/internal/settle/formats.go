package settle

import (
	"encoding/json"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"
)

// wellFormed is false for JSON, YAML or TOML that does not parse or repeats a key.
func wellFormed(name, text string) bool {
	text = strings.TrimPrefix(text, "\ufeff")
	switch strings.ToLower(path.Ext(name)) {
	case ".json":
		return json.Valid([]byte(text)) && !jsonRepeats(json.NewDecoder(strings.NewReader(text)))
	case ".yaml", ".yml":
		for documents := yaml.NewDecoder(strings.NewReader(text)); ; {
			var document yaml.Node
			if err := documents.Decode(&document); err != nil || yamlRepeats(&document) {
				return errors.Is(err, io.EOF)
			}
		}
	case ".toml":
		var document any // decoding into less would skip the tables that it lacks
		return toml.Unmarshal([]byte(text), &document) == nil
	}
	return true
}

// jsonRepeats reads one valid value.
func jsonRepeats(d *json.Decoder) bool {
	d.UseNumber()
	opening, _ := d.Token()
	if _, nested := opening.(json.Delim); !nested {
		return false
	}
	keys := map[json.Token]bool{}
	for d.More() {
		if opening == json.Delim('{') {
			key, _ := d.Token()
			if keys[key] {
				return true
			}
			keys[key] = true
		}
		if jsonRepeats(d) {
			return true
		}
	}
	_, _ = d.Token()
	return false
}

func yamlRepeats(n *yaml.Node) bool {
	keys := map[string]bool{}
	for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		key := n.Content[i]
		if key.Kind == yaml.ScalarNode && keys[key.Value] {
			return true
		}
		keys[key.Value] = true
	}
	return slices.ContainsFunc(n.Content, yamlRepeats)
}
