package document

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Value is one part of a document. The zero Value stands for a key that is
// not there: its methods return zero values and report nothing.
type Value struct {
	Key string // the key that it is under, or that its list is under

	doc  *Document
	node *yaml.Node
	line int
}

func (d *Document) value(key string, n *yaml.Node) Value {
	return Value{Key: key, doc: d, node: n, line: n.Line}
}

// Present reports whether the value was written, as other than null.
func (v Value) Present() bool {
	return v.node != nil && v.node.Tag != "!!null"
}

// IsMapping reports whether the value has keys.
func (v Value) IsMapping() bool { return v.node != nil && v.node.Kind == yaml.MappingNode }

// IsList reports whether the value was written as a list.
func (v Value) IsList() bool { return v.node != nil && v.node.Kind == yaml.SequenceNode }

// IsIn reports whether the value is part of a document.
func (v Value) IsIn(d *Document) bool { return v.doc == d }

// Line is where the value starts.
func (v Value) Line() int { return v.line }

// Errorf reports a mistake on the value's line. The text may end in "\nhint: …".
func (v Value) Errorf(format string, args ...any) {
	if v.doc != nil {
		v.doc.report(v.line, format, args...)
	}
}

// Hide keeps the value out of every message, source lines included.
func (v Value) Hide() {
	if v.node != nil && len(v.node.Value) >= minSecret && !v.doc.more {
		v.doc.secrets = append(v.doc.secrets, v.node.Value)
	}
}

// Comment returns the comment that ends unquoted text, with its "#".
func (v Value) Comment() string {
	if v.node == nil || v.node.Style != 0 {
		return ""
	}
	return v.node.LineComment
}

func (v Value) is(kind yaml.Kind) bool {
	switch {
	case v.node.Kind == kind:
		return true
	case kind == yaml.MappingNode:
		v.Errorf("%s needs keys and values\nhint: write \"key: value\" lines, indented and with no dash, or {key: value}", v.Key)
	case v.IsList():
		v.Errorf("%s needs a single value, not a list\nhint: quote text that starts with [, and join commands with &&", v.Key)
	default:
		v.Errorf("%s needs a single value, not keys\nhint: quote text that holds \": \" or starts with {", v.Key)
	}
	return false
}

// checkTag reports an unquoted "!", which YAML would drop along with the word it starts.
func (v Value) checkTag() bool {
	n := v.node
	tagged := n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!")
	if n.Style&yaml.TaggedStyle == 0 && n.Column <= maxShown {
		// A lone "!" leaves no trace but in the source.
		tagged = strings.HasSuffix(Shorten(v.doc.line(n.Line), n.Column), "!…")
	}
	if tagged {
		v.Errorf("YAML takes a leading ! for a tag\nhint: quote the value, as in \"!docs/**\"")
	}
	return !tagged
}

// Text returns the value as it was typed, without the space around it.
func (v Value) Text() string {
	text, _ := v.Scalar()
	return text
}

// Scalar is Text, and also reports whether there is a value and it is text.
func (v Value) Scalar() (text string, ok bool) {
	if v.node == nil || !v.is(yaml.ScalarNode) || !v.checkTag() {
		return "", false
	}
	if strings.ContainsRune(v.node.Value, 0) {
		v.Errorf("%s holds a NUL character\nhint: remove it, or use single quotes to keep a backslash", v.Key)
		return "", false
	}
	return strings.TrimSpace(v.node.Value), true
}

// OneOf returns the choice that the value names, in any letter case.
func (v Value) OneOf(choices ...string) string {
	text, ok := v.Scalar()
	if choice := strings.ToLower(text); !ok || slices.Contains(choices, choice) {
		return choice
	}
	v.Errorf("%s cannot be %q\nhint: write %s", v.Key, text, strings.Join(choices, " or "))
	return ""
}

// Bool reads true or false, and YAML's older words for them.
func (v Value) Bool() bool {
	if text := strings.ToLower(v.Text()); slices.Contains([]string{"yes", "on", "no", "off"}, text) {
		return text == "yes" || text == "on"
	}
	return v.OneOf("true", "false") == "true"
}

// Number reads a number from low to high.
func (v Value) Number(low, high float64) float64 {
	text, ok := v.Scalar()
	if !ok {
		return 0
	}
	n, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(n):
		v.Errorf("%s needs a number, not %q\nhint: write digits with no unit or comma, as in 1500 or 2.5", v.Key, text)
	case n < low || n > high:
		v.Errorf("%s cannot be %s\nhint: write a number from %s to %s, or leave the key out", v.Key, text,
			strconv.FormatFloat(low, 'f', -1, 64), strconv.FormatFloat(high, 'f', -1, 64))
	default:
		return n
	}
	return 0
}

// Count reads a whole number from 1 to high.
func (v Value) Count(high float64) int {
	n := v.Number(1, high)
	if n != math.Trunc(n) {
		v.Errorf("%s needs a whole number, not %s\nhint: write only digits", v.Key, v.Text())
	}
	return int(n)
}

var (
	withUnit  = regexp.MustCompile(`^(?i)([1-9]\d{0,5}) ?([KMG])(i?)B$`)
	unitPower = map[string]float64{"K": 1, "M": 2, "G": 3}
)

// Size reads a number of bytes from 1 to high, which may have a unit such as MiB.
func (v Value) Size(high float64) int {
	if v.Present() && !v.IsList() && !v.IsMapping() {
		if m := withUnit.FindStringSubmatch(v.Text()); m != nil {
			n, _ := strconv.ParseFloat(m[1], 64)
			step := 1000.0
			if m[3] != "" {
				step = 1024
			}
			return int(min(high, n*math.Pow(step, unitPower[strings.ToUpper(m[2])])))
		}
	}
	return v.Count(high)
}

var longUnit = regexp.MustCompile(`(h)(?:ou)?rs?|(m)in(?:ute)?s?|(s)ec(?:ond)?s?|\s+`)

// Duration reads a length of time such as 90s, 1h30m or "20 minutes".
func (v Value) Duration(high time.Duration) time.Duration {
	text, ok := v.Scalar()
	if !ok {
		return 0
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = time.ParseDuration(longUnit.ReplaceAllString(strings.ToLower(text), "$1$2$3"))
	}
	if err != nil || d <= 0 || d > high {
		v.Errorf("%s needs a time with a unit, above zero and up to %.0fh, not %q\nhint: write it as 90s, 20m or 1h30m", v.Key, high.Hours(), text)
		return 0
	}
	return d
}

// List returns the items of a list. Any other value is a list of one.
func (v Value) List() []Value {
	if !v.Present() {
		return nil
	}
	if !v.IsList() {
		return []Value{v}
	}
	items := make([]Value, len(v.node.Content))
	for i, n := range v.node.Content {
		items[i] = v.doc.value(v.Key, n)
	}
	return items
}
