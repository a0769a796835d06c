package script

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// makers run the recipes of named targets. A justfile is near enough to a Makefile to be read as one.
const makers = "make gmake just"

var (
	// Makefiles are the files that make looks for, in its order.
	Makefiles = []string{"GNUmakefile", "makefile", "Makefile"}
	justfiles = []string{"justfile", "Justfile", ".justfile"}

	forTesting = regexp.MustCompile(`(?i)test|spec|check|unit|e2e|integration|verify|lint|\b(ci|all)\b`)

	makeAssignment = regexp.MustCompile(`^(?:(?:export|override)\s+)?([\w.-]+)\s*(:{0,3}|[?+!])=\s*(.*)$`)
	makeInclude    = regexp.MustCompile(`^[-s]?include\s+(.*)$`)
	makeRule       = regexp.MustCompile(`^([^\s:=#][^:=#]*)::?([^;#]*)(?:;(.*))?`)
	justDefault    = regexp.MustCompile(`(\w)=('[^']*'|"[^"]*")`) // It matches the default of a recipe's parameter.
	// makeReference matches the innermost references, and those of just.
	makeReference = regexp.MustCompile(`\$\([^$()]*\)|\$\{[^${}]*\}|\$[@<^*]|\{\{[^{}]*\}\}`)
)

// makefile holds what it takes to tell which commands a target runs. It takes both
// sides of a conditional, and knows only a few of make's functions.
type makefile struct {
	vars  map[string]string
	rules []rule
}

type rule struct{ targets, needs, recipe []string }

// runMake walks the recipes that a call of make or just asks for.
func (s *shell) runMake(program string, args []string) {
	inner := s.subshell()
	given := map[string]string{}
	var files, targets []string
	for i := 0; i < len(args); i++ {
		option, value, joined := strings.Cut(args[i], "=")
		if among("-C --directory -f --file --makefile --justfile", option) && !joined && i+1 < len(args) {
			i++
			value = args[i]
		}
		switch {
		case option == "-C" || option == "--directory":
			inner.cd(value)
		case strings.HasPrefix(option, "-C"):
			inner.cd(option[len("-C"):])
		case among("-f --file --makefile --justfile", option):
			files = append(files, value)
		case isOption(option), amount.MatchString(option):
		case joined:
			given[option] = value
		default:
			targets = append(targets, option)
		}
	}
	m := &makefile{vars: map[string]string{"MAKE": "make", "CURDIR": inner.folder, "PWD": inner.folder, "SHELL": "sh"}}
	maps.Copy(m.vars, given)
	if len(files) == 0 {
		files = inner.defaultMakefile(program)
	}
	for _, file := range files {
		inner.readMakefile(m, program, file)
	}
	maps.Copy(m.vars, given)
	if len(targets) == 0 {
		targets = m.defaultGoal()
	}
	done := map[string]bool{}
	for _, target := range targets {
		inner.forTask(target).makeTarget(m, target, done)
	}
}

// forTask returns the shell in which a target or a package script runs. What the
// command does not ask for by itself is indirect, unless its name speaks of testing.
func (s *shell) forTask(name string) *shell {
	sub := s.subshell()
	sub.indirect = s.indirect || (s.inTask && !forTesting.MatchString(name))
	sub.inTask = true
	sub.args = nil
	return sub
}

func (s *shell) defaultMakefile(program string) []string {
	names := Makefiles
	if program == "just" {
		names = justfiles
	}
	// All are read, so that a new file cannot hide what the old one runs.
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, exists := s.trace.read(s.abs(name))
		return !exists
	})
}

// readMakefile adds the files that a word names to m, with those that they include.
func (s *shell) readMakefile(m *makefile, program, word string) {
	for _, file := range s.trace.match(s.abs(word)) {
		s.record([]string{program}, file)
		code, _ := s.trace.read(file)
		s.trace.once("makefile "+file, func() {
			for line := range strings.Lines(strings.ReplaceAll(code, "\\\n", " ")) {
				for _, included := range m.addLine(strings.TrimRight(line, "\r\n"), program == "just") {
					s.readMakefile(m, program, included)
				}
			}
		})
	}
}

