package files

import (
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// ignorer applies the ignore files of one name, in git's syntax. It reads each
// of them once.
type ignorer struct {
	tree  *Tree
	name  string
	rules map[string][]rule // by folder
}

// rule is one line of an ignore file.
type rule struct {
	glob    string // from the ignore file's folder
	negated bool
	dirOnly bool
}

func (t *Tree) ignorer(name string) *ignorer {
	return &ignorer{tree: t, name: name, rules: map[string][]rule{}}
}

// matches reports whether the rules name file itself. The nearest ignore file
// with a rule for it decides, by the last such rule.
func (g *ignorer) matches(file string, isDir bool) bool {
	for dir := file; dir != "."; {
		dir = path.Dir(dir)
		rel := strings.TrimPrefix(file, dir+"/")
		for _, r := range slices.Backward(g.in(dir)) {
			if (isDir || !r.dirOnly) && doublestar.MatchUnvalidated(r.glob, rel) {
				return !r.negated
			}
		}
	}
	return false
}

// covers reports whether the rules name file or a folder above it.
func (g *ignorer) covers(file string, isDir bool) bool {
	return file != "." && (g.matches(file, isDir) || g.covers(path.Dir(file), true))
}

func (g *ignorer) in(dir string) []rule {
	rules, known := g.rules[dir]
	if !known {
		// As in git, an ignore file that cannot be read has no rules.
		doc, _ := g.tree.load(path.Join(dir, g.name))
		for _, line := range lines(doc.text) {
			if r, ok := parseRule(line); ok {
				rules = append(rules, r)
			}
		}
		g.rules[dir] = rules
	}
	return rules
}

// literalBraces quotes what is special to doublestar but not to git.
var literalBraces = strings.NewReplacer(`\\`, `\\`, `\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`)

func parseRule(line string) (r rule, ok bool) {
	glob := strings.TrimRight(line, " ")
	if strings.HasSuffix(glob, `\`) && glob != line {
		glob += " "
	}
	if glob == "" || glob[0] == '#' {
		return r, false
	}
	glob, r.negated = strings.CutPrefix(glob, "!")
	glob, r.dirOnly = strings.CutSuffix(glob, "/")
	if !strings.Contains(glob, "/") {
		glob = "**/" + glob
	}
	if strings.HasSuffix(glob, "/**") {
		glob += "/*" // what is in the folder, but not the folder
	}
	r.glob = literalBraces.Replace(strings.TrimPrefix(glob, "/"))
	return r, doublestar.ValidatePattern(r.glob)
}
