package document

import (
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// maxReparsed bounds the bytes parsed again to place and mend syntax errors.
const maxReparsed = 2 << 20

// parse returns the one document in text, or nil if its syntax is past mending.
func (d *Document) parse(text string) *yaml.Node {
	if json.Valid([]byte(text)) {
		return readJSON(text)
	}
	for i, line := range d.lines {
		if at := strings.IndexFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }); at >= 0 {
			d.report(i+1, "this line holds the control character %U\nhint: remove it, and save the file as plain UTF-8 text", []rune(line[at:])[0])
			return nil
		}
	}
	s := syntax{Document: d, mended: slices.Clone(d.lines)}
	roots, err := parseYAML(text)
	for err != nil {
		if !s.mend(err) {
			return nil
		}
		roots, err = s.try(s.mended)
	}
	if len(roots) == 0 {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: 1}
	}
	if len(roots) > 1 {
		d.report(roots[1].Line, "a second YAML document starts here\nhint: remove the \"---\" above and join the two, or make it a file of its own")
	}
	return roots[0]
}

// parseYAML returns the documents that are not empty.
func parseYAML(text string) (roots []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var n yaml.Node
		if err := decoder.Decode(&n); errors.Is(err, io.EOF) {
			return roots, nil
		} else if err != nil {
			return nil, err
		}
		if root := n.Content[0]; root.Tag != "!!null" {
			roots = append(roots, root)
		}
	}
}

// syntax explains the parser's errors by trying the usual mends. One that works
// becomes the hint, and lets the search for other mistakes go on.
type syntax struct {
	*Document
	mended   []string
	reparsed int
}

func (s *syntax) try(lines []string) ([]*yaml.Node, error) {
	text := strings.Join(lines, "\n")
	s.reparsed += len(text)
	return parseYAML(text)
}

var (
	yamlError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
	// entry splits a line into its dashes and key, its value, and its comment.
	entry = regexp.MustCompile(`^( *(?:- +)*(?:[\w.-]+: +)?)(.*?)(\s+# .*|\s*)$`)
	// listItem is one item between [ and ], which may hold braces with commas.
	listItem = regexp.MustCompile(`"[^"]*"|'[^']*'|(?:\{[^}]*\}|[^,\s])(?:\{[^}]*\}|[^,])*`)
)

// slips are the causes of syntax errors that a line's look gives away.
var slips = []struct {
	line       *regexp.Regexp
	what, hint string
}{
	{regexp.MustCompile(`^[ -]*\t`), "YAML does not allow tabs for indentation", "indent with spaces"},
	{regexp.MustCompile(`^[ -]*(\w+:)?[^\PZ ]`), "this line has a no-break or wide space", "retype it with plain spaces"},
	{regexp.MustCompile(`^[ -]*\w+:[^\s/]`), "the colon has no space after it", `write "key: value"`},
	{regexp.MustCompile("^```"), "this is a Markdown code fence", "remove the lines that start with ```"},
	{regexp.MustCompile(`^ *(//|/\*)`), "this is not how a comment starts", "use #"},
}

// mend reports err, and whether its line could be mended.
func (s *syntax) mend(err error) bool {
	n, what := s.locate(err)
	line := s.mended[n-1]
	if strings.Contains(what, "max depth") {
		s.report(n, tooDeep, maxDepth)
		return false
	}
	if quoted := quoteValue(line); quoted != line && s.reparsed < maxReparsed {
		s.mended[n-1] = quoted
		_, err := s.try(s.mended)
		if next, _ := s.locate(err); err == nil || next > n {
			s.report(n, "YAML takes a character of this value for its own syntax (%s)\nhint: quote it: %s", what, strings.TrimSpace(quoted))
			return true
		}
	}
	// Some slips trip the parser only a line or two later.
	for _, n := range []int{n, n - 1, n - 2} {
		for _, slip := range slips {
			if slip.line.MatchString(s.line(n)) {
				s.report(n, "%s\nhint: %s", slip.what, slip.hint)
				return false
			}
		}
	}
	s.report(n, "not valid YAML: %s\nhint: line it up with its neighbours, close brackets and quotes, and quote text that holds \": \" or starts with a symbol", what)
	return false
}

// locate returns the line and the text of err. The parser names the line where
// the enclosing block began, or none, so this looks for the shortest start of
// the file that fails in the same way.
func (s *syntax) locate(err error) (line int, what string) {
	if err == nil {
		return 0, ""
	}
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ = strconv.Atoi(parts[1])
	line = min(max(line, 1), len(s.mended))
	gaveUp := false
	further := sort.Search(len(s.mended)-line, func(i int) bool {
		if gaveUp = s.reparsed > maxReparsed; gaveUp {
			return true
		}
		_, short := s.try(s.mended[:line+i])
		return short != nil && short.Error() == err.Error()
	})
	if !gaveUp {
		line += further
	}
	return line, parts[2]
}

// quoteValue quotes the value on a line, or the items if it is a list.
func quoteValue(line string) string {
	parts := entry.FindStringSubmatch(line)
	lead, value := parts[1], parts[2]
	quote := func(text string) string {
		text = strings.TrimSpace(text)
		if len(text) > 1 && strings.ContainsAny(text[:1], `"'`) && strings.IndexByte(text[1:], text[0]) == len(text)-2 {
			if text[0] == '\'' || !strings.Contains(text, `\`) {
				return text
			}
			text = text[1 : len(text)-1] // a backslash is safe only in single quotes
		}
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	}
	switch {
	case strings.TrimSpace(lead) == "" || value == "":
		return line
	case strings.HasPrefix(value, "[") && strings.HasSuffix(value, "]"):
		return lead + "[" + listItem.ReplaceAllStringFunc(value[1:len(value)-1], quote) + "]"
	case value[0] == '{', value[0] == '[' && !strings.Contains(value, "]"), value[0] == '"' && strings.Count(value, `"`) == 1:
		return line // quotes would only hide what is wrong inside, or left open
	}
	return lead + quote(value)
}
