package settle

import (
	"regexp"
	"strings"

	"example.com/swarm/internal/tokens"
)

// units is what an insertion is made of.
type units struct {
	depth depth
	names map[string]bool
}

// depth is where in the structure of a file an insertion stands.
type depth struct {
	indent string
	shape  string // in a file with sections: the level of its heading, or what else it starts with
}

// insertion is the lines [from, to) of a file as one side wrote it.
type insertion struct {
	name     string
	file     *tokens.Source
	from, to int
}

// read returns the units of an insertion, and whether it is nothing but whole ones.
func read(name string, before, inserted, after []string) (units, bool) {
	text := strings.Join(before, "") + strings.Join(inserted, "") + strings.Join(after, "")
	in := insertion{name, tokens.Read(name, text), len(before), len(before) + len(inserted)}
	first := in.seek(in.from, 1)
	if first >= in.to || in.to > in.file.Len() || in.file.Within(in.from) != tokens.Code || in.file.Within(in.to) != tokens.Code {
		return units{}, false
	}
	u := units{depth{indent: in.indent(first)}, map[string]bool{}}
	if next := in.seek(in.to, 1); next < in.file.Len() && len(in.indent(next)) > len(u.depth.indent) {
		return u, false // it takes in what follows
	}
	if tokens.KindOf(name) == tokens.Prose {
		return u, in.readProse(&u)
	}
	items, ok := in.items(u.depth.indent)
	if !ok || in.leans() {
		return u, false
	}
	for _, item := range items {
		names := in.names(item)
		if len(names) == 0 {
			return u, false
		}
		for _, name := range names {
			u.names[name] = true
		}
	}
	return u, (!in.yaml() || in.readYAML(&u, items)) && in.readSections(&u)
}

// seek returns the nearest line that is not blank, going one way from line. It
// may be just outside the file.
func (in insertion) seek(line, step int) int {
	for line >= 0 && line < in.file.Len() && in.text(line) == "" {
		line += step
	}
	return line
}

// text returns a line without white space around it, or "" outside the file.
func (in insertion) text(line int) string {
	if line < 0 || line >= in.file.Len() {
		return ""
	}
	return strings.TrimSpace(in.file.Line(line))
}

// code is text without comments.
func (in insertion) code(line int) string {
	if line < 0 || line >= in.file.Len() {
		return ""
	}
	from, to := -1, 0
	for t := range in.file.Tokens(line, line+1) {
		if t.Class != tokens.Comment {
			if to = t.End(); from < 0 {
				from = t.At
			}
		}
	}
	return in.file.Text[max(from, 0):to]
}

func (in insertion) indent(line int) string {
	text := in.file.Line(line)
	return text[:len(text)-len(strings.TrimLeft(text, " \t"))]
}

// item is one unit: the lines [head, end), after any comments and decorators.
type item struct{ head, end int }

var (
	decorator  = regexp.MustCompile(`^(@[\w.:]+(\(.*)?|#\[.*|\[[A-Z]\w*(\(.*\))?\]|template\s*<.*>)$`)
	returnType = regexp.MustCompile(`^(\w+ )*\w+ ?\**\n\w+\([^;]*[),]$`) // on a line of its own, as in C
	// closer matches a line that belongs to the unit above it at the same indentation.
	closer = regexp.MustCompile(`^([)\]}]|</|\{$|(end|fi|done|esac|else|elif|elsif|except|finally|catch|rescue|ensure|where)\b[^=]*$)`)
	// Lines that go on from the line before, and into the line after.
	goesOn   = regexp.MustCompile(`^(\.[^.]|\?|&&|\|\||[+*/%^|:,] |(else|elif|elsif|except|finally|catch|rescue|ensure)\b)`)
	goesInto = regexp.MustCompile(`([\\=+*/%^&|?]|\w\.| [-<>]|=>|->|\b(and|or))$`)
)

// items splits an insertion at its own indentation. It fails if a bracket is
// left open or closed from outside, or a line stands further out.
func (in insertion) items(indent string) (items []item, ok bool) {
	open := 0
	for line := in.from; line < in.to; line++ {
		code := in.code(line)
		switch own := in.indent(line); {
		case code == "" || open > 0 || in.file.Within(line) != tokens.Code:
		case !strings.HasPrefix(own, indent):
			return nil, false
		case own == indent && in.program() && (decorator.MatchString(code) || indent == "" && in.code(line+2) == "{" && returnType.MatchString(code+"\n"+in.code(line+1))):
		case own == indent && (!closer.MatchString(code) || code == "{" && !in.afterHead(items, line)):
			items = append(items, item{line, line + 1})
		case len(items) == 0:
			return nil, false
		}
		for t := range in.file.Tokens(line, line+1) {
			switch {
			case t.Class != tokens.Code:
			case strings.Contains("([{", t.Text):
				open++
			case strings.Contains(")]}", t.Text):
				if open--; open < 0 {
					return nil, false
				}
			}
		}
		if len(items) > 0 && code != "" {
			items[len(items)-1].end = line + 1
		}
	}
	return items, open == 0 && len(items) > 0
}

// afterHead reports whether a brace on a line of its own opens the last item's body.
func (in insertion) afterHead(items []item, line int) bool {
	return len(items) > 0 && (!strings.HasSuffix(in.code(line-1), ",") || in.program() && len(in.indent(line-1)) > len(in.indent(line)))
}

func (in insertion) program() bool { return tokens.KindOf(in.name) == tokens.Program }

// leans reports whether an end of the insertion is tied to the text beyond it.
// The other side's insertion would come between the two.
func (in insertion) leans() bool {
	first, last := in.seek(in.from, 1), in.seek(in.to-1, -1)
	above, below := in.seek(in.from-1, -1), in.seek(in.to, 1)
	ends := in.code(last)
	if ends == "" { // a comment on what follows
		return true
	}
	if !in.program() {
		return strings.HasSuffix(ends, `\`) || strings.HasSuffix(in.code(above), `\`)
	}
	commented := above == first-1 && in.text(above) != "" && in.code(above) == ""
	return commented && !strings.HasSuffix(ends, ",") || strings.HasSuffix(ends, ":") ||
		in.introduces(above) || in.introduces(last) || goesOn.MatchString(in.code(first)) || goesOn.MatchString(in.code(below))
}

// introduces reports whether the code that ends at a line needs what follows it.
func (in insertion) introduces(line int) bool {
	code := in.code(line)
	if code == "" {
		return false
	}
	if goesInto.MatchString(code) && !imports.MatchString(code) {
		return true
	}
	// A decorator's arguments may take several lines.
	if strings.HasPrefix(code, ")") || strings.HasPrefix(code, "})") {
		for indent := in.indent(line); line > 0; {
			if line--; in.text(line) != "" && len(in.indent(line)) <= len(indent) {
				break
			}
		}
	}
	return decorator.MatchString(in.code(line)) && !strings.HasSuffix(code, "{")
}
