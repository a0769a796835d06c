package settle

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/tokens"
)

const (
	quoted    = `"[^"]*"|'[^']*'|\x60[^\x60]*\x60`
	modifiers = `(?:(?:export|default|pub(?:\(\w+\))?|public|private|protected|internal|static|final|abstract|async|unsafe|extern|inline|declare|override|open|data|sealed|local)\s+)*`
)

var (
	imports = regexp.MustCompile(`^(#\s*include|import|from|(pub )?use|using|require(_relative)?|export\s+[{*])\s`)
	// imported matches each name that an import binds.
	imported = regexp.MustCompile(`(\w+)\s*(?:,|\}|\)|;|$|\sfrom\b)`)
	declares = regexp.MustCompile(`^` + modifiers + `(?:func|def|defp|fn|fun|function(?: ?\*)?|sub|class|struct|enum|union|interface|trait|type|object|module|mod|macro_rules!)` +
		`(?:\s*\((?:\w+\s+)?\*?(\w+)[^)]*\))?(?:\s+|\s\*)([\w.:$?!]*[\w?!])`)
	returnsStruct = regexp.MustCompile(`\b(struct|enum|union) \w+[ *]+\w+\(`)
	// cases matches a test that its arguments name: TEST(Suite, Name), describe(f.name, test.each(…)('name'.
	cases = regexp.MustCompile(`^[A-Z_]+\([\w, ]+\)|^(describe|context|it|test)\([\w.]+,|^[\w.]+\.each\(.*\)\((` + quoted + `)`)
	// defines matches a function with no keyword, as in C, Java, a class or a shell script.
	defines = regexp.MustCompile(`^(?:[^=(.]*[\s*&])?([\w:~$#-]+)(?:<[^()]*>)?\s*\(`)
	control = regexp.MustCompile(`^(if|for|foreach|while|until|unless|switch|match|select|try|with|do|loop|return|raise|throw|yield|await|go|defer|break|continue|exit)\b`)
	// labels matches a call whose first argument is its name: a test, a route.
	labels  = regexp.MustCompile(`^([\w.@:]+)\s*\(\s*(` + quoted + `)\s*,|^([\w.@]+)\s+(` + quoted + `).*(\bdo|\{)$`)
	asserts = regexp.MustCompile(`^(case\s|default:|when\s|impl\b|(self\.)?assert|expect\(|require\.|test\s|\[\[?\s)`)
	// holder matches the line that opens a list of members, and not of statements.
	holder   = regexp.MustCompile(`^` + modifiers + `(class|struct|enum|interface|trait|impl|object|module|mod|namespace|type|typedef|(import|const|var)\s*\($)|\b(struct|interface)\s*\{$`)
	variable = regexp.MustCompile(`^[^=:;(]*?((?:\w+\s*,\s*)*\w+)[\s\]}?]*(?:\[\w*\]\s*)?(?:=|:|;|<-)`)
	word     = regexp.MustCompile(`\w+`)

	keyed    = regexp.MustCompile(`^(` + quoted + `|[\w.$/@-]+|\([^()]*\))\s*(?::\s|:$|=>|=[^=]|:[^:/])`)
	rowName  = regexp.MustCompile(`^[\w.&]*[{(\[]\s*(?:"?(?i:name|id|key|title|desc)"?\s*[:=]\s*)?(` + quoted + `)\s*[,)}\]]`)
	rowID    = regexp.MustCompile(`^[\w.&]*\{\s*"?(?i:id)"?\s*[:=]\s*(\d+)`)
	itemName = regexp.MustCompile(` ((?:name|id): [^:]*?)(?:$| [\w-]+:)`)
	kindKey  = regexp.MustCompile(`^- (type|kind|method|role|uses):`) // which says what an item is, and not which
	element  = regexp.MustCompile(`^(<[\w:-]+\s+(?:[\w:]*name|id|key|Include)="[^"]*")`)
	created  = regexp.MustCompile(`(?i)^create (?:or replace |unique )?(?:table|view|index|function|type) (?:if not exists )?([\w."]+)`)
	gem      = regexp.MustCompile(`^(gem \S[^\s,]*)`)
	method   = regexp.MustCompile(`^(?:async )?\*?([\w$]+)\([^()]*\)[^(){]* \{`)
	record   = regexp.MustCompile(`^` + modifiers + `(struct|enum) \w`)
	member   = regexp.MustCompile(`^` + modifiers + `(\w+)\s*[:({]`)
	targets  = regexp.MustCompile(`^([\w./-]+(?: [\w./-]+)+):(?:\s|$)`) // of make
	// setting matches the name at the start of a line of data, up to its value or version.
	setting = regexp.MustCompile(`^(.*?\S)(?:\s*[=:,{]|\s*[<>~!+?]=|\s+v?\d+\.\d|\t)`)
)

