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
	"sync"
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

// Request is a worktree that is ready for a command that starts with [Prologue].
type Request struct {
	tree   *os.Root
	began  time.Time
	trims  bool          // the command may print only a part of what its runner does
	root   func() string // the worktree's path as the command sees it, once the command has started
	output *output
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
	q := &Request{tree: tree, began: time.Now().Add(-coarse), trims: trimming.MatchString(command)}
	q.root = sync.OnceValue(q.readRoot)
	return q, nil
}

// Close lets go of the worktree.
func (q *Request) Close() error { return q.tree.Close() }

// Filter returns the writer for the command's output, which is to be closed before
// [Request.Read]. It writes to shown all but what was printed only because swarm asked.
func (q *Request) Filter(shown io.Writer) io.WriteCloser {
	q.output = newOutput(shown, q.relative)
	return q.output
}

// Read returns the results of the command. Files that are tracked are no reports.
// The names in reports pass through redact, as the output has.
func (q *Request) Read(tracked func(name string) bool, redact func(string) string) Results {
	if q.output == nil {
		return Results{} // The command never started.
	}
	r := q.output.named()
	if q.trims {
		clear(r) // Any number of names may have been cut out.
	}
	// A report is more exact than the text that was printed about the same test.
	prefer := func(reported Results) {
		for t, tally := range reported {
			t.File = redact(q.relative(t.File))
			t.Suite = redact(q.relative(t.Suite))
			t.Name = redact(q.relative(t.Name))
			r[t] = tally
		}
	}
	prefer(q.hookReports())
	prefer(q.junitReports(r.Basis() == "name", tracked))
	if !r.has(junit) {
		q.output.counts.addTo(r)
	}
	return r
}

// hookReports reads what the hooks wrote, or had a runner write.
func (q *Request) hookReports() Results {
	r := Results{}
	names, _ := fs.Glob(q.tree.FS(), folder+"/*.json*")
	for _, name := range names {
		runner, _, _ := strings.Cut(path.Base(name), "-")
		q.readFile(name, func(report io.Reader) {
			if path.Ext(name) == ".json" {
				r.readJest(runner, report)
			} else {
				r.readHook(runner, report)
			}
		})
	}
	return r
}

// jvmReport matches the files in which Maven and Gradle report on a class.
var jvmReport = regexp.MustCompile(`(^|/)(surefire-reports|failsafe-reports|test-results/[^/]+)/TEST-[^/]+$`)

// junitReports reads the XML that the command wrote. If tests have been named already,
// a report may only repeat them, unless it is of a runner that names them nowhere else.
func (q *Request) junitReports(named bool, tracked func(name string) bool) Results {
	r := Results{}
	if named && !q.hasJVMBuild() {
		return r
	}
	for _, name := range q.newXML() {
		if (!named || jvmReport.MatchString(name)) && !tracked(name) {
			q.readFile(name, r.readJUnit)
		}
	}
	return r
}

// hasJVMBuild looks for Maven or Gradle near the root, which spares other projects a walk of the worktree.
func (q *Request) hasJVMBuild() bool {
	return slices.ContainsFunc([]string{"pom.xml", "*.gradle*", "*/pom.xml", "*/*.gradle*"}, func(pattern string) bool {
		found, _ := fs.Glob(q.tree.FS(), pattern)
		return len(found) > 0
	})
}

// relative takes the worktree's path out of a text. Each worktree has another
// path, which must not get into a test's name.
func (q *Request) relative(text string) string {
	root := q.root()
	if len(root) <= len("//") || len(text) < len(root) {
		return text
	}
	return strings.ReplaceAll(text, root, "")
}

func (q *Request) readRoot() (root string) {
	q.readFile(path.Join(folder, "root"), func(file io.Reader) {
		text, _ := io.ReadAll(io.LimitReader(file, maxLine))
		root = strings.TrimSpace(string(text)) + "/"
	})
	return root
}

// readFile calls read with a file of the worktree, if that is a regular file.
func (q *Request) readFile(name string, read func(io.Reader)) {
	f, err := q.tree.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		read(f)
	}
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
