package script

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

func parse(script string, language syntax.LangVariant) (*syntax.File, error) {
	return syntax.NewParser(syntax.Variant(language)).Parse(strings.NewReader(script), "")
}

// words returns a command's words without their quotes. One that only the shell can work out is "".
func words(call *syntax.CallExpr) (all []string) {
	for _, word := range call.Args {
		all = append(all, literal(word.Parts))
	}
	return all
}

func literal(parts []syntax.WordPart) (text string) {
	for _, part := range parts {
		var more string
		switch part := part.(type) {
		case *syntax.Lit:
			more = part.Value
		case *syntax.SglQuoted:
			more = part.Value
		case *syntax.DblQuoted:
			more = literal(part.Parts)
		}
		if more == "" {
			return ""
		}
		text += more
	}
	return text
}

var (
	bashBuiltins = strings.Fields("source shopt pushd popd mapfile readarray disown compgen")
	bashVariable = regexp.MustCompile(`^(BASH\w*|PIPESTATUS|RANDOM|SECONDS|E?UID|OSTYPE)$`)
	flag         = regexp.MustCompile(`^-[A-Za-z]{1,4}\d*$`)
	braces       = regexp.MustCompile(`(^|[^\\])\{[^{}]*(,|\w\.\.\w)[^{}]*\}`)
)

// NeedsBash reports whether a script uses what bash has and POSIX sh has not.
// Some of that, such as &>, is no error to sh but means something else.
func NeedsBash(script string) (needs bool) {
	file, err := parse(script, syntax.LangBash)
	if err != nil {
		return false
	}
	if _, err := parse(script, syntax.LangPOSIX); err != nil {
		return true
	}
	syntax.Walk(file, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.TestClause, *syntax.ArithmCmd, *syntax.LetClause, *syntax.TimeClause, *syntax.ProcSubst:
			needs = true
		case *syntax.DeclClause:
			needs = needs || node.Variant.Value == "declare" || node.Variant.Value == "typeset" ||
				slices.ContainsFunc(node.Args, func(a *syntax.Assign) bool {
					return a.Name == nil && a.Value != nil && bashFlag(node.Variant.Value, a.Value.Lit())
				})
		case *syntax.Redirect:
			toFile := node.Op == syntax.DplOut && strings.Trim(node.Word.Lit(), "0123456789-") != ""
			needs = needs || toFile || node.Op == syntax.RdrAll || node.Op == syntax.AppAll
		case *syntax.UnaryArithm:
			needs = needs || node.Op == syntax.Inc || node.Op == syntax.Dec
		case *syntax.BinaryArithm:
			needs = needs || node.Op == syntax.Pow || node.Op == syntax.Comma
		case *syntax.Assign:
			needs = needs || node.Append
		case *syntax.SglQuoted:
			needs = needs || node.Dollar
		case *syntax.ParamExp:
			needs = needs || node.Param != nil && bashVariable.MatchString(node.Param.Value)
		case *syntax.CallExpr:
			needs = needs || bashCall(words(node)) || slices.ContainsFunc(node.Args, hasBraces)
		case *syntax.WordIter:
			needs = needs || slices.ContainsFunc(node.Items, hasBraces)
		}
		return !needs
	})
	return needs
}

func hasBraces(word *syntax.Word) bool {
	return slices.ContainsFunc(word.Parts, func(part syntax.WordPart) bool {
		plain, ok := part.(*syntax.Lit)
		return ok && braces.MatchString(plain.Value)
	})
}

// bashFlags are the options that only bash gives to a builtin.
var bashFlags = map[string]string{
	"read": "adeinNstu", "printf": "v", "type": "afpPt", "wait": "fn", "set": "ET", "export": "fn", "local": "aAinr", "readonly": "aAf", "exec": "acl", "echo": "e",
}

func bashFlag(builtin, word string) bool {
	return flag.MatchString(word) && strings.ContainsAny(word, bashFlags[builtin])
}

func bashCall(words []string) bool {
	if len(words) == 0 {
		return false
	}
	for _, word := range words[1:] {
		if bashFlag(words[0], word) {
			return true
		} else if !flag.MatchString(word) && words[0] != "read" { // whose options may have values
			break
		}
	}
	switch words[0] {
	case "set":
		return slices.Contains(words, "pipefail")
	case "[", "test":
		return slices.Contains(words, "==") || slices.Contains(words, "-v")
	case "printf":
		return len(words) > 1 && strings.Contains(words[1], "%q")
	case "trap":
		return slices.Contains(words, "ERR")
	}
	return slices.Contains(bashBuiltins, words[0])
}

// Call is a command of a script.
type Call struct {
	Program string // "" if only the shell can work it out
	Args    []string
	Folder  string // where it works, from where the script starts
}

// folderFlags tell a tool to work in another folder.
var folderFlags = map[string]string{"make": "-C", "go": "-C", "npm": "--prefix", "pnpm": "-C --dir", "yarn": "--cwd", "uv": "--directory"}

func newCall(words []string, folder string) Call {
	call := Call{words[0], words[1:], folder}
	for i, word := range words[:len(words)-1] {
		if among(folderFlags[words[0]], word) {
			call.Folder = path.Join(folder, words[i+1])
		}
	}
	return call
}

// Calls lists the commands of a script but cd, and but its own functions.
func Calls(script string) (calls []Call) {
	file, err := parse(script, syntax.LangBash)
	if err != nil {
		return nil
	}
	var functions []string
	var walk func(top syntax.Node, folder string)
	walk = func(top syntax.Node, folder string) {
		syntax.Walk(top, func(node syntax.Node) bool {
			switch node := node.(type) {
			case *syntax.FuncDecl:
				functions = append(functions, node.Name.Value)
			case *syntax.Subshell, *syntax.CmdSubst:
				if node != top {
					walk(node, folder)
					return false
				}
			case *syntax.CallExpr:
				switch words := words(node); {
				case len(words) == 0 || slices.Contains(functions, words[0]):
				case words[0] == "cd":
					folder = path.Join(folder, words[len(words)-1])
				default:
					calls = append(calls, newCall(words, folder))
				}
			}
			return true
		})
	}
	walk(file, ".")
	return calls
}

// Quote returns text as one word of a script.
func Quote(text string) string {
	if quoted, err := syntax.Quote(text, syntax.LangPOSIX); err == nil {
		return quoted
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

var builtins = strings.Fields(`. : [ alias break command continue echo eval exec exit export false getopts hash kill printf pwd read
	readonly return set shift test trap true type ulimit umask unset wait`)

// Programs lists the programs that a script looks for on PATH.
func Programs(script string) (programs []string) {
	for _, call := range Calls(script) {
		if p := call.Program; p != "" && !strings.Contains(p, "/") && !slices.Contains(slices.Concat(builtins, bashBuiltins, programs), p) {
			programs = append(programs, p)
		}
	}
	return programs
}
