package agent

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxDocument is about 75,000 tokens, which leaves a planner room to read the repository.
const maxDocument = 300_000

// GoalFrom returns a planner's goal: the work that a document describes, or as much
// of it as only says.
func GoalFrom(name string, document io.Reader, only string) (string, error) {
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(document, unicode.BOMOverride(unicode.UTF8.NewDecoder())), maxDocument+1))
	if name == "-" {
		name = "standard input"
	}
	text := strings.TrimSpace(strings.ReplaceAll(string(data), "\r\n", "\n"))
	switch {
	case err != nil:
		return "", fmt.Errorf("cannot read the document: %w", err)
	case strings.Contains(text, "\x00") || strings.HasPrefix(text, "%PDF"):
		return "", fmt.Errorf("%s is not text\nhint: save it as Markdown, plain text or JSON", name)
	case len(data) > maxDocument:
		return "", fmt.Errorf("%s is longer than the limit of %d KB\nhint: plan one part of it at a time", name, maxDocument/1000)
	case text == "":
		return "", fmt.Errorf("%s is empty\nhint: name a document that describes the work", name)
	}
	return render("document", struct{ Name, Text, Only string }{name, text, strings.TrimSpace(only)}), nil
}

var frontMatter = regexp.MustCompile(`(?s)\A\x{feff}?---[ \t\r]*\n(.*?)\n(---|\.\.\.)`)

// Inherit gives the order the settings in the front matter of a checklist, if text is one.
// A plan without them would land under other rules. It returns their keys.
func (o *Order) Inherit(text []byte) (keys []string) {
	var front map[string]yaml.Node
	if m := frontMatter.FindSubmatch(text); m == nil || yaml.Unmarshal(m[1], &front) != nil {
		return nil
	}
	for name, settings := range front {
		if !strings.EqualFold(name, "swarm") {
			continue
		}
		for pair := range slices.Chunk(settings.Content, 2) {
			key, value := strings.ToLower(pair[0].Value), pair[len(pair)-1]
			if keys = append(keys, key); key == "check" {
				o.Check = value.Value
			} else {
				o.Settings += section(key, value)
			}
		}
	}
	return keys
}
