// Package results finds out which tests a command ran, and how each ended,
// whatever runner the command uses. It goes by names where a runner can be made
// to give them, and else by the counts in its closing line.
//
// Start with [Ask] and [Request.Read]. [Passed.Missing] compares two runs.
package results

import (
	"cmp"
	"strings"
	"unique"
)

// The runners that give names.
const (
	Go       = "go test"
	pytest   = "pytest"
	unittest = "unittest"
	jest     = "jest"
	vitest   = "vitest"
	mocha    = "mocha"
	tap      = "TAP" // and node's runner, in either of its forms
	cargo    = "cargo"
	junit    = "JUnit"
	ctest    = "CTest"
)

// Test is a test, as far as its runner tells. One with no Name stands for all
// the tests of a runner that gave only counts.
type Test struct {
	Runner string `json:"r"`
	File   string `json:"f,omitempty"` // relative to the folder in which the runner ran
	Suite  string `json:"s,omitempty"` // its package, crate or class; for tape, the test around an assertion
	Name   string `json:"n,omitempty"`
}

// nested joins the titles of a test and of the groups around it.
const nested = " > "

// String names the test for a person.
func (t Test) String() string {
	if where := cmp.Or(t.File, t.Suite); where != "" {
		return t.Name + " (" + where + ")"
	}
	return t.Name
}

// Written splits a test's name into what its source most likely spells out, and
// the case, if it is one of several that the same function runs.
func (t Test) Written() (name, variant string) {
	last := func(text, separator string) string {
		parts := strings.Split(text, separator)
		return parts[len(parts)-1]
	}
	switch t.Runner {
	case Go:
		name, variant, _ = strings.Cut(t.Name, "/")
		return name, last(variant, "/")
	case pytest, junit:
		name, variant, _ = strings.Cut(t.Name, "[")
		name, _, _ = strings.Cut(last(name, "::"), "(")
		return name, strings.TrimSuffix(variant, "]")
	case tap:
		if t.Suite != "" {
			return t.Suite, t.Name // tape reports each assertion of a test.
		}
	case ctest:
		name, variant, _ = strings.Cut(last(t.Name, "."), "/")
		return name, variant
	case unittest:
		return last(t.Name, "."), ""
	case cargo:
		return last(t.Name, "::"), ""
	}
	return last(t.Name, nested), ""
}

// Tally counts the ways in which the tests of one name ended.
type Tally struct {
	Passed  int
	Skipped int // or failed as expected
	Failed  int // in an assertion, for all that the runner tells
	Crashed int // with an error that is no assertion
}

var (
	passed  = Tally{Passed: 1}
	skipped = Tally{Skipped: 1}
	failed  = Tally{Failed: 1}
	crashed = Tally{Crashed: 1}
)

func (t Tally) plus(u Tally) Tally {
	return Tally{t.Passed + u.Passed, t.Skipped + u.Skipped, t.Failed + u.Failed, t.Crashed + u.Crashed}
}

// Results are the tests of one run. Code that does not build or load has no
// tests, and so no failed ones. If there are no entries, nothing could be read.
type Results map[Test]Tally

func (r Results) add(t Test, more Tally) {
	// A name is cut from a line, which it must not keep in memory.
	t.Name = strings.Clone(t.Name)
	t.File = unique.Make(t.File).Value()
	r[t] = r[t].plus(more)
}

// merge returns the tests of both, in the larger of the two maps.
func merge(a, b Results) Results {
	if len(a) < len(b) {
		return merge(b, a)
	}
	for t, tally := range b {
		a[t] = a[t].plus(tally)
	}
	return a
}

// Total adds up all tests.
func (r Results) Total() (sum Tally) {
	for _, tally := range r {
		sum = sum.plus(tally)
	}
	return sum
}

// None reports whether a runner spoke, and passed no test.
func (r Results) None() bool { return len(r) > 0 && r.Total().Passed == 0 }

// Basis says how the results were read: by "name", "count" or "exit status".
func (r Results) Basis() string {
	basis := "exit status"
	for t, tally := range r {
		if t.Name != "" {
			return "name"
		} else if tally != (Tally{}) {
			basis = "count"
		}
	}
	return basis
}

func (r Results) has(runner string) bool {
	for t := range r {
		if t.Runner == runner {
			return true
		}
	}
	return false
}
