package gitops

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

const attributesFile = ".gitattributes"

var lockFile = regexp.MustCompile(`(^|/)(go\.sum|go\.work\.sum|npm-shrinkwrap\.json|Package\.resolved|[^/]*[-.]lock(b|file|\.json|\.yaml|\.hcl)?)$`)

// attributes reads what one commit's .gitattributes say of linguist-generated.
// Asking git would cost an index and a process for every change.
type attributes struct {
	store  *Store
	commit Hash
	marks  map[string][]mark // by folder
}

type mark struct {
	pattern   string
	generated bool
}

func (s *Store) attributesOf(commit Hash) *attributes {
	return &attributes{s, commit, map[string][]mark{}}
}

// generated reports whether a file is a lock file, or is marked as generated.
func (a *attributes) generated(name string) (bool, error) {
	for dir := path.Dir(name); ; dir = path.Dir(dir) {
		marks, err := a.in(dir)
		if err != nil {
			return false, err
		}
		for _, m := range slices.Backward(marks) {
			if doublestar.MatchUnvalidated(m.pattern, strings.TrimPrefix(name, dir+"/")) {
				return m.generated, nil
			}
		}
		if dir == "." {
			return lockFile.MatchString(name), nil
		}
	}
}

var generatedMark = regexp.MustCompile(`(?m)^[ \t]*("[^"\n]+"|[^#\s]\S*)[^\n]*[ \t]([-!]?)linguist-generated(=false)?(?:=true)?(?:[ \t\r]|$)`)

func (a *attributes) in(dir string) ([]mark, error) {
	if marks, ok := a.marks[dir]; ok {
		return marks, nil
	}
	f, err := a.store.file(a.commit, path.Join(dir, attributesFile))
	if err != nil {
		return nil, err
	}
	text, _, err := a.store.text(f)
	var marks []mark
	for _, m := range generatedMark.FindAllStringSubmatch(text, -1) {
		pattern := strings.NewReplacer("{", `\{`, "}", `\}`).Replace(strings.Trim(m[1], `"`))
		if !strings.Contains(pattern, "/") {
			pattern = "**/" + pattern
		}
		marks = append(marks, mark{strings.TrimPrefix(pattern, "/"), m[2]+m[3] == ""})
	}
	a.marks[dir] = marks
	return marks, err
}
