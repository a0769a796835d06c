package report

import (
	"fmt"
	"strconv"
	"strings"

	"example.com/swarm/internal/view/words"
)

// Diff is a change as a page shows it: a list of its files, and then its lines.
type Diff struct {
	Files []File
	Lines []DiffLine // The encoded content of binary files is left out.
}

// File is one file of a [Diff].
type File struct {
	Name             string
	Created, Deleted bool
	Binary           bool
	Added, Removed   int // lines
}

// DiffLine is one line of a [Diff].
type DiffLine struct {
	Kind words.DiffLine
	Text string
}

// ReadDiff reads a patch that git has written without looking for renames.
func ReadDiff(patch string) *Diff {
	d := new(Diff)
	file := new(File) // A note may come before the first file.
	for kind, line := range words.Diff(patch) {
		switch {
		case kind == words.Added:
			file.Added++
		case kind == words.Removed:
			file.Removed++
		case kind != words.Header:
		case strings.HasPrefix(line, "diff --git "):
			d.Files = append(d.Files, File{Name: fileName(line)})
			file = &d.Files[len(d.Files)-1]
		case file.Binary:
			continue
		case strings.HasPrefix(line, "new file mode "):
			file.Created = true
		case strings.HasPrefix(line, "deleted file mode "):
			file.Deleted = true
		case line == "GIT binary patch":
			file.Binary = true
			line = "Its content is binary, and is not shown."
		}
		d.Lines = append(d.Lines, DiffLine{Kind: kind, Text: line})
	}
	return d
}

// fileName reads the line "diff --git a/NAME b/NAME", in which both names are the same and may be quoted.
func fileName(line string) string {
	names := strings.TrimPrefix(line, "diff --git ")
	name := names[:len(names)/2]
	if unquoted, err := strconv.Unquote(name); err == nil {
		name = unquoted
	}
	return words.Line(strings.TrimPrefix(name, "a/"), 500)
}

// Summary gives "3 files, 1 deleted".
func (d *Diff) Summary() string {
	deleted := 0
	for _, f := range d.Files {
		if f.Deleted {
			deleted++
		}
	}
	if deleted == 0 {
		return words.Count(len(d.Files), "file")
	}
	return fmt.Sprintf("%s, %d deleted", words.Count(len(d.Files), "file"), deleted)
}
