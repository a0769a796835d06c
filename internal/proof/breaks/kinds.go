package breaks

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	python     = "py"
	javaScript = "js jsx mjs cjs ts tsx mts cts vue svelte"
	shell      = "sh bash zsh ksh " // and a script with no ending
)

func (l line) breaks() []Break {
	return slices.Concat(l.condition(), l.operators(), l.result(), l.statement(), l.numbers(), l.strings())
}

var opposites = map[string]string{
	"==": "!=", "!=": "==", "===": "!==", "!==": "===", "<": ">=", ">": "<=", "<=": ">", ">=": "<",
	"&&": "||", "||": "&&", "and": "or", "or": "and", "is not": "is", "not in": "in",
	"+": "-", "-": "+", "*": "+", "/": "*", "//": "*", "%": "*", "**": "*", "<<": ">>", ">>": "<<", "+=": "-=", "-=": "+=", "*=": "+=",
	"true": "false", "false": "true", "True": "False", "False": "True", "min": "max", "max": "min",
	"-eq": "-ne", "-ne": "-eq", "-lt": "-ge", "-ge": "-lt", "-gt": "-le", "-le": "-gt",
}

var symbols = regexp.MustCompile(`is not\b|not in\b|-(eq|ne|lt|ge|gt|le)\b|\w+|[-+*/%<>=!&|]+`)

func (l line) operators() (found []Break) {
	for _, at := range symbols.FindAllStringIndex(l.code, -1) {
		before, old, after := l.code[:at[0]], l.code[at[0]:at[1]], l.code[at[1]:]
		opposite, score := opposites[old], operator
		spaced := strings.HasSuffix(before, " ") && strings.HasPrefix(after, " ")
		switch old {
		case "min", "max":
			if !strings.HasPrefix(after, "(") {
				continue
			}
		case "<", ">", "<<", ">>": // or else a type's parameters, or a redirection
			if !spaced || l.is(shell) && !strings.Contains(before, "((") {
				continue
			}
		case "+", "-", "*", "/", "//", "%", "**": // or else a sign, a pointer, a path or a flag
			if between := operandEnd.MatchString(before) && operandStart.MatchString(after); !spaced && !between ||
				l.is(shell) && !strings.Contains(before, "((") || strings.HasSuffix(before, `" `) || strings.HasPrefix(after, ` "`) {
				continue
			}
		case "true", "false", "True", "False":
			score = literal
		}
		if strings.HasPrefix(l.code, "for ") || strings.HasPrefix(l.code, "while") {
			score = inverted // it may never end
		}
		if opposite != "" {
			found = append(found, l.edit(at[0], at[1], opposite, fmt.Sprintf("`%s` changed to `%s`", old, opposite), score))
		}
	}
	return found
}

var (
	operandEnd   = regexp.MustCompile(`[\w)]$`)
	operandStart = regexp.MustCompile(`^[\w($]`)
	branch       = regexp.MustCompile(`^(?:\} ?)?(?:else if|elif|if)\b *`)
)

// condition makes a branch never be taken, and be taken when it should not.
func (l line) condition() []Break {
	from := len(branch.FindString(l.code))
	if from == 0 || l.is(shell) {
		return nil
	}
	never, not, stops := "false && (%s)", "!(%s)", ""
	switch {
	case l.is(python):
		never, not, stops = "False and (%s)", "not (%s)", ":"
	case l.is("go rs swift"):
		stops = "{"
		if n, _ := scan(l.code[from:], ";{"); strings.HasPrefix(l.code[from+n:], "; ") {
			from += n + len("; ")
		}
	case strings.HasPrefix(l.code[from:], "("):
		from++
	default:
		return nil
	}
	n, _ := scan(l.code[from:], stops)
	if from+n == len(l.code) || strings.HasPrefix(l.code[from:], "let ") {
		return nil
	}
	test := strings.TrimRight(l.text()[from:from+n], " ")
	return []Break{
		l.edit(from, from+len(test), fmt.Sprintf(never, test), "the condition never true", neverTrue),
		l.edit(from, from+len(test), fmt.Sprintf(not, test), "the condition turned round", inverted),
	}
}

