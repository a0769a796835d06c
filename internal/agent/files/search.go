package files

import (
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
)

// The bounds of one List and one Search.
const (
	maxEntries = 400
	maxHits    = 100
	hitBytes   = 300
)

// List names the files at or below name. Where they are too many, the deeper
// folders are named in place of what they hold.
func (t *Tree) List(ctx context.Context, name string) (string, error) {
	found, err := t.walk(ctx, name)
	if err != nil {
		return "", err
	}
	if len(found) == 0 {
		return "(no files)", nil
	}
	return outline(found, maxEntries), nil
}

// Survey returns the paths of all the files that [Tree.List] knows of, and a
// list of them like its own, of so many entries at most.
func (t *Tree) Survey(ctx context.Context, entries int) (paths []string, list string) {
	found, _ := t.walk(ctx, ".") // what it has found is still worth having
	for _, f := range found {
		paths = append(paths, f.path)
	}
	return paths, outline(found, entries)
}

func outline(found []entry, most int) string {
	depth := 0
	for _, f := range found {
		depth = max(depth, strings.Count(f.path, "/"))
	}
	entries := fold(found, depth)
	for ; len(entries) > most && depth > 0; depth-- {
		fewer := fold(found, depth-1)
		if len(fewer) == 1 {
			break // only the folder that was asked for would be left
		}
		entries = fewer
	}
	if more := len(entries) - most; more > 0 {
		entries = append(entries[:most], omitted(more, "more entries; use search"))
	}
	return strings.Join(entries, "\n")
}

// fold names the files within depth folders, and counts the rest by folder.
func fold(found []entry, depth int) (entries []string) {
	for i := 0; i < len(found); {
		steps := strings.SplitAfter(found[i].path, "/")
		if len(steps) <= depth+1 {
			entries = append(entries, found[i].path)
			i++
			continue
		}
		dir, first := strings.Join(steps[:depth+1], ""), i
		for i < len(found) && strings.HasPrefix(found[i].path, dir) {
			i++
		}
		entries = append(entries, fmt.Sprintf("%s (%d files)", dir, i-first))
	}
	return entries
}

// Search returns the lines that match pattern in the text files at or below
// name. A pattern that is no regular expression is taken literally.
func (t *Tree) Search(ctx context.Context, pattern, name string) (string, error) {
	var out strings.Builder
	re, err := regexp.Compile(pattern)
	if err != nil {
		fmt.Fprintf(&out, "(searched for the literal text, because of this: %v)\n", err)
		if re, err = regexp.Compile(regexp.QuoteMeta(pattern)); err != nil {
			return "", err
		}
	}
	found, err := t.walk(ctx, name)
	if err != nil {
		return "", err
	}
	hits := 0
	prefix, _ := re.LiteralPrefix() // rules out most files at little cost
	for _, f := range found {
		if err := ctx.Err(); err != nil {
			return "", err
		}
		if f.link {
			continue // its target is searched under its own name, if it may be
		}
		doc, err := t.load(f.path)
		if err != nil || !strings.Contains(doc.text, prefix) {
			continue
		}
		for i, line := range lines(t.redact(doc.text)) {
			if !re.MatchString(line) {
				continue
			}
			if hits++; hits <= maxHits {
				fmt.Fprintf(&out, "%s:%d:%s\n", f.path, i+1, around(line, re.FindStringIndex(line)[0]))
			}
		}
	}
	switch {
	case hits == 0:
		out.WriteString("(no matches)")
	case hits > maxHits:
		out.WriteString(omitted(hits-maxHits, "more matches; narrow the pattern or the path"))
	}
	return out.String(), nil
}

// around cuts a long line down to the part around an offset.
func around(line string, at int) string {
	from := boundary(line, max(0, min(at-hitBytes/3, len(line)-hitBytes)))
	to := boundary(line, min(from+hitBytes, len(line)))
	part := line[from:to]
	if from > 0 {
		part = omitted(from, "bytes") + part
	}
	if to < len(line) {
		part += omitted(len(line)-to, "bytes")
	}
	return part
}

// entry is a regular file or a link.
type entry struct {
	path string
	link bool
}

// walk finds, in order, the entries at or below name that no ignore file
// names. What is asked for by name is not hidden by a .gitignore.
func (t *Tree) walk(ctx context.Context, name string) (found []entry, err error) {
	start, err := t.resolve(name)
	if err != nil {
		return nil, err
	}
	ignored := t.ignorer(".gitignore")
	err = fs.WalkDir(t.root.FS(), start, func(file string, d fs.DirEntry, err error) error {
		switch {
		case err != nil && file == start:
			return explain(name, err)
		case err != nil: // one unreadable folder does not hide the others
		case file != start && (isGit(d.Name()) || t.barred.matches(file, d.IsDir()) || ignored.matches(file, d.IsDir())):
			if d.IsDir() {
				return fs.SkipDir
			}
		case d.Type().IsRegular() || d.Type() == fs.ModeSymlink:
			found = append(found, entry{file, d.Type() == fs.ModeSymlink})
		}
		return ctx.Err()
	})
	return found, err
}
