package files

import (
	"fmt"
	"strings"
)

// Write makes a file, with the folders above it, or replaces its text. An
// existing file keeps its encoding, byte order mark, line endings, mode and
// links. If it was read in part, it cannot lose the lines that were not shown.
func (t *Tree) Write(name, content string) (report string, changed bool, err error) {
	file, err := t.resolve(name)
	if err != nil {
		return "", false, err
	}
	// What does not load has no form to keep; store reports what bars writing.
	doc, err := t.load(file)
	existed := err == nil
	if err := checkMarkers(doc.text, content); err != nil {
		return "", false, err
	}
	if n := t.dropsUnread(file, doc.text, content); n > 0 {
		return "", false, fmt.Errorf("you have seen only a part of %s, and this would delete %d of the other lines\nhint: use edit_file, or read the rest first; to start afresh, remove the file", name, n)
	}
	if doc.bom != "" {
		content = strings.TrimPrefix(content, utf8BOM)
	}
	text := endLike(doc.text, content, doc.ending())
	if existed && text == doc.text {
		return name + " already holds this text; nothing changed.", false, nil
	}
	doc.text = text
	if err := t.store(file, doc); err != nil {
		return "", false, err
	}
	delete(t.unread, file)
	report = "Wrote " + name + "."
	if t.ignorer(".gitignore").covers(file, false) {
		report += " A .gitignore names it: unless it is tracked already, it will not be part of your change."
	}
	return report, true, nil
}

// dropsUnread counts the lines of old that were never shown and that text lacks.
func (t *Tree) dropsUnread(file, old, text string) (dropped int) {
	before, after := tallyOf(old), tallyOf(text)
	for line, unread := range t.unread[file] {
		if strings.TrimSpace(line) != "" {
			dropped += max(0, min(unread, before[line]-after[line]))
		}
	}
	return dropped
}
