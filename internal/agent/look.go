package agent

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"example.com/swarm/internal/agent/files"
	"example.com/swarm/internal/sandbox"
	"example.com/swarm/tasks"
)

// The bounds of a look. A first prompt is never shrunk, and is paid for with
// every reply.
const (
	listEntries = 200
	namedFiles  = 30     // in each list of names
	ownedFiles  = 12     // of a task that owns more, only those that it names are shown
	smallFile   = 8_000  // bytes
	shownBytes  = 24_000 // of owned files, and again of nested guides
)

// guideNames are what a folder's guide may be called. The first that exists counts.
var guideNames = []string{"AGENTS.md", "CLAUDE.md"}

// look is what an agent would otherwise spend its first replies finding out.
type look struct {
	// The same for every task that starts from one commit.
	Root        *document // the guide of the whole repository
	List        string
	Definers    []string // the files that define the check
	Linters     []string
	Network     bool
	Hosts       []string
	Subjects    string // of the latest commits
	OtherGuides []string

	Guides, Owned []document
	Unshown       []string // more of the files that the task owns
}

type document struct{ Path, Text string }

// survey takes the look that every role gets. It also returns the paths of all
// files. What cannot be read is left out: the agent's own tools will say why.
func survey(ctx context.Context, tree *files.Tree) (l look, paths []string) {
	paths, l.List = tree.Survey(ctx, listEntries)
	l.Root = guideIn(tree, ".")
	return l, paths
}

func guideIn(tree *files.Tree, dir string) *document {
	for _, name := range guideNames {
		if text, err := tree.Text(path.Join(dir, name)); err == nil && strings.TrimSpace(text) != "" {
			return &document{path.Join(dir, name), text}
		}
	}
	return nil
}

// lookFor takes the look of a task's own agent.
func (t *Team) lookFor(ctx context.Context, tree *files.Tree, task tasks.Task) look {
	if task.Run != "" { // a command seldom reads its prompt, and a large tree takes time to list
		return look{Root: guideIn(tree, "."), Network: t.Network, Hosts: t.Hosts}
	}
	l, paths := survey(ctx, tree)
	l.Network = t.Network
	l.Hosts = t.Hosts
	if t.Linters != nil {
		l.Linters = t.Linters()
	}
	var owned, touched, guided []string
	for _, name := range paths {
		if task.Owns.Match(name) {
			owned = append(owned, name)
		} else if task.Extends.Match(name) {
			touched = append(touched, name)
		}
		if t.DefinesCheck != nil && t.DefinesCheck(name) {
			l.Definers = append(l.Definers, name)
		}
		if dir := path.Dir(name); dir != "." && slices.Contains(guideNames, path.Base(name)) && !slices.Contains(guided, dir) {
			guided = append(guided, dir)
		}
	}
	l.Definers = outermost(l.Definers)
	l.addGuides(tree, guided, slices.Concat(owned, touched, task.Owns, task.Extends))
	l.addOwned(tree, owned, task.Owns)
	return l
}

// outermost returns the first few paths, from the top of the tree down.
func outermost(paths []string) []string {
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(strings.Count(a, "/"), strings.Count(b, "/")) })
	return paths[:min(len(paths), namedFiles)]
}

// addGuides shows the guides of those folders that hold one of the task's paths,
// which may be globs. It names the others, and those that do not fit.
func (l *look) addGuides(tree *files.Tree, dirs, paths []string) {
	var covering, others []string
	for _, dir := range dirs {
		if slices.ContainsFunc(paths, func(name string) bool { return strings.HasPrefix(name+"/", dir+"/") }) {
			covering = append(covering, dir)
		} else {
			others = append(others, dir)
		}
	}
	covering, room := outermost(covering), shownBytes
	for i, dir := range slices.Concat(covering, outermost(others)) {
		switch guide := guideIn(tree, dir); {
		case guide == nil:
		case i < len(covering) && len(guide.Text) <= room:
			l.Guides, room = append(l.Guides, *guide), room-len(guide.Text)
		default:
			l.OtherGuides = append(l.OtherGuides, guide.Path)
		}
	}
}

// addOwned shows the small files among those that a task owns, and names the rest.
func (l *look) addOwned(tree *files.Tree, owned []string, globs tasks.Globs) {
	room := shownBytes
	for _, name := range owned {
		if len(owned) <= ownedFiles || slices.Contains(globs, name) {
			if text, err := tree.Text(name); err == nil && len(text) <= min(smallFile, room) {
				text, _ = tree.Read(name, 0, 0) // so that what it hides cannot be written back
				l.Owned, room = append(l.Owned, document{name, text}), room-len(text)
				continue
			}
		}
		if len(owned) <= namedFiles {
			l.Unshown = append(l.Unshown, name)
		}
	}
}

// subjects returns those of the latest commits that people made. The subjects of
// swarm's own may be goals, which follow no convention.
func (t *Team) subjects(ctx context.Context) string {
	const script = "git log -n 10 --no-merges --invert-grep --grep='^Swarm-' --format='- %s' 2>/dev/null"
	if ran, err := t.Box.Run(ctx, sandbox.Command{Script: script, Timeout: t.Limits.Command}); err == nil && ran.OK() {
		return t.redact(ran.Output)
	}
	return ""
}