var (
	call       = regexp.MustCompile(`^(await |delete |del )?[\w.$\[\]>-]+!?\(.*\)\??;?$|^(raise|throw) |^(break|continue);?$`)
	assignment = regexp.MustCompile(`^([\w.$*>-]+(?:\[.*\])?) ?([-+*/|&]?=[^=>]|\+\+|--)`)
	goesOn     = regexp.MustCompile(`([,(\[\\=.?&|*]|[^+]\+|=>)$`)
)

// statement drops a line that acts and declares nothing.
func (l line) statement() []Break {
	set := assignment.FindStringSubmatch(l.code)
	if n, balanced := scan(l.code, ""); n < len(l.code) || !balanced || goesOn.MatchString(l.code) || strings.HasSuffix(l.code, ":") {
		return nil
	}
	if previous, ok := l.near(-1, anyLine); ok && goesOn.MatchString(previous.code) {
		return nil
	}
	with := ""
	switch {
	case l.is(shell):
		if with = ":"; !command.MatchString(l.code) || keyword.MatchString(l.code) {
			return nil
		}
	case set == nil && !call.MatchString(l.code), set != nil && (l.indent() == 0 || function.MatchString(l.code)):
		return nil
	case l.is(python + " rb"):
		if with = "nil"; l.is(python) {
			with = "pass"
		}
		// Here the first assignment declares, and without it the next line would crash.
		if set != nil && set[2][0] == '=' && !strings.Contains(set[1], "[") {
			if _, again := l.near(-1, func(other line) bool { return strings.HasPrefix(other.code, set[1]+" =") }); !again {
				return nil
			}
		}
	case strings.HasSuffix(l.code, ";") || l.is(javaScript):
		with = "{}"
	}
	return []Break{l.edit(0, len(l.code), with, "the statement dropped", dropped)}
}

var (
	command = regexp.MustCompile(`^\w[^(){};<]*(\$\(.*\)[^(){};<]*)?$`)
	keyword = regexp.MustCompile(`^(if|then|else|elif|fi|for|while|until|do|done|case|esac|set|local|function)\b`)
	number  = regexp.MustCompile(`(^|[^\w.$&>#{])(0[xX][[:xdigit:]]{1,14}|[1-9]\d{0,14}|0)\b`)
	quoted  = regexp.MustCompile(`"{2,}`)
	message = regexp.MustCompile(`(?i)(raise|throw|error|panic|exception)`)
)

func (l line) numbers() (found []Break) {
	for _, at := range number.FindAllStringSubmatchIndex(l.code, -1) {
		old := l.code[at[4]:at[5]]
		if n, _ := strconv.ParseInt(old, 0, 64); !strings.HasPrefix(l.code[at[5]:], ">") { // 2>&1
			found = append(found, l.edit(at[4], at[5], fmt.Sprint(n+1), fmt.Sprintf("`%s` changed to `%d`", old, n+1), literal))
		}
	}
	return found
}

// strings puts a letter at the start of each string and regular expression.
func (l line) strings() (found []Break) {
	if outer, ok := l.outer(); ok && strings.HasSuffix(outer.code, "(") && message.MatchString(outer.code) {
		return nil // a sound test need not check an error's wording, and here no break could drop the error
	}
	for _, at := range quoted.FindAllStringIndex(l.code, -1) {
		text, score := l.text()[at[0]:at[1]], literal
		// A line that is only a string documents; a struct's tag and a character take no more.
		if strings.HasPrefix(text, `"""`) || strings.HasPrefix(text, "'''") || strings.Contains(text, "\n") ||
			!strings.Contains("\"'`/", text[:1]) || text[0] == '\'' && l.is("go rs c h cc cpp java cs kt") {
			continue
		}
		if message.MatchString(l.code[:at[0]]) || strings.HasSuffix(l.code[:at[0]], "[") {
			score += plumbing
		}
		found = append(found, l.edit(at[0]+1, at[0]+1, "X", fmt.Sprintf("an X put into %.40s", text), score))
	}
	return found
}
