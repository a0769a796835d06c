package proof

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/checkfiles"
	"example.com/swarm/internal/parts"
	"example.com/swarm/internal/proof/breaks"
	"example.com/swarm/internal/script"
	"example.com/swarm/internal/tokens"
)

// files are those of a change, by their part in the proof.
type files struct {
	tests  []gitops.FileDiff
	inline []gitops.FileDiff // the tests that it changes inside source files, and only those parts
	code   []gitops.FileDiff // programs that are no tests, and differ in more than comments
	others int               // whatever else is no test
}

// testName matches what is called a test, even if no glob says so.
var testName = regexp.MustCompile(`(?i)(^|[/_.-])(test|spec)s?([/_.-]|$)`)

// sort sorts the files of a change for a test command, which may be empty.
func (p *Prover) sort(c Claim, paths []string, command string) (f files, err error) {
	store := p.Spaces.Store
	scripts, args, err := checkfiles.TestScripts(store, cmp.Or(command, c.Scope.Check), c.Change.Commit)
	if err != nil {
		return f, err
	}
	named := strings.Join(slices.Concat(scripts, args), " ")
	for _, name := range paths {
		isRun := command != "" && slices.Contains(scripts, name)
		isTest := c.Scope.Tests.Match(name) || isRun || (testName.MatchString(name) && script.Names(named, name))
		if !isTest && tokens.KindOf(name) != tokens.Program && path.Ext(name) != "" {
			f.others++
			continue
		}
		d, err := store.Diff(c.Change.Base, c.Change.Commit, name)
		if err != nil {
			return f, err
		}
		if isTest {
			f.tests = append(f.tests, d)
			continue
		}
		before := parts.Tests(name, d.Old)
		after := parts.Tests(name, d.New)
		oldTests, _ := before.Joined()
		newTests, _ := after.Joined()
		if newTests != "" && newTests != oldTests {
			f.inline = append(f.inline, gitops.FileDiff{Path: name, Old: oldTests, New: newTests})
		}
		isProgram := tokens.KindOf(name) == tokens.Program || strings.HasPrefix(d.Old, "#!") || strings.HasPrefix(d.New, "#!")
		if isProgram && !slices.Equal(statements(name, before.Rest()), statements(name, after.Rest())) {
			f.code = append(f.code, d)
		} else {
			f.others++
		}
	}
	return f, nil
}

// bringsTests is false for a change that only takes tests away.
func (f files) bringsTests() bool {
	return len(f.inline) > 0 || slices.ContainsFunc(f.tests, func(d gitops.FileDiff) bool { return !d.Deleted })
}

// addedTests returns the lines that the change added to its tests.
func (f files) addedTests() (text string) {
	for _, d := range slices.Concat(f.tests, f.inline) {
		text += added(d)
	}
	return text
}

// assert reports whether any of those lines is an assertion.
func (f files) assert() bool {
	return slices.ContainsFunc(slices.Concat(f.tests, f.inline), breaks.Asserts)
}

// guarded reports whether an output shows an assertion that the change added to the code.
func (f files) guarded(output string) bool {
	return slices.ContainsFunc(f.code, func(d gitops.FileDiff) bool {
		return slices.ContainsFunc(breaks.Guards(d), func(text string) bool {
			return strings.Contains(output, text) && !strings.Contains(f.addedTests(), text)
		})
	})
}

func added(d gitops.FileDiff) string {
	var text strings.Builder
	lines := strings.SplitAfter(d.New, "\n")
	for _, h := range d.Hunks() {
		text.WriteString(strings.Join(lines[h.NewFrom:h.NewTo], ""))
	}
	return text.String()
}

// statements returns the lines of a program, without comments and empty lines.
func statements(name, text string) (lines []string) {
	source := tokens.Read(name, text)
	for n := range source.Len() {
		var kept []byte
		for at := source.Start(n); at < source.Start(n+1); at++ {
			if source.ClassAt(at) != tokens.Comment {
				kept = append(kept, text[at])
			}
		}
		if line := strings.TrimRight(string(kept), " \t\r\n"); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}

func pathsOf(diffs []gitops.FileDiff) (paths []string) {
	for _, d := range diffs {
		paths = append(paths, d.Path)
	}
	return paths
}
