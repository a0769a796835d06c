package script

import (
	"path"
	"slices"
	"strings"
)

// print works out what a command prints if that is paths, and reports whether it is such a command.
func (s *shell) print(words []string) bool {
	args := operands(words[1:])
	var lines []string
	switch programName(words[0]) {
	case "echo", "ls":
		lines = []string{strings.Join(args, " ")}
	case "printf":
		lines = args[min(1, len(args)):]
	case "pwd":
		lines = []string{s.folder}
	case "dirname":
		lines = []string{path.Dir(strings.Join(args, " "))}
	case "realpath", "readlink":
		lines = []string{s.abs(strings.Join(args, " "))}
	case "cat":
		for _, arg := range args {
			lines = append(lines, s.contentOf(arg))
		}
	case "sort", "uniq", "tee":
		lines = []string{s.input}
	case "find":
		lines = s.find(words[1:])
	default:
		return false
	}
	if s.output != nil && s.output.Len() < maxValueSize {
		s.output.WriteString(strings.Join(lines, "\n") + "\n")
	}
	return true
}

// find returns patterns for the files that find would list, and runs its -exec on them.
func (s *shell) find(args []string) (patterns []string) {
	name := "*"
	if i := slices.Index(args, "-name"); i >= 0 && i+1 < len(args) {
		name = args[i+1]
	}
	for _, folder := range args {
		if isOption(folder) {
			break
		}
		patterns = append(patterns, path.Join(s.abs(folder), "**", name))
	}
	if i := slices.Index(args, "-exec"); i >= 0 {
		s.subshell().runForEach(args[i+1:], "{}", patterns)
	}
	return patterns
}
