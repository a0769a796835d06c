package parts

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/internal/tokens"
)

var (
	zigTest    = regexp.MustCompile(`(?m)^test\b[^\n]*\{`)
	vitestTest = regexp.MustCompile(`(?m)^if \(import\.meta\.vitest\) *\{`)
)

// Tests returns the tests inside a source file. Those are Rust's test items and doc
// tests, Zig's test blocks, and vitest's in-source tests.
func Tests(name, text string) File {
	switch path.Ext(name) {
	case ".rs":
		return rustTests(name, text)
	case ".zig":
		return atTheEnd(Blocks(name, text, zigTest))
	case ".js", ".jsx", ".mjs", ".ts", ".tsx", ".mts":
		return atTheEnd(Blocks(name, text, vitestTest))
	}
	return File{Text: text}
}

// atTheEnd lets new parts be inserted at the end of the file.
func atTheEnd(f File) File {
	f.slots = map[string]int{"end": len(strings.TrimRight(f.Text, space))}
	for i := range f.Parts {
		f.Parts[i].home = "end"
	}
	return f
}

var (
	// testAttribute matches, without white space, an attribute that makes an item a test or only for tests.
	testAttribute = regexp.MustCompile(`^#!?\[(cfg\((all\((.*,)?)?test[,)]|` +
		`(\w+::)*(test|bench|rstest|test_case|proptest|quickcheck|\w+_test)[(\]])`)
	// itemHead matches the kind and the name of an item.
	itemHead = regexp.MustCompile(`\b(const fn|fn|mod|struct|enum|union|trait|type|const|static|macro_rules!)\s+(\w+)`)
	// endsAtSemicolon matches the items in which braces are part of a value or a path.
	endsAtSemicolon = regexp.MustCompile(`^(pub(\([^)]*\))?\s+)?(use\s|(const|static)\s+(mut\s+)?\w+\s*:)`)
	// holdsItems matches the head of a block in which there are more items.
	holdsItems = regexp.MustCompile(`^(pub(\([^)]*\))?\s+)?(unsafe\s+)?(mod|impl|trait)\b|^[\w:]+!\s*$|^(if|else)\b`)
)

// rustFile is a Rust file that is being split into items.
type rustFile struct {
	File
	source *tokens.Source
	items  []Part // These are the items that are not tests, in the order in which they start.
}

func rustTests(name, text string) File {
	r := rustFile{File: File{Text: text, slots: map[string]int{}}, source: tokens.Read(name, text)}
	r.readItems("", 0, len(text))
	r.readDocTests()
	slices.SortFunc(r.Parts, func(a, b Part) int { return cmp.Compare(a.From, b.From) })
	return r.File
}

// nextCode returns the offset of the first byte of code in [from, to), or to.
func (r *rustFile) nextCode(from, to int) int {
	for from < to && (r.source.ClassAt(from) == tokens.Comment || r.Text[from] <= ' ') {
		from++
	}
	return min(from, to)
}

// slotBefore notes that parts with this home go after the text that is before an offset.
func (r *rustFile) slotBefore(home string, at int) {
	r.slots[home] = len(strings.TrimRight(r.Text[:at], space))
}

// readItems reads the items in [from, to), which is the body of the item called scope.
func (r *rustFile) readItems(scope string, from, to int) {
	r.slotBefore("end of "+scope, to)
	for start := r.nextCode(from, to); start < to; {
		at := start
		isTest := false
		for at < to && r.Text[at] == '#' {
			end := closing(r.source, at)
			attribute := strings.Join(strings.Fields(r.Text[at:end]), "")
			isTest = isTest || testAttribute.MatchString(attribute)
			at = r.nextCode(end, to)
			if !strings.HasPrefix(attribute, "#!") {
				continue
			}
			// An inner attribute is about all of the scope, and not about the next item.
			if isTest {
				r.add(Part{Key: "all of " + scope, From: start, To: to})
				return
			}
			start = at
		}
		body, end := r.itemEnd(at, to)
		head := r.Text[at:body]
		key := scope + "/" + cmp.Or(itemHead.FindString(head), strings.Join(strings.Fields(head), " "))
		if isTest {
			r.add(Part{Key: key, From: start, To: end, home: "end of " + scope})
		} else {
			r.items = append(r.items, Part{Key: key, From: start, To: end})
			r.slotBefore("docs of "+key, start)
			const deepest = 32
			if body+1 < end && holdsItems.MatchString(head) && strings.Count(scope, "/") < deepest {
				r.readItems(key, body+1, end-1)
			}
		}
		start = r.nextCode(end, to)
	}
}

// itemEnd returns the offset at which an item's head ends, and the offset after the item.
func (r *rustFile) itemEnd(from, to int) (body, end int) {
	isValue := endsAtSemicolon.MatchString(r.Text[from:min(to, from+200)])
	for at := from; at < to; at++ {
		switch c := r.Text[at]; {
		case r.source.ClassAt(at) != tokens.Code:
		case c == ';':
			return at, at + 1
		case c == '{' && !isValue:
			return at, min(to, closing(r.source, at))
		case c == '{' || c == '(' || c == '[':
			at = closing(r.source, at) - 1
		}
	}
	return to, to
}

var (
	docLine = regexp.MustCompile("^\\s*//([/!])\\s*(?:(```+|~~~+)(.*))?")
	// rustInfo matches the words after a fence with which rustdoc still takes the block for a test.
	rustInfo = regexp.MustCompile(`^([\s,]|rust|no_run|should_panic|compile_fail|edition\d+|E\d+|` +
		`test_harness|standalone_crate)*$`)
)

// readDocTests adds the examples in doc comments that rustdoc runs.
func (r *rustFile) readDocTests() {
	r.slots["docs of the file"] = 0
	tests := slices.Clone(r.Parts)
	opening := -1 // It is the line that opened the block that is being read.
	isTest := false
	for n := range r.source.Len() {
		match := docLine.FindStringSubmatch(r.source.Line(n))
		switch {
		case match == nil || r.source.Within(n) != tokens.Code:
			opening = -1
		case match[2] == "":
		case opening < 0:
			opening = n
			isTest = rustInfo.MatchString(match[3])
		default:
			from := r.source.Start(opening)
			to := r.source.Start(n + 1)
			opening = -1
			inTest := slices.ContainsFunc(tests, func(p Part) bool { return p.From < to && from < p.To })
			if isTest && !inTest {
				home := "docs of " + r.documented(from, match[1] == "!")
				r.add(Part{Key: home, From: from, To: to, home: home})
			}
		}
	}
}

// documented returns the key of the item that a doc comment at an offset is about.
func (r *rustFile) documented(at int, isInner bool) string {
	next, _ := slices.BinarySearchFunc(r.items, at, func(p Part, at int) int { return cmp.Compare(p.From, at) })
	switch {
	case isInner:
		return "the file"
	case next > 0 && at < r.items[next-1].To && (next == len(r.items) || r.items[next].From >= r.items[next-1].To):
		return r.items[next-1].Key // The comment is on a field, or among the item's attributes.
	case next < len(r.items):
		return r.items[next].Key
	}
	return "nothing"
}
