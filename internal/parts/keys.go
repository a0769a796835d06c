package parts

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"example.com/swarm/internal/tokens"
)

// JSON returns the members of an object whose keys match. The key of a nested member
// is the keys that lead to it, joined by dots. The text may have comments.
func JSON(text string, keys *regexp.Regexp) File {
	f := File{Text: text}
	source := tokens.Read(".json", text)
	var (
		outer   []string // These are the keys of the objects and arrays that are open.
		key     string   // It is the key of the value that comes next.
		literal Part     // It is the last string.
	)
	for at := 0; at < len(text); at++ {
		class := source.ClassAt(at)
		switch c := text[at]; {
		case class == tokens.String:
			if at != literal.To {
				literal.From = at
			}
			literal.To = at + 1
		case class == tokens.Comment:
		case c == '{' || c == '[':
			outer = append(outer, key)
		case (c == '}' || c == ']') && len(outer) > 0:
			key = outer[len(outer)-1]
			outer = outer[:len(outer)-1]
		case c == ':' && len(outer) > 0 && json.Unmarshal([]byte(f.text(literal)), &key) == nil:
			key = strings.TrimPrefix(outer[len(outer)-1]+"."+key, ".")
			if keys.MatchString(key) {
				end := valueEnd(source, at)
				f.add(Part{Key: key, From: literal.From, To: end})
				at = end - 1
			}
			literal = Part{}
		}
	}
	return f
}

// valueEnd returns the offset of the comma or bracket that ends the value after an offset.
func valueEnd(source *tokens.Source, from int) int {
	for at := from; at < len(source.Text); at++ {
		switch c := source.Text[at]; {
		case source.ClassAt(at) != tokens.Code:
		case strings.IndexByte("([{", c) >= 0:
			at = closing(source, at) - 1
		case strings.IndexByte(",)]}", c) >= 0:
			return at
		}
	}
	return len(source.Text)
}

// closing returns the offset after the bracket that closes the first one from an offset on.
func closing(source *tokens.Source, from int) int {
	depth := 0
	for at := from; at < len(source.Text); at++ {
		switch c := source.Text[at]; {
		case source.ClassAt(at) != tokens.Code:
		case strings.IndexByte("([{", c) >= 0:
			depth++
		case strings.IndexByte(")]}", c) >= 0:
			depth--
			if depth <= 0 {
				return at + 1
			}
		}
	}
	return len(source.Text)
}

// TOML returns the tables whose names match, and in other tables the values whose whole
// keys do. It stops where the text no longer parses.
func TOML(text string, keys *regexp.Regexp) File {
	f := File{Text: text}
	const mark = "\ufeff"
	skipped := len(text) - len(strings.TrimPrefix(text, mark))
	var parser unstable.Parser
	parser.Reset([]byte(text[skipped:]))
	var (
		table string
		open  *Part // It is the part that has begun and not yet ended.
	)
	finish := func(at int) {
		if open != nil {
			open.To = open.From + len(withoutLastComments(text[open.From:at]))
			f.add(*open)
			open = nil
		}
	}
	for parser.NextExpression() {
		node := parser.Expression()
		var names []string
		start := len(text)
		for key := node.Key(); key.Next(); {
			names = append(names, string(key.Node().Data))
			start = min(start, skipped+int(key.Node().Raw.Offset))
		}
		start = max(skipped, strings.LastIndexByte(text[:start], '\n')+1)
		key := strings.Join(names, ".")
		switch {
		case node.Kind != unstable.KeyValue:
			table = key
		case keys.MatchString(table):
			continue
		default:
			key = strings.TrimPrefix(table+"."+key, ".")
		}
		finish(start)
		if keys.MatchString(key) {
			open = &Part{Key: key, From: start}
		}
	}
	finish(len(text))
	return f
}

// withoutLastComments drops the comment lines at the end of a section, since they introduce the next.
func withoutLastComments(section string) string {
	lines := slices.Collect(strings.Lines(section))
	for len(lines) > 1 {
		last := strings.TrimSpace(lines[len(lines)-1])
		if last != "" && last[0] != '#' && last[0] != ';' {
			break
		}
		lines = lines[:len(lines)-1]
	}
	return strings.Join(lines, "")
}

var iniHeader = regexp.MustCompile(`(?m)^\x{feff}?(\[([^\]\n]+)\])`)

// INI returns the sections whose names match.
func INI(text string, names *regexp.Regexp) File {
	f := File{Text: text}
	headers := iniHeader.FindAllStringSubmatchIndex(text, -1)
	for i, header := range headers {
		start := header[2]
		name := strings.TrimSpace(text[header[4]:header[5]])
		end := len(text)
		if i+1 < len(headers) {
			end = headers[i+1][0]
		}
		if names.MatchString(name) {
			f.add(Part{Key: name, From: start, To: start + len(withoutLastComments(text[start:end]))})
		}
	}
	return f
}

// Blocks returns the blocks of code that start with a match of heading, which has to
// end with their opening bracket. Name is the file's, and tells its language.
func Blocks(name, text string, heading *regexp.Regexp) File {
	f := File{Text: text}
	matches := heading.FindAllStringIndex(text, -1)
	if len(matches) == 0 {
		return f
	}
	source := tokens.Read(name, text)
	end := 0
	for _, match := range matches {
		bracket := match[1] - 1
		if match[0] < end || source.ClassAt(bracket) != tokens.Code {
			continue
		}
		end = closing(source, bracket)
		f.add(Part{Key: strings.TrimSpace(text[match[0]:bracket]), From: match[0], To: end})
	}
	return f
}

// Matches returns the matches of element in which key matches too. That match is their key.
func Matches(text string, element, key *regexp.Regexp) File {
	f := File{Text: text}
	for _, match := range element.FindAllStringIndex(text, -1) {
		if found := key.FindString(text[match[0]:match[1]]); found != "" {
			f.add(Part{Key: found, From: match[0], To: match[1]})
		}
	}
	return f
}
