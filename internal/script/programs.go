package script

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

// This file knows what programs do with their arguments: which run a file, and
// which run another command.

// wrappers are the programs that run the command after their own options. Each is
// listed with those of its options that take a value.
var wrappers = map[string]string{
	"command": "", "builtin": "", "exec": "-a", "nohup": "", "setsid": "", "chronic": "", "unbuffer": "",
	"time": "-f -o", "timeout": "-s -k --signal --kill-after", "gtimeout": "-s -k", "nice": "", "ionice": "",
	"taskset": "", "stdbuf": "-i -o -e", "env": "-u --unset -C --chdir", "sudo": "-u -g", "busybox": "",
	"xargs": "-I -d -E -a", "parallel": "", "xvfb-run": "-s -e -f", "valgrind": "", "strace": "-e -o",
	"npx": "-p --package", "bunx": "", "cross-env": "", "dotenv": "-e", "c8": "-r --reporter", "nyc": "-r --reporter",
	"uvx": "--from --with -p --python", "uv run": "--with --extra --group -p --python --project --directory --package",
	"poetry run": "", "pipenv run": "", "pdm run": "", "hatch run": "", "rye run": "", "pixi run": "-e",
	"conda run": "-n -p", "coverage run": "--source --rcfile --include --omit --data-file", "bundle exec": "",
	"npm exec": "-p --package", "pnpm exec": "", "yarn exec": "", "mise exec": "", "dotenv run": "",
}

// interpreter describes the options of a program that runs a file of another language.
type interpreter struct {
	valued   string // These options take a value.
	noScript string // With these options it runs no file.
	loads    string // These options name a file that it runs too.
}

var (
	nodeLike = interpreter{
		valued:   "--test-reporter --test-name-pattern -C --conditions --env-file",
		noScript: "-e -p --eval --print -c --check",
		loads:    "-r --require --import --loader",
	}
	interpreters = map[string]interpreter{
		"python": {valued: "-W -X", noScript: "-c"}, "pypy": {valued: "-W -X", noScript: "-c"},
		"node": nodeLike, "tsx": nodeLike, "ts-node": nodeLike, "zx": nodeLike, "bun": nodeLike, "deno": {valued: "-c"},
		"ruby": {valued: "-I", noScript: "-e -c", loads: "-r"}, "perl": {valued: "-I", noScript: "-e -E -c -pe -ne"},
		"php": {valued: "-d", noScript: "-r -l"}, "lua": {noScript: "-e"}, "Rscript": {noScript: "-e"},
		"pwsh": {}, "bats": {}, "expect": {}, "tclsh": {}, "cmake": {loads: "-P"},
		"awk": {valued: "-v -F", loads: "-f"}, "gawk": {valued: "-v -F", loads: "-f"},
	}
)

var (
	shells = strings.Fields("sh bash dash ash ksh zsh")
	// readers never run a file that they are given.
	readers = strings.Fields(`[ test shellcheck shfmt chmod cp mv rm ln touch mkdir grep rg sed diff cmp wc head tail
		which type hash git cc gcc g++ clang rustc tar install`)

	version    = regexp.MustCompile(`[\d.]+$`)
	amount     = regexp.MustCompile(`^[\d.,]+[smhd]?$`)
	assignment = regexp.MustCompile(`^\w+=`)
)

// among reports whether word is one of the options, which are separated by spaces.
func among(options, word string) bool { return slices.Contains(strings.Fields(options), word) }

func isOption(word string) bool { return strings.HasPrefix(word, "-") }

// operands returns the words that are not options.
func operands(words []string) []string { return slices.DeleteFunc(slices.Clone(words), isOption) }

// programName returns "python" for ".venv/bin/python3.12".
func programName(word string) string {
	name := path.Base(word)
	bare := version.ReplaceAllString(name, "")
	if _, ok := interpreters[bare]; ok {
		return bare
	}
	return name
}

