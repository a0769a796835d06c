// Package checkfiles says which files define the check: the scripts that it runs,
// the settings of test runners, coverage tools and linters, and the code that a runner
// loads by itself. A task that does not own them may only add to them, and its
// code has to pass the check without those additions.
//
// Start with [Find]. [Settings] is for files of which only some keys count.
package checkfiles

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/script"
)

// Check is a check's command, and what is needed to read it.
type Check struct {
	Command string
	IsTest  func(name string) bool
}

// Set is the files that define one check. The zero Set has only those that are known by name.
type Set struct {
	isTest func(name string) bool
	// used holds the files that the command runs or takes its settings from. The value
	// is true for a script that the command plainly asks for.
	used map[string]bool
}

// Find reads what a check runs on the commit base. It also looks at the files that
// a later commit creates, since a pattern or a test for a file may pick those up.
func Find(store *gitops.Store, check Check, base, commit gitops.Hash) (Set, error) {
	t := &tree{store: store, base: base, commit: commit}
	set := FindIn(script.Repo{Read: t.read, List: t.list}, check)
	t.addLinkTargets(set.used)
	return set, t.err
}

// FindIn is Find for files that are not in a store.
func FindIn(repo script.Repo, check Check) Set {
	set := Set{isTest: check.IsTest, used: map[string]bool{}}
	// A test that is one of many is guarded as a test, and what it runs is the program under test.
	defines := func(step script.Step) bool {
		return check.isPart(step) && (!step.Indirect || !check.IsTest(step.Script))
	}
	for _, step := range script.Follow(check.Command, repo, defines) {
		if step.Script != "" && defines(step) {
			set.used[step.Script] = set.used[step.Script] || !step.Indirect
		}
		for _, name := range settingsNamedBy(step) {
			if _, err := repo.Read(name); err == nil && !isShared(name) {
				set.used[name] = true
			}
		}
	}
	return set
}

var (
	forChecking = regexp.MustCompile(`(?i)(^|[/_.-])(run[_-]?)?` +
		`(tests?|specs?|checks?|lint|ci|verify|e2e|smoke|coverage)([/_.-]|$)`)
	toolFolder   = regexp.MustCompile(`(^|/)(scripts?|tools?|ci|hack|build-aux|\.\w+)/`)
	sourceFolder = regexp.MustCompile(`^(.*/)?(src|lib|libexec|app|bin|cmd|pkg|internal|examples?)/`)
)

// isPart reports whether a script is part of the check, rather than the program that the
// check builds or tries. For a script that is run indirectly, only its path and its use can tell.
func (c Check) isPart(step script.Step) bool {
	name := step.Script
	stem := strings.TrimSuffix(path.Base(name), path.Ext(name))
	switch {
	case !step.Indirect:
		return true
	case sourceFolder.MatchString(name) && !toolFolder.MatchString(name):
		return forChecking.FindString(stem) == stem // Such as bin/lint, but not src/check_digit.sh.
	case forChecking.MatchString(name):
		return true
	case step.From != "" && c.IsTest(step.From):
		return false
	}
	return toolFolder.MatchString(name) || !step.Captured
}

var (
	settingsOption = regexp.MustCompile(`^--?(config(-file)?|rcfile|cov-config|settings|require|setupFiles\w*)$`)
	settingsEnding = regexp.MustCompile(`\.(ini|cfg|conf|toml|ya?ml|json|xml)$|rc$|config\.\w+$`)
)

// settingsNamedBy returns the paths that an installed tool is told to take its settings from.
func settingsNamedBy(step script.Step) (names []string) {
	if step.Script != "" {
		return nil
	}
	for i, arg := range step.Args {
		option, value, joined := strings.Cut(arg, "=")
		if !joined && i+1 < len(step.Args) {
			value = step.Args[i+1]
		}
		// For many programs -c means something else, so the file has to look the part.
		isShort := option == "-c" && settingsEnding.MatchString(value) && step.Program != "wc"
		name := path.Join(step.Folder, value)
		if path.IsAbs(value) {
			name = path.Join(".", value)
		}
		if (isShort || settingsOption.MatchString(option)) && fs.ValidPath(name) {
			names = append(names, name)
		}
	}
	return names
}

func isShared(name string) bool { return slices.Contains(sharedFiles, path.Base(name)) }

// Has reports whether a file defines the check, wholly or in part, as far as its name can tell.
func (s Set) Has(name string) bool {
	return s.Whole(gitops.FileDiff{Path: name}) || isShared(name)
}

// Whole reports whether all of a changed file defines the check, before the change or after it.
func (s Set) Whole(d gitops.FileDiff) bool {
	_, isUsed := s.used[d.Path]
	return isUsed || s.Loads(d)
}

// Loads reports whether a tool loads a changed file by itself, without being told to.
func (s Set) Loads(d gitops.FileDiff) bool {
	isTest := s.isTest != nil && s.isTest(d.Path)
	return named(taskFiles, d.Path) || named(settingsFiles, d.Path) ||
		isHook(d.Path, d.Old, isTest) || isHook(d.Path, d.New, isTest)
}

// TestScripts returns the files of a commit that a task's test runs, and the arguments
// of all its calls. It leans the other way than Find: a program that is taken for a
// test could never be shown to fail, so an indirect script has to be named for testing.
func TestScripts(store *gitops.Store, command string, commit gitops.Hash) (scripts, args []string, err error) {
	t := &tree{store: store, base: commit, commit: commit}
	isTest := func(step script.Step) bool {
		return !step.Indirect || (forChecking.MatchString(step.Script) && !sourceFolder.MatchString(step.Script))
	}
	for _, step := range script.Follow(command, script.Repo{Read: t.read, List: t.list}, isTest) {
		// A Makefile also says how the code is built, so it does not go onto the old code.
		if step.Script != "" && isTest(step) && !named(taskFiles, step.Script) {
			scripts = append(scripts, step.Script)
		}
		if !step.Indirect {
			args = append(args, step.Args...)
		}
	}
	return scripts, args, t.err
}

// tree is the files of the commit base, and those that a later commit creates.
type tree struct {
	store        *gitops.Store
	base, commit gitops.Hash
	names        []string
	err          error // It is the first fault of the store.
}

func (t *tree) note(err error) {
	if t.err == nil && !errors.Is(err, fs.ErrNotExist) {
		t.err = err
	}
}

func (t *tree) read(name string) (string, error) {
	text, err := t.store.ReadFile(t.base, name)
	if errors.Is(err, fs.ErrNotExist) && t.commit != t.base {
		text, err = t.store.ReadFile(t.commit, name)
	}
	t.note(err)
	return text, err
}

func (t *tree) list() []string {
	if t.names == nil {
		old, err := t.store.Changed("", t.base)
		t.note(err)
		changed, err := t.store.Changed(t.base, t.commit)
		t.note(err)
		t.names = slices.Compact(slices.Sorted(slices.Values(slices.Concat(old, changed))))
	}
	return t.names
}

// addLinkTargets adds the files to which those in a set are symbolic links.
func (t *tree) addLinkTargets(used map[string]bool) {
	names := slices.Collect(maps.Keys(used))
	for i := 0; i < len(names); i++ {
		d, err := t.store.Diff(t.base, t.base, names[i])
		t.note(err)
		target := path.Join(path.Dir(names[i]), d.Old) // A link's text is where it leads.
		if _, known := used[target]; known || !d.Opaque || !fs.ValidPath(target) {
			continue
		}
		if _, err := t.read(target); err == nil {
			used[target] = used[names[i]]
			names = append(names, target)
		}
	}
}
