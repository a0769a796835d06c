package detect

import (
	"slices"
	"strings"

	"example.com/swarm/internal/tokens"
)

// setupScript is a setup.py, as its words, symbols and string literals. It is
// read and never run, so only what is written out, or is a variable that holds
// something written out, can be seen.
type setupScript []piece

type piece struct {
	text     string // without its quotes, for a string
	isString bool
}

func (p piece) is(symbols ...string) bool { return !p.isString && slices.Contains(symbols, p.text) }

func parseSetupScript(text string) (script setupScript) {
	source := tokens.Read("setup.py", text)
	for token, ok := source.Next(0, len(text)); ok; {
		end := token.End()
		switch token.Class {
		case tokens.Code:
			script = append(script, piece{text: token.Text})
		case tokens.String:
			for end < len(text) && source.ClassAt(end) == tokens.String {
				end++
			}
			script = append(script, piece{text: unquote(text[token.At:end]), isString: true})
		case tokens.Comment:
		}
		token, ok = source.Next(end, len(text))
	}
	return script
}

func unquote(literal string) string { return strings.Trim(literal, literal[:1]) }

// at returns an empty piece for an index past either end.
func (s setupScript) at(i int) piece {
	if i < 0 || i >= len(s) {
		return piece{}
	}
	return s[i]
}

// expression returns the start of the script up to the end of one operand: a
// string, a name, a call, or something in brackets.
func (s setupScript) expression() setupScript {
	depth := 0
	for i, p := range s {
		if p.is("(", "[", "{") {
			depth++
		} else if p.is(")", "]", "}") {
			depth--
		}
		if depth <= 0 && !s.at(i+1).is("(") {
			return s[:i+1]
		}
	}
	return s
}

// value returns what is given for a keyword argument, a key or a variable, and
// the variable through which it was given, if any.
func (s setupScript) value(name string) (value setupScript, variable string) {
	variable = name
	for range 2 { // The second round looks up the variable that the first has found.
		next := variable
		for i, p := range s {
			if p.text != variable || !s.at(i+1).is("=", ":") {
				continue
			}
			value = s[i+2:].expression()
			if len(value) != 1 || value[0].isString {
				return value, variable
			}
			next = value[0].text
		}
		variable = next
	}
	return value, variable
}

// requirements returns the strings of a list, given as such or by a variable.
func (s setupScript) requirements(list setupScript) (found []string) {
	if len(list) == 1 && !list[0].isString {
		list, _ = s.value(list[0].text)
	}
	if !list.at(0).is("[", "(") && !list.at(0).isString {
		return nil // The strings in a call, such as read("test.txt"), are not requirements.
	}
	for i, p := range list {
		if p.isString && (i <= 1 || list[i-1].is(",")) {
			found = append(found, p.text)
		}
	}
	return found
}

// extras returns the entries of extras_require.
func (s setupScript) extras() requirementSets {
	extras := requirementSets{}
	table, variable := s.value("extras_require")
	for i, p := range table {
		if table.at(i-1).is("{", "(", ",") && table.at(i+1).is(":", "=") {
			extras[p.text] = s.requirements(table[i+2:].expression())
		}
	}
	for i, p := range s { // An entry may be added later, as in extras["test"] = [...].
		if p.text == variable && s.at(i+1).is("[") && s.at(i+2).isString && s.at(i+4).is("=") {
			extras[s[i+2].text] = s.requirements(s[i+5:].expression())
		}
	}
	return extras
}
