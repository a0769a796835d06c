// Package checklist finds the boxes of a Markdown file, as GitHub would draw them,
// and ticks one without changing any other byte.
package checklist

import (
	"regexp"
	"slices"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/text"
)

// Item is a list item that starts with a box.
type Item struct {
	Ticked   bool
	Text     string   // its first line, after the box
	Below    string   // its further lines, with the boxes in them left out
	Under    []string // the headings and items that it stands under, outermost first
	Numbered bool     // it, or an item that it is in, is of a numbered list
	Section  int      // how many headings come before it
	Parent   int      // the item that it is in, or -1
	Line     int      // from 1

	blank int // how many "[ ]" the file has before its box
}

var (
	frontMatter = regexp.MustCompile(`(?s)\A---[ \t]*\n(.*?\n)??(---|\.\.\.)[ \t]*(\n|\z)`)
	settings    = regexp.MustCompile(`(?im)^["']?swarm["']?\s*:`)
	box         = regexp.MustCompile(`^\[([ xX])\]([^(].*)`)
	boxInLine   = regexp.MustCompile(`(?m)^([ \t>]*(?:[-*+]|\d+[.)])[ \t]+)\[[ xX]\][ \t]*`)
)

// Settings returns the YAML that a text starts with, if that has a key swarm.
// Its lines are where they were.
func Settings(markdown string) string {
	if m := frontMatter.FindStringSubmatch(markdown); m != nil && settings.MatchString(m[1]) {
		return "\n" + m[1]
	}
	return ""
}

// Read returns the items of a text with plain line ends, in their order.
func Read(markdown string) []Item {
	r := reader{markdown: markdown}
	// A rule may also open a file, and another follow some items.
	if front := frontMatter.FindString(markdown); settings.MatchString(front) || !boxInLine.MatchString(front) {
		r.start = len(front)
	}
	r.source = []byte(markdown[r.start:])
	r.walk(goldmark.DefaultParser().Parse(text.NewReader(r.source)), place{parent: -1})
	return r.items
}

type reader struct {
	markdown string
	start    int    // of source
	source   []byte // the text after the front matter
	items    []Item

	headings [6]string
	section  int

	seen, lines, blanks int // an offset in markdown, and what is before it
}

// place is where in a list a node stands.
type place struct {
	parent   int
	under    []string
	numbered bool
}

func (r *reader) walk(node ast.Node, at place) {
	switch n := node.(type) {
	case *ast.Heading:
		clear(r.headings[n.Level:])
		r.headings[n.Level-1], r.section = firstLine(n, r.source), r.section+1
	case *ast.List:
		at.numbered = at.numbered || n.IsOrdered()
	case *ast.ListItem:
		at = r.listItem(n, at)
	}
	for child := node.FirstChild(); child != nil && child.Type() == ast.TypeBlock; child = child.NextSibling() {
		r.walk(child, at)
	}
}

// listItem notes an item if it has a box, and returns the place of what is in it.
func (r *reader) listItem(n *ast.ListItem, at place) place {
	first := n.FirstChild()
	if first == nil || first.Kind() != ast.KindParagraph && first.Kind() != ast.KindTextBlock || first.Lines().Len() == 0 {
		return at
	}
	words := firstLine(first, r.source)
	if m := box.FindStringSubmatch(words); m != nil {
		words = strings.TrimSpace(m[2])
		offset := r.start + first.Lines().At(0).Start
		passed := r.markdown[r.seen:offset]
		r.seen, r.lines, r.blanks = offset, r.lines+strings.Count(passed, "\n"), r.blanks+strings.Count(passed, "[ ]")
		headings := slices.DeleteFunc(slices.Clone(r.headings[:]), func(h string) bool { return h == "" })
		r.items = append(r.items, Item{
			Ticked: m[1] != " ", Text: words, Below: r.below(n, offset), Under: append(headings, at.under...),
			Numbered: at.numbered, Section: r.section, Parent: at.parent, Line: r.lines + 1, blank: r.blanks,
		})
		at.parent = len(r.items) - 1
	}
	at.under = append(slices.Clip(at.under), words)
	return at
}

func firstLine(n ast.Node, source []byte) string {
	if n.Lines().Len() == 0 {
		return ""
	}
	line := n.Lines().At(0)
	return strings.TrimSpace(string(line.Value(source)))
}

// below returns the lines after an item's first: those that Markdown counts to it,
// and those that are indented as if they were.
func (r *reader) below(n ast.Node, offset int) string {
	end := offset
	for ; n != nil && n.Type() == ast.TypeBlock; n = n.LastChild() {
		if lines := n.Lines(); lines.Len() > 0 {
			end = max(end, r.start+lines.At(lines.Len()-1).Stop)
		}
	}
	indent := func(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }
	at := strings.LastIndexByte(r.markdown[:offset], '\n') + 1
	own, least := indent(r.markdown[at:offset]), -1
	var lines []string
	for line := range strings.Lines(r.markdown[at:]) {
		blank := strings.TrimSpace(line) == ""
		if at >= end && !blank && indent(line) <= own {
			break
		}
		if at > offset {
			if lines = append(lines, line); !blank && (least < 0 || indent(line) < least) {
				least = indent(line)
			}
		}
		at += len(line)
	}
	for i, line := range lines {
		lines[i] = strings.TrimRight(line[min(indent(line), max(least, 0)):], " \t\n")
	}
	return strings.TrimRight(boxInLine.ReplaceAllString(strings.Join(lines, "\n"), "$1"), "\n")
}

// emptyBox is "[ ]" in UTF-8, UTF-16 or UTF-32.
var emptyBox = regexp.MustCompile(`\[\x00*( )\x00*\]`)

// Tick returns data, the file as it is stored, with an unticked item's box ticked. It reports
// false if it cannot tell which bytes those are.
func Tick(data, markdown string, item Item) (string, bool) {
	boxes := emptyBox.FindAllStringSubmatchIndex(data, -1)
	if len(boxes) != strings.Count(markdown, "[ ]") {
		return data, false
	}
	at := boxes[item.blank][2]
	return data[:at] + "x" + data[at+1:], true
}
