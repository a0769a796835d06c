package files

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// marker matches the notes that stand in for text which a model was not shown:
// by these tools, in a command's output, or in a conversation that was shrunk.
var marker = regexp.MustCompile(`\[\.\.\. \d+ [^\]\n]*\.\.\.\]|\[omitted to fit the context\]`)

// omitted is such a note.
func omitted(n int, what string) string { return fmt.Sprintf("[... %d %s ...]", n, what) }

// boundary moves an offset back to the start of its character.
func boundary(text string, at int) int {
	for at > 0 && at < len(text) && !utf8.RuneStart(text[at]) {
		at--
	}
	return at
}

// checkMarkers refuses new text that brings a marker into a file.
func checkMarkers(old, text string) error {
	for _, m := range marker.FindAllString(text, -1) {
		if !strings.Contains(old, m) {
			return fmt.Errorf("the new text holds %q, which only stands for text that you were not shown\nhint: write the real text, or use edit_file on the lines around it", m)
		}
	}
	return nil
}
