package settle

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// In prose and in some settings files, depth is not shown by brackets or
// indentation: all that follows a heading is under it.

var (
	bracketed = regexp.MustCompile(`^\[.*\]$`)
	stage     = regexp.MustCompile(`(?i)^FROM\s`)
	document  = regexp.MustCompile(`^---(?:\s|$)`)
	htmlTitle = regexp.MustCompile(`(?i)^<(h[1-6])\b`)
)

// title returns what opens a section in the file, or nil if it has none.
func (in insertion) title() *regexp.Regexp {
	name := strings.ToLower(path.Base(in.name))
	switch ending := path.Ext(name); {
	case in.program(), strings.HasPrefix(ending, ".json"):
		return nil
	case in.yaml():
		return document
	case strings.Contains(name, "dockerfile"), strings.Contains(name, "containerfile"):
		return stage
	case strings.HasPrefix(ending, ".htm"):
		return htmlTitle
	}
	return bracketed
}

func (in insertion) yaml() bool { return path.Ext(in.name) == ".yaml" || path.Ext(in.name) == ".yml" }

// readYAML reports whether an insertion is all items, or keys with all their items. A
// list need not be indented below its key.
func (in insertion) readYAML(u *units, items []item) bool {
	listed := func(line int) bool { return strings.HasPrefix(in.code(line)+" ", "- ") }
	if listed(items[0].head) {
		u.depth.shape = "item"
		return !slices.ContainsFunc(items, func(it item) bool { return !listed(it.head) })
	}
	next := in.nextCode(in.to)
	return !listed(next) || in.indent(next) != u.depth.indent
}

// nextCode returns the first line from this one on that is not blank or a comment.
func (in insertion) nextCode(line int) int {
	for line < in.file.Len() && in.code(line) == "" {
		line++
	}
	return line
}

// readSections reports whether an insertion is all whole sections, or has none.
func (in insertion) readSections(u *units) bool {
	section := in.title()
	if section == nil {
		return true
	}
	var titles []string
	starts := false
	for line := in.to - 1; line >= in.from; line-- {
		if code := in.code(line); code != "" {
			if starts = section.MatchString(code) && (in.indent(line) == u.depth.indent || section != htmlTitle && section != document); starts {
				titles = append(titles, code)
			}
		}
	}
	if len(titles) == 0 {
		return true
	}
	u.depth.shape = "section" + strings.Join(section.FindStringSubmatch(titles[len(titles)-1])[1:], "")
	clear(u.names) // the keys are the sections' own
	for _, title := range titles {
		if strings.HasPrefix(title, "[[") || section == document { // one more table of an array, or document
			title = in.file.Text[in.file.Start(in.from):in.file.Start(in.to)]
		}
		u.names[title] = true
	}
	next := in.nextCode(in.to)
	return starts && (next == in.file.Len() || section.MatchString(in.code(next)) || strings.HasPrefix(in.code(next), "</"))
}

var (
	fence     = regexp.MustCompile("^(```|~~~)")
	underline = regexp.MustCompile(`^(={3,}|-{3,}|~{3,}|\^{3,})$`)
	hashes    = regexp.MustCompile(`^(#{1,6}|={1,6})\s`)
	bold      = regexp.MustCompile(`^\*\*[^*]+\*\*:?$`)
	listItem  = regexp.MustCompile(`^([-*+]|\d+[.)])\s`)
	// lead matches what a line of prose starts by naming: the first cell of a
	// row, the number of an item, a link, or a package with its version.
	lead = regexp.MustCompile(`^(\|[^|]*\||\d+[.)]\s|\[[^\]]+\]:)|^([\w.-]+)\s*(\[.*\])?\s*([=<>~!]=|$)`)
	// columns matches what parts the cells of a table.
	columns = regexp.MustCompile(`\||\t|  `)
)

// heading returns the level of the heading at a line, or zero.
func (in insertion) heading(line int) int {
	if m := hashes.FindStringSubmatch(in.code(line)); m != nil {
		return len(m[1])
	}
	if bold.MatchString(in.code(line)) {
		return 7
	}
	if in.text(line) != "" && underline.MatchString(in.text(line+1)) {
		return 1 + strings.Index("=-~^", in.text(line + 1)[:1])
	}
	return 0
}

// readProse reports whether an insertion is whole sections, paragraphs, list
// items or rows.
func (in insertion) readProse(u *units) bool {
	first, last, next := in.nextCode(in.from), in.seek(in.to-1, -1), in.nextCode(in.to)
	level := in.heading(first)
	if above := in.from - 1; level > 0 && in.text(in.from) != "" && in.text(above) != "" && in.code(above) == "" {
		return false // the comment above is on the first heading alone
	}
	switch start := in.text(first); {
	case level > 0:
		u.depth.shape = strings.Repeat("#", level)
		if below := in.heading(next); next < in.file.Len() && (below == 0 || below > level) {
			return false
		}
	case underline.MatchString(start), in.code(last) == "":
		return false
	case listItem.MatchString(start):
		u.depth.shape = "item"
	case strings.HasPrefix(start, "|"):
		u.depth.shape = "row"
	case first > in.from:
		u.depth.shape = "paragraph"
	}
	fenced, before := false, false
	for line := range in.to {
		text := in.text(line)
		if line == in.from {
			before = fenced
		}
		if fence.MatchString(text) {
			fenced = !fenced
			continue
		}
		switch own := in.heading(line); {
		case line < in.from || in.code(line) == "" || fenced && !before:
		case !strings.HasPrefix(in.indent(line), u.depth.indent), own > 0 && (level == 0 || own < level):
			return false
		case in.indent(line) == u.depth.indent && (u.depth.shape == "item" && !listItem.MatchString(text) || u.depth.shape == "row" && text[0] != '|'):
			return false // the list or table ends, and the other side's would stand outside it
		case own == level && in.indent(line) == u.depth.indent:
			if m := lead.FindStringSubmatch(text); m != nil && level == 0 {
				text = strings.Join(strings.Fields(m[1]+m[2]), "")
			} else if (u.depth.shape == "" || u.depth.shape == "row") && columns.MatchString(text) {
				return false // It may be a row, and what it names cannot be told.
			}
			u.names[strings.ToLower(text)] = true
		}
	}
	return fenced == before && len(u.names) > 0
}
