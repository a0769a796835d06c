package files

import (
	"errors"
	"fmt"
	"strings"
)

// match is a place to replace, as offsets into the text with "\n" endings.
type match struct {
	from, to int
	with     string
}

// Edit replaces old with text where it occurs once or, with all, wherever it
// occurs. Line endings never matter to the match, and spacing does not when
// old is whole lines that occur once. Every other byte of the file stays.
func (t *Tree) Edit(name, old, text string, all bool) (string, error) {
	old, text = lf(strings.TrimPrefix(old, utf8BOM)), lf(strings.TrimPrefix(text, utf8BOM))
	switch old {
	case "":
		return "", errors.New("old_string is empty\nhint: to insert, quote a line next to the place and repeat it in new_string; write_file makes a new file")
	case text:
		return "", errors.New("old_string and new_string are the same")
	}
	file, err := t.resolve(name)
	if err != nil {
		return "", err
	}
	doc, err := t.load(file)
	if err != nil {
		return "", err
	}
	if err := checkMarkers(doc.text, text); err != nil {
		return "", err
	}

	flat, note := lf(doc.text), ""
	matches := findExact(flat, old, text)
	hint := "add lines around the one you mean, or set replace_all"
	if len(matches) == 0 {
		matches, all = findLoose(flat, old, text), false
		hint = "its spacing differs from the file's; copy it exactly, with lines around the one you mean"
		note = " The spacing of old_string differed from the file's; new_string was indented to suit."
	}
	switch {
	case len(matches) == 0:
		return "", fmt.Errorf("old_string is not in %s\n%s", name, nearest(t.redact(flat), old))
	case !all && (len(matches) > 1 || overlapsItself(flat, old)):
		return "", fmt.Errorf("old_string occurs more than once in %s, from line %s\nhint: %s", name, places(flat, matches), hint)
	}
	doc.text = doc.replace(matches)
	if err := t.store(file, doc); err != nil {
		return "", err
	}
	return fmt.Sprintf("Edited %s at line %s.%s", name, places(flat, matches), note), nil
}

func findExact(flat, old, text string) (matches []match) {
	for at := 0; ; {
		i := strings.Index(flat[at:], old)
		if i < 0 {
			return matches
		}
		matches = append(matches, match{at + i, at + i + len(old), text})
		at += i + len(old)
	}
}

// overlapsItself finds the second "}\n}" in "}\n}\n}", which findExact steps over.
func overlapsItself(flat, old string) bool {
	return strings.Index(flat, old) != strings.LastIndex(flat, old)
}

// places lists the line numbers of the first few matches.
func places(flat string, matches []match) string {
	const few = 8
	var numbers []string
	for _, m := range matches[:min(len(matches), few)] {
		numbers = append(numbers, fmt.Sprint(1+strings.Count(flat[:m.from], "\n")))
	}
	if len(matches) > few {
		numbers = append(numbers, fmt.Sprintf("and %d more", len(matches)-few))
	}
	return strings.Join(numbers, ", ")
}

// replace returns the document's text with the matches, which are in order,
// replaced.
func (d document) replace(matches []match) string {
	rest, at := d.text, 0
	// take cuts off what stands for the text up to an offset of a match.
	take := func(to int) string {
		n := 0
		for ; at < to; at++ {
			if strings.HasPrefix(rest[n:], "\r\n") {
				n++
			}
			n++
		}
		taken := rest[:n]
		rest = rest[n:]
		return taken
	}
	var out strings.Builder
	ending := d.ending()
	for _, m := range matches {
		out.WriteString(take(m.from))
		out.WriteString(endLike(take(m.to), m.with, ending))
	}
	return out.String() + rest
}
