package script

import (
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// Repo gives the files of a repository by their paths from its root.
type Repo struct {
	Read func(name string) (string, error)
	List func() []string // It is called only for a pattern, or for a path whose start is unknown.
}

// Step is a call that a command may come to make.
type Step struct {
	Call
	Script string // The file of the repository that the call runs, if it runs one.
	From   string // The script that makes the call, or "" if no script does.
	// Indirect is set unless the command plainly asks for the call, by itself or through
	// targets and package scripts that are named for testing. An indirect call may be
	// one that builds or tries the program under test.
	Indirect bool
	Captured bool // Another command reads what the call prints.
}

// These bounds end the walk of scripts that call each other or loop for long.
const (
	maxDepth = 24
	maxCalls = 20_000
)

// Follow returns the calls that a command may make when it starts at the root of
// repo. It takes every branch, and sees through variables, functions, wrappers, make
// targets and package scripts. It reads a shell script only if enter, which may be
// nil, is true for the step that runs it.
func Follow(command string, repo Repo, enter func(Step) bool) []Step {
	t := &trace{repo: repo, enter: enter, active: map[string]bool{}}
	s := &shell{trace: t, folder: "/", vars: variables{}, functions: map[string]*syntax.Stmt{}}
	s.runText(command)
	return t.steps
}

// trace is what all the shells of one walk share.
type trace struct {
	repo   Repo
	enter  func(Step) bool
	steps  []Step
	calls  int
	active map[string]bool // The scripts, functions and targets that are being read now.
}

// spent reports whether the walk has to leave what it is reading. The command's own
// text is always read to its end, and each thing that it runs gets the same allowance.
func (t *trace) spent() bool { return len(t.active) > 0 && t.calls > maxCalls }

// once calls read, unless the thing that key names is being read already.
func (t *trace) once(key string, read func()) {
	if len(t.active) == 0 {
		t.calls = 0
	}
	t.calls++
	if t.active[key] || len(t.active) >= maxDepth || t.spent() {
		return
	}
	t.active[key] = true
	read()
	delete(t.active, key)
}

// read returns the file at a path that starts with "/", which stands for the root.
func (t *trace) read(file string) (text string, ok bool) {
	name := strings.TrimPrefix(file, "/")
	if !fs.ValidPath(name) {
		return "", false
	}
	text, err := t.repo.Read(name)
	return text, err == nil
}

// match returns the files at a path, which may be a pattern.
func (t *trace) match(pattern string) (files []string) {
	if _, ok := t.read(pattern); ok {
		return []string{pattern}
	}
	if !strings.ContainsAny(pattern, "*?") {
		return nil
	}
	for _, name := range t.repo.List() {
		if doublestar.MatchUnvalidated(pattern, "/"+name) {
			files = append(files, "/"+name)
		}
	}
	return files
}

// shell is the state of one imagined shell. Its paths start with "/", which stands for
// the repository's root. So "$UNKNOWN/ci/all.sh" is looked for there first.
type shell struct {
	trace     *trace
	folder    string
	moved     bool // It has changed folder, perhaps in a branch that would not be taken.
	vars      variables
	functions map[string]*syntax.Stmt
	args      []string // They are $1 and onward.
	input     string   // It is standard input, as far as that is known.
	output    *strings.Builder

	from               string
	indirect, captured bool
	inTask             bool // It runs a make target or a package script.
}

// subshell returns a shell whose folder and variables are its own.
func (s *shell) subshell() *shell {
	sub := *s
	sub.vars = maps.Clone(s.vars)
	sub.functions = maps.Clone(s.functions)
	return &sub
}

// abs returns the path that a word names from the shell's folder.
func (s *shell) abs(word string) string {
	if path.IsAbs(word) {
		return path.Clean(word)
	}
	return path.Join(s.folder, word)
}

func (s *shell) cd(word string) {
	s.moved = true
	if word == "" || word == "-" {
		word = "/"
	}
	s.folder = s.abs(word)
}

// files returns the files that a word may name. Where the folder or the start of the
// path is in doubt, the end of the path is enough.
func (s *shell) files(word string) []string {
	if word == "" {
		return nil
	}
	found := s.trace.match(s.abs(word))
	if len(found) > 0 || (!s.moved && !path.IsAbs(word)) {
		return found
	}
	end := path.Join("/", word)
	found = slices.Concat(s.trace.match(end), s.trace.match(path.Join("/", path.Dir(s.from), end)))
	if len(found) > 0 || end == "/" {
		return slices.Compact(found)
	}
	return s.trace.match("/**" + end)
}

// record notes a call, and the file that it runs if there is one.
func (s *shell) record(words []string, file string) Step {
	step := Step{
		Call:     newCall(words, path.Join(".", s.folder)),
		Script:   strings.TrimPrefix(file, "/"),
		From:     s.from,
		Indirect: s.indirect,
		Captured: s.captured,
	}
	s.trace.steps = append(s.trace.steps, step)
	return step
}

var (
	shellShebang = regexp.MustCompile(`^#!.*\b(ba|da|k|z|a)?sh\b`)
	shellEndings = []string{"", ".sh", ".bash"}
)

// howRun says in which way a file is run.
type howRun int

const (
	byItself howRun = iota // Its first line or its ending says which language it is in.
	byShell
	bySource
	byOther // An interpreter of another language runs it.
)

// runFiles notes that a call runs each of the files, and reads those that are shell scripts.
func (s *shell) runFiles(words, files, args []string, how howRun) {
	for _, file := range files {
		step := s.record(words, file)
		if how == byOther || s.trace.enter == nil || !s.trace.enter(step) {
			continue
		}
		code, _ := s.trace.read(file)
		if how == byItself && !isShell(file, code) {
			continue
		}
		inner := s.subshell()
		inner.from = step.Script
		inner.indirect = true
		inner.args = args
		if how != bySource {
			inner.vars["0"] = []expand.Variable{text(file)}
		}
		s.trace.once("script "+file, func() { inner.runText(code) })
		if how == bySource {
			s.folder = inner.folder
			s.moved = inner.moved
			s.vars = inner.vars
			s.functions = inner.functions
		}
	}
}

func isShell(file, code string) bool {
	if strings.HasPrefix(code, "#!") {
		return shellShebang.MatchString(code)
	}
	return slices.Contains(shellEndings, path.Ext(file)) && !strings.Contains(code, "\x00")
}
