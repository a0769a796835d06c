package files

import (
	"fmt"
	"strings"

	"example.com/swarm/internal/clip"
)

// The bounds of one Read.
const (
	pageLines = 2000
	pageBytes = 48_000
	lineBytes = 2000
)

// Text returns the whole of a text file, redacted. It does not count as read.
func (t *Tree) Text(name string) (string, error) {
	file, err := t.resolve(name)
	if err != nil {
		return "", err
	}
	doc, err := t.load(file)
	return t.redact(doc.text), err
}

// Read returns up to limit lines of a text file, from line offset on. Lines
// count from 1, and a zero asks for the default.
func (t *Tree) Read(name string, offset, limit int) (string, error) {
	file, err := t.resolve(name)
	if err != nil {
		return "", err
	}
	doc, err := t.load(file)
	if err != nil {
		return "", err
	}
	all, first := lines(t.redact(doc.text)), max(offset, 1)-1
	switch {
	case len(all) == 0:
		return "(the file is empty)", nil
	case first >= len(all):
		return "", fmt.Errorf("offset %d is past the end of %s, which has %d lines", offset, name, len(all))
	case limit <= 0 || limit > pageLines:
		limit = pageLines
	}
	if t.unread[file] == nil {
		t.unread[file] = tallyOf(doc.text)
	}

	var page strings.Builder
	if first > 0 {
		fmt.Fprintln(&page, omitted(first, "lines above"))
	}
	next := first
	for ; next < min(first+limit, len(all)) && page.Len() < pageBytes; next++ {
		shown := clip.Middle(all[next], lineBytes)
		t.unread[file][shown]--
		fmt.Fprintln(&page, shown)
	}
	if next < len(all) {
		fmt.Fprintln(&page, omitted(len(all)-next, fmt.Sprintf("more lines; read on with offset %d", next+1)))
	}
	return page.String(), nil
}
