// Package parts finds the parts of a file that have a job of their own, such as the
// tests inside a source file or a runner's settings in a shared file. It can carry
// them from one version of the file to another, and leaves every other byte alone.
//
// Start with [File]. [Tests], [JSON], [TOML], [INI], [Blocks] and [Matches] make one.
package parts

import (
	"cmp"
	"slices"
	"strings"
)

// File is a text, and some parts of it that do not overlap, in their order.
type File struct {
	Text  string
	Parts []Part
	// slots gives, for each Home, the offset at which a new part can be inserted.
	slots map[string]int
}

// Part is the bytes [From, To) of a text. It neither starts nor ends with white space.
type Part struct {
	Key      string // It is the same for this part in another version of the file.
	From, To int
	home     string // It names the slot for the part in a version that lacks it, if there can be one.
}

const space = " \t\r\n"

// add notes a part, without the white space around it.
func (f *File) add(p Part) {
	text := f.Text[p.From:p.To]
	p.From += len(text) - len(strings.TrimLeft(text, space))
	p.To = p.From + len(strings.Trim(text, space))
	f.Parts = append(f.Parts, p)
}

func (f File) text(p Part) string { return f.Text[p.From:p.To] }

// indent returns the white space at the start of the line on which a part begins.
func (f File) indent(p Part) string {
	line := f.Text[strings.LastIndexByte(f.Text[:p.From], '\n')+1 : p.From]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// Joined returns the parts alone, each on lines of its own. For each line of that
// text, it also returns the line of the file that it came from. Lines count from zero.
func (f File) Joined() (text string, lines []int) {
	var joined strings.Builder
	line, at := 0, 0
	for _, p := range f.Parts {
		line += strings.Count(f.Text[at:p.From], "\n")
		at = p.From
		joined.WriteString(f.indent(p) + f.text(p) + "\n")
		for i := range strings.Count(f.text(p), "\n") + 1 {
			lines = append(lines, line+i)
		}
	}
	return joined.String(), lines
}

// Rest returns the text with spaces in place of the parts, so that its offsets and lines hold.
func (f File) Rest() string {
	rest := []byte(f.Text)
	for _, p := range f.Parts {
		for i := p.From; i < p.To; i++ {
			if rest[i] != '\n' {
				rest[i] = ' '
			}
		}
	}
	return string(rest)
}

// Keeps reports whether each part of an older version is still there as it was.
func (f File) Keeps(older File) bool {
	texts := map[string]bool{}
	for _, p := range f.Parts {
		texts[f.text(p)] = true
	}
	return !slices.ContainsFunc(older.Parts, func(p Part) bool { return !texts[older.text(p)] })
}

// splice replaces the bytes [from, to) of a text.
type splice struct {
	from, to int
	text     string
}

// With returns the text with the parts of another version in place of its own.
// Complete is false if the text has no place for one of those.
func (f File) With(other File) (text string, complete bool) {
	waiting := map[string][]Part{}
	for _, p := range other.Parts {
		waiting[p.Key] = append(waiting[p.Key], p)
	}
	var splices []splice
	for _, p := range f.Parts {
		s := splice{from: p.From, to: p.To}
		if twins := waiting[p.Key]; len(twins) > 0 {
			s.text = other.text(twins[0])
			waiting[p.Key] = twins[1:]
		}
		splices = append(splices, s)
	}
	complete = true
	for _, p := range other.Parts {
		if !slices.Contains(waiting[p.Key], p) {
			continue
		}
		at, ok := f.slots[p.home]
		if !ok {
			complete = false
			continue
		}
		// The white space that is before the part in the other version comes with it.
		before := strings.TrimRight(other.Text[:p.From], space)
		inserted := other.Text[len(before):p.To]
		if at > 0 && !strings.Contains(other.Text[len(before):p.From], "\n") {
			inserted = "\n" + inserted
		}
		if !strings.HasPrefix(strings.TrimPrefix(f.Text[at:], "\r"), "\n") {
			inserted += "\n"
		}
		splices = append(splices, splice{at, at, inserted})
	}
	slices.SortStableFunc(splices, func(a, b splice) int { return cmp.Compare(a.from, b.from) })
	return apply(f.Text, splices), complete
}

// apply makes the splices. A part that is removed takes the white space before it
// along, and one comma if it is in a list, so that the file's formatter stays content.
func apply(text string, splices []splice) string {
	var out []byte
	at := 0
	for _, s := range splices {
		out = append(out, text[at:max(at, s.from)]...)
		at = max(at, s.to)
		if s.text != "" {
			out = append(out, s.text...)
			continue
		}
		for len(out) > 0 && strings.IndexByte(space, out[len(out)-1]) >= 0 {
			out = out[:len(out)-1]
		}
		rest := strings.TrimLeft(text[at:], space)
		switch {
		case strings.HasPrefix(rest, ","):
			at = len(text) - len(rest) + len(",")
		case len(out) == 0:
			at = len(text) - len(rest)
		case out[len(out)-1] == ',':
			out = out[:len(out)-1]
		}
	}
	return string(out) + text[at:]
}
