package detect

import "strings"

// ini is a file in the format of Python's configparser: values by section and
// key. The lines of a value are joined by newlines.
type ini map[string]map[string]string

func parseINI(text string) ini {
	file := ini{}
	var section map[string]string
	var key string
	keyIndent := 0
	for line := range strings.Lines(text) {
		content, _, _ := strings.Cut(line, " #")
		content = strings.TrimSpace(content)
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		switch {
		case content == "" || content[0] == '#' || content[0] == ';':
		case key != "" && indent > keyIndent:
			section[key] += "\n" + content
		case content[0] == '[':
			section = map[string]string{}
			file[strings.Trim(content, "[]")] = section
			key = ""
		case section != nil:
			if end := strings.IndexAny(content, "=:"); end > 0 {
				key = strings.TrimSpace(content[:end])
				keyIndent = indent
				section[key] = strings.TrimSpace(content[end+1:])
			}
		}
	}
	return file
}

// lines returns the lines of a value that are not empty.
func (f ini) lines(section, key string) []string {
	return strings.FieldsFunc(f[section][key], func(r rune) bool { return r == '\n' })
}