// run walks one command, whose words are expanded.
func (s *shell) run(words []string) {
	// An empty first word is a variable that is not known, as in "$PYTHON" check.py.
	for len(words) > 0 && words[0] == "" {
		words = words[1:]
	}
	s.trace.calls++
	if len(words) == 0 || s.trace.spent() {
		return
	}
	if s.functions[words[0]] != nil {
		s.callFunction(words)
		return
	}
	if s.runBuiltin(words) {
		return
	}
	if files := s.programFiles(words[0]); len(files) > 0 {
		s.runFiles(words, files, words[1:], byItself)
		return
	}
	s.record(words, "")
	if !s.runKnown(words) && !s.print(words) && !slices.Contains(readers, programName(words[0])) {
		s.runUnknown(words)
	}
}

// programFiles returns the files of the repository that a command's first word may name.
func (s *shell) programFiles(word string) (files []string) {
	if isKnown(word) && !strings.HasPrefix(word, "./") {
		return nil
	}
	if strings.ContainsAny(word, "/.") {
		files = s.files(word)
	}
	for folder := range strings.SplitSeq(environment{shell: s}.Get("PATH").Str, ":") {
		if folder != "" {
			files = append(files, s.trace.match(path.Join(s.abs(folder), word))...)
		}
	}
	return files
}

// runBuiltin carries out a command that changes the shell itself, and reports whether it is one.
func (s *shell) runBuiltin(words []string) bool {
	args := words[1:]
	switch words[0] {
	case "cd", "pushd", "popd":
		s.cd(strings.Join(operands(args), " "))
	case ".", "source":
		if len(args) > 0 {
			s.runFiles(words, s.files(args[0]), s.args, bySource)
		}
	case "eval":
		s.eval(strings.Join(args, " "))
	case "shift":
		s.args = s.args[min(1, len(s.args)):]
	case "read":
		if len(args) > 0 {
			for _, line := range slices.Backward(strings.Fields(s.input)) {
				s.vars.set(args[len(args)-1], text(line))
			}
		}
	default:
		return false
	}
	return true
}

// isKnown reports whether runKnown can see through a program.
func isKnown(word string) bool {
	name := programName(word)
	_, wraps := wrappers[name]
	_, interprets := interpreters[name]
	return wraps || interprets || slices.Contains(shells, name) || among(makers, name) || among(packageManagers, name)
}

// runKnown walks a call of a program that runs other code, and reports whether it is one.
func (s *shell) runKnown(words []string) bool {
	name := programName(words[0])
	args := words[1:]
	for i, arg := range args {
		valued, ok := wrappers[name+" "+arg]
		if ok {
			s.unwrap(name, valued, slices.Concat(args[:i], args[i+1:]))
			return true
		}
	}
	valued, wraps := wrappers[name]
	language, interprets := interpreters[name]
	switch {
	case wraps:
		s.unwrap(name, valued, args)
	case slices.Contains(shells, name):
		s.runShell(words)
	case among(makers, name):
		s.runMake(name, args)
	case among(packageManagers, name):
		s.runPackageManager(name, args)
		if interprets {
			s.interpret(language, words)
		}
	case name == "node" && len(args) > 1 && args[0] == "--run":
		s.runPackageManager("npm", args[1:])
	case interprets:
		s.interpret(language, words)
	case name == "go" && len(args) > 1 && args[0] == "run":
		if sources := operands(args[1:]); len(sources) > 0 {
			files := slices.Concat(s.files(sources[0]), s.files(sources[0]+"/*.go"))
			s.aside().runFiles(words, files, nil, byOther)
		}
	default:
		return false
	}
	return true
}

// aside returns a subshell whose calls are indirect.
func (s *shell) aside() *shell {
	sub := s.subshell()
	sub.indirect = true
	return sub
}

// unwrap runs the command that follows a wrapper's own options.
func (s *shell) unwrap(name, valued string, args []string) {
	inner := s.subshell()
	placeholder := "{}"
	for len(args) > 0 {
		word := args[0]
		switch {
		case name == "command" && (word == "-v" || word == "-V"):
			return
		case word == "-m" && len(args) > 1:
			inner.runModule(args[1:])
			return
		case word == "-S" && name == "env":
			inner.eval(strings.Join(args[1:], " "))
			return
		case among(valued, word) && len(args) > 1:
			args = args[1:]
			if among("-C --chdir --directory", word) {
				inner.cd(args[0])
			} else if word == "-I" {
				placeholder = args[0]
			}
		case assignment.MatchString(word):
			variable, value, _ := strings.Cut(word, "=")
			inner.vars.set(variable, text(value))
		case isOption(word), amount.MatchString(word):
		case name == "xargs" || name == "parallel":
			inner.runForEach(args, placeholder, strings.Fields(s.input))
			return
		default:
			inner.run(args)
			return
		}
		args = args[1:]
	}
}