// addLine takes in one line, and returns the files that it includes.
func (m *makefile) addLine(line string, isJust bool) (included []string) {
	indented := strings.HasPrefix(line, "\t") || (isJust && strings.HasPrefix(line, " "))
	if indented && len(m.rules) > 0 {
		last := &m.rules[len(m.rules)-1]
		last.recipe = append(last.recipe, line)
		return nil
	}
	line = strings.TrimSpace(line)
	if isJust {
		line = justDefault.ReplaceAllString(line, "$1")
	}
	if match := makeAssignment.FindStringSubmatch(line); match != nil {
		m.assign(match[1], match[2], match[3], isJust)
	} else if match := makeInclude.FindStringSubmatch(line); match != nil {
		return strings.Fields(m.expand(match[1]))
	} else if match := makeRule.FindStringSubmatch(line); match != nil {
		targets := strings.Fields(m.expand(match[1]))
		m.rules = append(m.rules, rule{targets, strings.Fields(m.expand(match[2])), []string{match[3]}})
	}
	return nil
}

func (m *makefile) assign(name, operator, value string, isJust bool) {
	value, _, _ = strings.Cut(value, " #")
	if isJust {
		value = strings.Trim(value, `"'`)
	}
	before, isSet := m.vars[name]
	switch {
	case operator == "+":
		m.vars[name] = before + " " + value
	case operator == "?" && isSet:
	case strings.Contains(value, "("+name+")"):
		m.vars[name] = m.expand(value)
	default:
		m.vars[name] = value
	}
}

// expand replaces make's references in a text, and leaves the shell's.
func (m *makefile) expand(text string) string {
	const dollar = "\x00" // It hides a dollar sign that is the shell's.
	for range maxDepth {
		text = strings.ReplaceAll(text, "$$", dollar)
		expanded := makeReference.ReplaceAllStringFunc(text, func(reference string) string {
			name := strings.Trim(reference, "$(){} ")
			switch function, argument, _ := strings.Cut(name, " "); function {
			case "wildcard", "abspath", "realpath", "sort", "strip":
				return argument
			case "shell":
				return "`" + argument + "`"
			}
			return m.vars[name]
		})
		if expanded == text || len(expanded) > maxValueSize {
			break
		}
		text = expanded
	}
	return strings.ReplaceAll(text, dollar, "$")
}

func (m *makefile) defaultGoal() []string {
	if goal := m.vars[".DEFAULT_GOAL"]; goal != "" {
		return []string{goal}
	}
	for _, r := range m.rules {
		if len(r.targets) > 0 && !strings.HasPrefix(r.targets[0], ".") && !strings.Contains(r.targets[0], "%") {
			return r.targets[:1]
		}
	}
	return nil
}

// makes reports whether the rule is for a target, and returns what its "%" stands for.
func (r rule) makes(target string) (stem string, ok bool) {
	for _, pattern := range r.targets {
		prefix, suffix, isPattern := strings.Cut(pattern, "%")
		rest, starts := strings.CutPrefix(target, prefix)
		stem, ends := strings.CutSuffix(rest, suffix)
		if pattern == target || (isPattern && starts && ends) {
			return stem, true
		}
	}
	return "", false
}

// makeTarget walks the recipes of a target, after those of the targets that it needs.
func (s *shell) makeTarget(m *makefile, target string, done map[string]bool) {
	if done[target] {
		return
	}
	done[target] = true
	s.trace.once("target "+path.Join(s.folder, target), func() {
		for _, r := range m.rules {
			stem, ok := r.makes(target)
			if !ok {
				continue
			}
			needs := make([]string, len(r.needs))
			for i, need := range r.needs {
				needs[i] = strings.Replace(need, "%", stem, 1)
				s.forTask(needs[i]).makeTarget(m, needs[i], done)
			}
			m.vars["@"] = target
			m.vars["*"] = stem
			m.vars["^"] = strings.Join(needs, " ")
			m.vars["<"] = strings.Join(needs[:min(1, len(needs))], "")
			var commands []string
			for _, line := range r.recipe {
				commands = append(commands, strings.TrimLeft(m.expand(line), " \t@+-"))
			}
			for _, command := range commands {
				s.subshell().runText(command)
			}
		}
	})
}
