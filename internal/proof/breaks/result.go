package breaks

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	returns = regexp.MustCompile(`\breturn +|(?:\)|\w) => +|\blambda\b[^:]*: +`)
	empty   = regexp.MustCompile(`^(nil|None|null|undefined|NULL|0|true|false|True|False|err|"")?$`)
	rustEnd = regexp.MustCompile(`^(.*\bfn .*-> .*\{ )[^;]* \}$`)
)

// result makes a function return nothing of use.
func (l line) result() []Break {
	from, ok := l.resultAt()
	if !ok {
		return nil
	}
	stops := ";,"
	if l.is(python) && strings.Contains(l.code, "return ") {
		stops = ";"
	}
	n, balanced := scan(l.code[from:], stops)
	value := strings.TrimRight(l.text()[from:from+n], " ")
	if !balanced && l.is(python+" "+javaScript) && strings.HasSuffix(l.code[:from], "return ") {
		// The value goes on for lines, and so stays where it is.
		with := "undefined && "
		if l.is(python) {
			with = "None and "
		}
		return []Break{l.edit(from, from, with, "nothing returned", returned)}
	}
	if !balanced || empty.MatchString(value) || value[0] == '{' && !strings.HasSuffix(l.code[:from], "return ") || goesOn.MatchString(l.code[from:from+n]) {
		return nil
	}
	var with string
	switch {
	case l.is("go"):
		kind, ok := l.goResult()
		if !ok {
			return nil
		}
		// The value is still worked out, or its variables and imports would be unused.
		return []Break{l.edit(from, from+len(value), fmt.Sprintf("func(%s) (zero %[1]s) { return }(%s)", kind, value), "a zero value returned", returned)}
	case l.is(python):
		with = "None"
	case l.is(javaScript):
		with = "undefined"
	case l.is("rs"):
		with = "Default::default()"
	case l.is("rb lua"):
		with = "nil"
	case l.is("java kt cs php dart groovy scala"):
		with = "null"
	case l.is(shell):
		return nil
	default:
		with = "0"
	}
	return []Break{l.edit(from, from+len(value), with, "`"+with+"` returned", returned)}
}

// resultAt finds where a value starts that a function returns.
func (l line) resultAt() (from int, ok bool) {
	if at := returns.FindStringIndex(l.code); at != nil {
		return at[1], true
	}
	if !l.is("rs rb") {
		return 0, false
	}
	if m := rustEnd.FindStringSubmatch(l.code); m != nil {
		return len(m[1]), true
	}
	// In these the last expression of a function is its value.
	outer, _ := l.outer()
	next, _ := l.near(1, anyLine)
	return 0, function.MatchString(outer.code) && (next.code == "}" || next.code == "end") && next.indent() == outer.indent() &&
		l.code != "end" && !strings.HasSuffix(l.code, ";")
}

var goSignature = regexp.MustCompile(`\bfunc\b.*?\) (?:\((?:\w+ )?([^,()]+)[^()]*\)|([^ (){]+(?:\{\})?)) \{( |$)`)

// goResult returns the type of the first result of the function around the line.
func (l line) goResult() (kind string, ok bool) {
	for at, more := l, true; more; at, more = at.outer() {
		if m := goSignature.FindStringSubmatch(at.code); m != nil {
			return m[1] + m[2], true
		}
	}
	return "", false
}
