package results

import (
	"embed"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// folder holds the hooks and what they write. A worktree's .git is its own, is
// passed over by every tool, and is made anew for each use.
const folder = ".git/swarm-results"

//go:embed hooks
var hooks embed.FS

// Prologue goes before a command, on the same line. It only adds to variables,
// and starts no process. With -test.v, unlike -v or -json, no go command but go
// test changes its output.
const Prologue = `swarm_results="$PWD/` + folder + `"; echo "$PWD" >"$swarm_results/root"; export` +
	` GOFLAGS="${GOFLAGS:+$GOFLAGS }-test.v=true"` +
	` PYTEST_ADDOPTS="${PYTEST_ADDOPTS:+$PYTEST_ADDOPTS }-rfEp"` +
	` PYTHONPATH="$swarm_results${PYTHONPATH:+:$PYTHONPATH}"` +
	` NODE_OPTIONS="${NODE_OPTIONS:+$NODE_OPTIONS }--require \"$swarm_results/hook.cjs\""; `

// MaxOutput is how much of a command's output, or of one report, is read.
const MaxOutput = 64 << 20

// Request is a worktree that is ready for a command that starts with [Prologue].
type Request struct {
	tree  *os.Root
	began time.Time
	trims bool // the command may print only a part of what its runner does
}

var trimming = regexp.MustCompile(`\|\s*(head|tail)\b`)

// Ask puts the hooks into the worktree at dir, for a command. The caller closes
// the request.
func Ask(dir, command string) (*Request, error) {
	tree, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	err = tree.MkdirAll(folder, 0o755)
	for _, name := range []string{"hook.cjs", "sitecustomize.py"} {
		if err == nil {
			text, _ := hooks.ReadFile("hooks/" + name)
			err = tree.WriteFile(path.Join(folder, name), text, 0o644)
		}
	}
	if err != nil {
		_ = tree.Close()
		return nil, err
	}
	const coarse = 2 * time.Second // a file system's clock
	return &Request{tree, time.Now().Add(-coarse), trimming.MatchString(command)}, nil
}

// Close lets go of the worktree.
func (q *Request) Close() error { return q.tree.Close() }

// Read returns the results of the command, and its output without what was
// printed only because swarm asked. Files that are tracked are no reports.
func (q *Request) Read(output string, tracked func(name string) bool) (r Results, shown string) {
	r = Results{}
	// Each worktree has another path, which must not get into a test's name.
	root := strings.TrimSpace(q.file(path.Join(folder, "root")))
	relative := func(text string) string {
		if len(root) < 2 {
			return text
		}
		return strings.ReplaceAll(text, root+"/", "")
	}
	shown = r.readOutput(relative(output))
	if q.trims || len(output) > MaxOutput-1<<10 {
		clear(r) // any number of names may have been cut out
	}
	reports, _ := fs.Glob(q.tree.FS(), folder+"/*.json*")
	for _, name := range reports {
		if runner, _, _ := strings.Cut(path.Base(name), "-"); path.Ext(name) == ".json" {
			r.readJest(runner, relative(q.file(name)))
		} else {
			r.readHook(runner, relative(q.file(name)))
		}
	}
	if r.Basis() != "name" {
		for _, name := range q.newXML() {
			if !tracked(name) {
				r.readJUnit(relative(q.file(name)))
			}
		}
	}
	if !r.has(junit) {
		r.readCounts(shown)
	}
	return r, shown
}

// file returns a plain file of the worktree, or nothing.
func (q *Request) file(name string) string {
	f, err := q.tree.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return ""
	}
	defer f.Close()
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := io.ReadAll(io.LimitReader(f, MaxOutput))
	return string(text)
}

// newXML lists the XML files that the command may have written.
func (q *Request) newXML() (names []string) {
	_ = fs.WalkDir(q.tree.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() && slices.Contains([]string{".git", "node_modules", ".venv", "vendor", "test-classes", "resources"}, entry.Name()) {
			return fs.SkipDir
		}
		if path.Ext(name) == ".xml" {
			if info, err := entry.Info(); err == nil && info.ModTime().After(q.began) {
				names = append(names, name)
			}
		}
		return nil
	})
	return names
}
