package policy

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// These stand in a word for what only the running shell knows.
const (
	unknown = "\uE000"
	home    = "/\uE001/\uE001" // two deep, so that ~/.. is an ancestor of its own
)

// words returns the arguments of a simple command, without their quotes.
func words(stmt *syntax.Stmt) []string {
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	if !ok {
		return nil
	}
	var args []string
	for _, word := range expandBraces(call.Args) {
		arg := unquote(word.Parts, bareEscape)
		if lit, ok := word.Parts[0].(*syntax.Lit); ok && strings.HasPrefix(lit.Value, "~") {
			_, rest, _ := strings.Cut(arg, "/")
			arg = strings.TrimSuffix(home+"/"+rest, "/")
		}
		args = append(args, arg)
	}
	return args
}

// expandBraces turns a{b,c} into ab and ac, for the first such list in each word.
func expandBraces(words []*syntax.Word) (all []*syntax.Word) {
	for _, word := range words {
		match := braceList.FindStringSubmatch(word.Lit())
		if match == nil {
			all = append(all, word)
			continue
		}
		for item := range strings.SplitSeq(match[2], ",") {
			all = append(all, &syntax.Word{Parts: []syntax.WordPart{&syntax.Lit{Value: match[1] + item + match[3]}}})
		}
	}
	return all
}

var (
	braceList    = regexp.MustCompile(`^([^{]*)\{([^{}]*,[^{}]*)\}(.*)$`)
	bareEscape   = regexp.MustCompile(`\\(.)`)
	quotedEscape = regexp.MustCompile("\\\\([$`\"\\\\])")
)

func unquote(parts []syntax.WordPart, escape *regexp.Regexp) string {
	var text strings.Builder
	for _, part := range parts {
		value := unknown
		switch part := part.(type) {
		case *syntax.Lit:
			value = escape.ReplaceAllString(part.Value, "$1")
		case *syntax.SglQuoted:
			value = part.Value
			if part.Dollar {
				value, _, _ = expand.Format(&expand.Config{}, value, nil) // fails only on arguments
			}
		case *syntax.DblQuoted:
			value = unquote(part.Parts, quotedEscape)
		case *syntax.ParamExp:
			if part.Param != nil && part.Param.Value == "HOME" {
				value = home
			} else if part.Param != nil && part.Param.Value == "PWD" {
				value = "."
			}
		case *syntax.CmdSubst:
			if len(part.Stmts) == 1 && slices.Equal(words(part.Stmts[0]), []string{"pwd"}) {
				value = "."
			}
		}
		text.WriteString(value)
	}
	return text.String()
}

// input returns the here-document or here-string of a statement.
func input(stmt *syntax.Stmt) string {
	for _, r := range stmt.Redirs {
		if r.Hdoc != nil {
			return unquote(r.Hdoc.Parts, quotedEscape)
		}
		if r.Op == syntax.WordHdoc {
			return unquote(r.Word.Parts, bareEscape)
		}
	}
	return ""
}

// operands returns the arguments that are not options.
func operands(args []string) []string {
	return slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return len(arg) > 1 && arg[0] == '-' })
}

var shells = []string{"sh", "bash", "dash", "zsh", "ksh", "ash"}

// inlineScript returns the shell text that args runs, if the text is at hand.
func inlineScript(args []string, stdin string) (string, bool) {
	name := path.Base(args[0])
	if name == "eval" {
		return strings.Join(args[1:], " "), true
	}
	if name == "trap" && len(args) > 2 && args[1] != "-" {
		return args[1], true
	}
	if !slices.Contains(shells, name) {
		return "", false
	}
	options, rest := splitOptions(args[1:], "-o +o -O -eo -euo -euxo")
	if len(rest) > 0 && hasFlag(options, "c") {
		return rest[0], true
	}
	return stdin, len(rest) == 0 || hasFlag(options, "s")
}

// hasFlag reports whether one of letters is among the short options in args.
func hasFlag(args []string, letters string) bool {
	return slices.ContainsFunc(args, func(arg string) bool {
		return strings.HasPrefix(arg, "-") && !strings.HasPrefix(arg, "--") && strings.ContainsAny(arg, letters)
	})
}

// splitOptions cuts args after its leading options. Those in valued take the next word.
func splitOptions(args []string, valued string) (options, rest []string) {
	i := 0
	for ; i < len(args); i++ {
		if slices.Contains(strings.Fields(valued), args[i]) {
			i++
		} else if !strings.HasPrefix(args[i], "-") {
			break
		}
	}
	i = min(i, len(args))
	return args[:i], args[i:]
}

// wrappers are the programs that start another: their options that take a
// value, and how many operands come before the command.
var wrappers = map[string]struct {
	valued string
	skip   int
}{
	"builtin": {}, "busybox": {}, "command": {}, "nohup": {}, "setsid": {},
	"env":     {valued: "-u -C --unset --chdir"},
	"exec":    {valued: "-a"},
	"flock":   {valued: "-w -E", skip: 1},
	"ionice":  {valued: "-c -n"},
	"nice":    {valued: "-n"},
	"stdbuf":  {valued: "-i -o -e"},
	"taskset": {skip: 1},
	"time":    {valued: "-f -o"},
	"timeout": {valued: "-k -s --kill-after --signal", skip: 1},
	"watch":   {valued: "-n"},
	"xargs":   {valued: "-a -d -E -I -L -n -P -s --max-args --max-procs"},
}

// wrapped returns the commands that args would start.
func wrapped(args []string) (commands [][]string) {
	name := path.Base(args[0])
	if name == "find" {
		for i := 1; i < len(args); i++ {
			if slices.Contains([]string{"-exec", "-execdir", "-ok", "-okdir"}, args[i]) {
				start := i + 1
				for i < len(args) && args[i] != ";" && args[i] != "+" {
					i++
				}
				commands = append(commands, args[start:i])
			}
		}
		return commands
	}
	w, ok := wrappers[name]
	options, rest := splitOptions(args[1:], w.valued)
	if !ok || name == "command" && hasFlag(options, "vV") {
		return nil
	}
	rest = rest[min(w.skip, len(rest)):]
	for len(rest) > 0 && strings.Contains(rest[0], "=") {
		rest = rest[1:]
	}
	if len(rest) == 0 {
		return nil
	}
	if name == "watch" || name == "env" && hasFlag(options, "S") {
		rest = strings.Fields(strings.Join(rest, " "))
	}
	return [][]string{rest}
}
