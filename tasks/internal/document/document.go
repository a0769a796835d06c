// Package document reads YAML or JSON as people really save it, and collects
// every mistake with its line.
//
// Start with [Read]. The methods of [Value] report what does not fit and
// return a zero value, so a caller reads on and asks [Document.Err] at the end.
package document

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// MaxSize is the most bytes that a document may have.
const MaxSize = 16 << 20

const (
	maxDepth    = 64
	maxItems    = 1_000_000   // lines and commas
	maxValues   = 2_000_000   // once aliases are expanded
	maxExpanded = 4 * MaxSize // bytes of text, likewise
	maxProblems = 200
	minSecret   = 6   // hiding a shorter text would garble messages
	maxShown    = 160 // characters of a source line
)

// Document is one file and the mistakes found in it so far.
type Document struct {
	name     string
	lines    []string
	problems []problem
	more     bool     // there were problems past maxProblems
	secrets  []string // values that no message may show
}

type problem struct {
	line int
	text string
}

// Read parses data. If ok is false, nothing could be read and Err says why.
func Read(name string, data []byte) (d *Document, root Value, ok bool) {
	d, text, ok := Text(name, data)
	if ok {
		root, ok = d.Parse(text)
	}
	return d, root, ok
}

// Text is the first half of [Read]: it decodes data, with plain line ends.
func Text(name string, data []byte) (d *Document, text string, ok bool) {
	d = &Document{name: name}
	if len(data) > MaxSize {
		d.report(1, "the file is larger than the limit of %d MiB\nhint: split it", MaxSize>>20)
		return d, "", false
	}
	// A file of tiny values would take seconds to parse before they could be counted.
	if bytes.Count(data, []byte(","))+bytes.Count(data, []byte("\n")) > maxItems {
		d.report(1, "the file has more than the limit of %d lines and commas\nhint: split it", maxItems)
		return d, "", false
	}
	text, ok = d.decode(data)
	return d, text, ok
}

// At returns an absent value on which to report a mistake in a line.
func (d *Document) At(line int) Value { return Value{doc: d, line: line} }

// Parse is the second half. It takes the text, or the YAML that it starts with.
func (d *Document) Parse(text string) (root Value, ok bool) {
	node := d.parse(text)
	if node == nil {
		return root, false
	}
	e := expansion{Document: d}
	if node = e.resolve(node, 0); node == nil {
		return root, false
	}
	return d.value("the file", node), true
}

// expansion measures a document as it is once its aliases are followed.
type expansion struct {
	*Document
	values, size int
}

// resolve replaces the aliases in n by what they name. It returns nil past a limit.
func (e *expansion) resolve(n *yaml.Node, depth int) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	e.values++
	e.size += len(n.Value)
	switch {
	case depth > maxDepth:
		e.report(n.Line, tooDeep, maxDepth)
		return nil
	case e.values > maxValues || e.size > maxExpanded:
		e.report(n.Line, "with its aliases expanded, the file is past the limit of %d values or %d MiB\nhint: split it, or repeat less",
			maxValues, maxExpanded>>20)
		return nil
	}
	for i, child := range n.Content {
		if n.Content[i] = e.resolve(child, depth+1); n.Content[i] == nil {
			return nil
		}
	}
	return n
}

const tooDeep = "the nesting is deeper than the limit of %d\nhint: look for unclosed brackets, or an alias inside its own anchor"

func (d *Document) report(line int, format string, args ...any) {
	if d.more {
		return
	}
	p := problem{max(line, 1), fmt.Sprintf(format, args...)}
	switch {
	case slices.Contains(d.problems, p): // an anchor is read once for each alias
	case len(d.problems) == maxProblems:
		d.more = true
	default:
		d.problems = append(d.problems, p)
	}
}

// Err lists the mistakes in line order, or is nil if there are none.
func (d *Document) Err() error {
	if len(d.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(d.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var out []string
	for _, p := range d.problems {
		what, hint, hasHint := strings.Cut(p.text, "\nhint: ")
		out = append(out, fmt.Sprintf("%s:%d: %s", harmless(d.name), p.line, d.show(what, 3*maxShown)))
		if source := strings.TrimSpace(d.line(p.line)); source != "" {
			out = append(out, fmt.Sprintf("%5d | %s", p.line, d.show(source, maxShown)))
		}
		if hasHint {
			out = append(out, "hint: "+d.show(hint, 3*maxShown))
		}
	}
	if d.more {
		out = append(out, fmt.Sprintf("%s: stopped after %d mistakes", harmless(d.name), maxProblems))
	}
	return errors.New(strings.Join(out, "\n"))
}

func (d *Document) line(n int) string {
	if n < 1 || n > len(d.lines) {
		return ""
	}
	return d.lines[n-1]
}

// credential finds keys and URL passwords on lines that are wrong for another reason.
var credential = regexp.MustCompile(`(\bsk-|\bgsk_|\bAIza|\bBearer )[\w.-]{12,}|(://[^/:@\s]*:)[^/@\s]+(@)`)

// show makes text fit for a terminal and a CI log.
func (d *Document) show(text string, width int) string {
	text = text[:min(len(text), 16*width)]
	for _, secret := range d.secrets {
		text = strings.ReplaceAll(text, secret, "[hidden]")
	}
	return Shorten(harmless(credential.ReplaceAllString(text, "${2}[hidden]${3}")), width)
}

func harmless(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Shorten cuts text that has more than width characters, and marks the cut.
func Shorten(text string, width int) string {
	for i := range text {
		if width--; width < 0 {
			return text[:i] + "…"
		}
	}
	return text
}
