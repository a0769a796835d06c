package agent

import (
	"fmt"
	"io"
	"strings"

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