// names returns what a unit names, or nothing if it is no unit. Statements are
// none, since their order matters and no one has chosen it.
func (in insertion) names(it item) []string {
	var lines []string
	for line := it.head; line < it.end; line++ {
		lines = append(lines, in.code(line))
	}
	head, whole := lines[0], strings.TrimSpace(strings.Join(lines, " "))
	if strings.HasSuffix(whole, ",") || !in.program() {
		if m := targets.FindStringSubmatch(head); m != nil && !in.program() && !in.yaml() && len(lines) > 1 {
			return strings.Fields(m[1])
		}
		return []string{strings.Trim(in.entry(it, head, strings.TrimSuffix(whole, ",")), `"'`)}
	}
	if name := declared(head); name != "" {
		return []string{name}
	}
	if control.MatchString(head) {
		return nil
	}
	if m := labels.FindStringSubmatch(head); m != nil {
		return []string{m[1] + m[3] + " " + strings.Trim(m[2]+m[4], "\"'`")}
	}
	if m := cases.FindStringSubmatch(head); m != nil && strings.Contains(whole, "{") {
		return m[:1]
	}
	if asserts.MatchString(head) {
		return []string{head}
	}
	if m := defines.FindStringSubmatch(head); m != nil && strings.HasSuffix(whole, "}") {
		return m[1:]
	}
	if parent := in.parent(it.head); parent != "" && !holder.MatchString(parent) {
		return nil
	}
	return in.members(lines, whole)
}

// declared returns the name that a line declares with a keyword, if it does.
func declared(code string) string {
	if strings.HasPrefix(code, "export default ") {
		return "export default"
	}
	if m := declares.FindStringSubmatch(code); m != nil && !returnsStruct.MatchString(code) {
		return strings.TrimSpace(m[1] + " " + m[2])
	}
	return ""
}

// declaresTwice reports whether a merged program declares a name at its top level more
// often than either side does, as when only one of the two stood in a conflict.
func declaresTwice(name, merged, theirs, ours string) bool {
	if tokens.KindOf(name) != tokens.Program {
		return false
	}
	count := func(text string) map[string]int {
		names, file := map[string]int{}, tokens.Read(name, text)
		for line := range file.Len() {
			if file.Within(line) == tokens.Code {
				names[declared(file.Line(line))]++
			}
		}
		delete(names, "")
		return names
	}
	inTheirs, inOurs := count(theirs), count(ours)
	for name, n := range count(merged) {
		if n > max(inTheirs[name], inOurs[name]) {
			return true
		}
	}
	return false
}

// entry names a row of a table or a list, or a setting.
func (in insertion) entry(it item, head, whole string) string {
	forms := []*regexp.Regexp{keyed, rowName, rowID, element, created, gem}
	switch {
	case strings.HasSuffix(path.Ext(in.name), "css") && strings.HasSuffix(head, "{"):
		return head
	case declared(head) != "" && !in.yaml() && !keyed.MatchString(whole):
		return declared(head)
	case in.program() && strings.HasSuffix(whole, "}"):
		forms = slices.Insert(forms, 0, method)
	case in.program() && record.MatchString(in.parent(it.head)):
		forms = slices.Insert(forms, 0, member)
	}
	for _, form := range forms {
		if m := form.FindStringSubmatch(whole); m != nil && !strings.HasPrefix(whole, ".PHONY") {
			return m[1]
		}
	}
	if strings.HasPrefix(head, "- ") {
		if m := itemName.FindStringSubmatch(whole); m != nil && !itemName.MatchString(head) && kindKey.MatchString(head) {
			return m[1]
		}
		return head
	}
	if m := setting.FindStringSubmatch(head); m != nil && !in.program() && !strings.ContainsAny(head[:1], `{[<"`) && !strings.HasPrefix(head, ".PHONY") {
		return m[1]
	}
	return whole
}

// members names the imports, fields, constants or variables in a unit.
func (in insertion) members(lines []string, whole string) (names []string) {
	head := lines[0]
	switch isGo := path.Ext(in.name) == ".go"; {
	case isGo && strings.HasSuffix(head, "(") && holder.MatchString(head): // a group
		for _, line := range lines[1 : len(lines)-1] {
			names = append(names, goMember(line)...)
		}
		return names
	case isGo:
		return goMember(head)
	case imports.MatchString(head):
		for _, m := range imported.FindAllStringSubmatch(whole, -1) {
			names = append(names, m[1])
		}
		return append(names, whole)
	}
	if m := variable.FindStringSubmatch(head); m != nil {
		return word.FindAllString(m[1], -1)
	}
	if m := defines.FindStringSubmatch(head); m != nil && strings.HasSuffix(whole, ";") && !strings.HasPrefix(head, m[1]) {
		return m[1:] // a prototype
	}
	if fields := strings.Fields(head); fields[0] == "#define" {
		return word.FindAllString(head, 2)[1:]
	}
	return nil
}

var goNames = regexp.MustCompile(`^(?:(?:import|const|var)\s+)?(?:_\s+)?("[^"]*"|[\w.*]+(?:,\s*\w+)*)`)

func goMember(line string) []string {
	if m := goNames.FindStringSubmatch(line); m != nil {
		return strings.Fields(strings.ReplaceAll(m[1], ",", " "))
	}
	return nil
}

// parent returns the code that opens the block around a line, or "" at the top.
func (in insertion) parent(line int) string {
	for above := line - 1; above >= 0; above-- {
		if code := in.code(above); code != "" && code != "{" && len(in.indent(above)) < len(in.indent(line)) {
			return code
		}
	}
	return ""
}