// runForEach runs a command for each item, which takes the placeholder's place or else comes last.
func (s *shell) runForEach(command []string, placeholder string, items []string) {
	if len(items) == 0 {
		s.run(command)
	}
	for _, item := range items {
		words := make([]string, len(command))
		for i, word := range command {
			words[i] = strings.ReplaceAll(word, placeholder, item)
		}
		if slices.Equal(words, command) {
			words = append(words, item)
		}
		s.run(words)
	}
}

// runShell walks a call of sh or one of its kin.
func (s *shell) runShell(words []string) {
	args := words[1:]
	var short []string
	for len(args) > 0 && (isOption(args[0]) || strings.HasPrefix(args[0], "+")) {
		option := args[0]
		args = args[1:]
		isLong := strings.HasPrefix(option, "--")
		if !isLong {
			short = append(short, option)
		}
		takesValue := among("--rcfile --init-file", option) || (!isLong && strings.ContainsAny(option, "oO"))
		if takesValue && len(args) > 0 {
			args = args[1:]
		}
	}
	letters := strings.Join(short, "")
	inner := s.subshell()
	code := s.input
	switch {
	case strings.Contains(letters, "n"): // It only checks the syntax.
		return
	case len(args) == 0 || strings.Contains(letters, "s"):
		inner.input = ""
		inner.args = args
	case strings.Contains(letters, "c"):
		code = args[0]
		inner.args = args[min(2, len(args)):]
		if len(args) > 1 {
			inner.vars.set("0", text(args[1]))
		}
	default:
		s.runFiles(words, s.files(args[0]), args[1:], byShell)
		return
	}
	inner.eval(code)
}

// interpret walks a call of an interpreter of another language.
func (s *shell) interpret(language interpreter, words []string) {
	for i := 1; i < len(words); i++ {
		option, value, joined := strings.Cut(words[i], "=")
		if !joined && i+1 < len(words) {
			value = words[i+1]
		}
		switch {
		case among(language.noScript, option):
			return
		case option == "-m" && value != "":
			s.runModule(words[i+1:])
			return
		case among(language.loads, option), among(language.valued, option):
			if among(language.loads, option) {
				s.runFiles(words, s.files(value), nil, byOther)
			}
			if !joined {
				i++
			}
		case isOption(option), option == "run":
		default:
			// An awk that has its program from -f takes its operands as data.
			if !strings.HasSuffix(words[0], "awk") {
				s.runFiles(words, s.files(words[i]), nil, byOther)
			}
			return
		}
	}
	s.runFiles(words, s.files(strings.TrimSpace(s.input)), nil, byOther)
}

// runModule walks "python -m" with these words. Python looks for the module in the
// current folder first, so a file there can also stand in for an installed runner.
func (s *shell) runModule(words []string) {
	module := s.abs(strings.ReplaceAll(words[0], ".", "/"))
	files := slices.Concat(s.trace.match(module+".py"), s.trace.match(module+"/__main__.py"))
	s.aside().runFiles(words, files, nil, byOther)
	s.record(words, "")
	s.runKnown(words)
}

// runUnknown allows for a wrapper that is not listed. Only the form of a word can
// then tell a command from an argument.
func (s *shell) runUnknown(words []string) {
	for i, word := range words[1:] {
		rest := words[1+i:]
		ending := path.Ext(word)
		switch {
		case isKnown(word) && len(rest) > 1:
			s.subshell().run(rest)
			return
		case ending == ".sh", ending == "" && strings.HasPrefix(word, "./"):
			s.aside().runFiles(words, s.files(word), rest[1:], byItself)
		}
	}
}
