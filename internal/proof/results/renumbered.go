package results

import (
	"maps"
	"regexp"
	"strconv"
	"strings"
)

// Many runners number the cases of a table, so a row that is added in the middle
// renames all those below it. Such cases are compared by what is left of their
// names without the number. The difficulty is that a number may be a case's value.

// Run is what one run of a suite is compared by.
type Run struct {
	Passed  Passed
	Skipped Passed // counts the skipped tests in the same way
}

// Skipped leaves out all that was not skipped.
func (r Results) Skipped() Passed {
	p := Passed{}
	for t, tally := range r {
		if tally.Skipped > 0 {
			p[t] = tally.Skipped
		}
	}
	return p
}

// Lost is [Passed.Missing], but for the cases that only got another number. A case
// did if as many cases like it pass as before, and no more of them are skipped.
func (r Run) Lost(later Run) Passed {
	missing := r.Passed.Missing(later.Passed)
	if len(missing) == 0 {
		return missing
	}
	n := newNumbering(r, later, missing)
	passedBefore := n.count(r.Passed)
	passedLater := n.count(later.Passed)
	skippedBefore := n.count(r.Skipped)
	skippedLater := n.count(later.Skipped)
	maps.DeleteFunc(missing, func(t Test, _ int) bool {
		for _, like := range n.withoutIndex(t) {
			if passedLater[like] >= passedBefore[like] && skippedLater[like] <= skippedBefore[like] {
				return true
			}
		}
		return false
	})
	return missing
}

var (
	number = regexp.MustCompile(`\d+`)
	// pytest names an argument that it cannot print after its parameter and its row, as
	// in value1, and numbers the cases whose names would be equal, as in a0 or 7_0.
	pytestIndex = regexp.MustCompile(`([A-Za-z]|_)(\d+)([-\]])`)
)

// numbering tells which numbers in the names of two runs are the indexes of rows.
type numbering struct {
	suites map[Test]bool // Only those that miss a test are looked at.
	// lastIndex has the highest number up to which the later run counts from 1 without a
	// gap, after each start of a name.
	lastIndex map[Test]int
	// grown has the number of cases of each pytest function that has more than it had.
	// Only some of its rows may show their index, so gaps mean nothing there.
	grown map[Test]int
}

func newNumbering(before, later Run, missing Passed) *numbering {
	n := &numbering{suites: map[Test]bool{}, lastIndex: map[Test]int{}, grown: map[Test]int{}}
	for t := range missing {
		n.suites[t.named("")] = true
	}
	type numbered struct {
		start Test
		value int
	}
	seen := map[numbered]bool{}
	for t := range n.tests(later) {
		for _, at := range numbersIn(t.Name) {
			value, _ := strconv.Atoi(t.Name[at[0]:at[1]])
			seen[numbered{t.named(t.Name[:at[0]]), value}] = true
		}
		n.grown[t.function()]++
	}
	for found := range seen {
		for seen[numbered{found.start, n.lastIndex[found.start] + 1}] {
			n.lastIndex[found.start]++
		}
	}
	had := map[Test]int{}
	for t := range n.tests(before) {
		had[t.function()]++
	}
	maps.DeleteFunc(n.grown, func(function Test, cases int) bool {
		return function.Runner != pytest || cases <= had[function]
	})
	return n
}

// tests returns those of a run that are in one of the suites.
func (n *numbering) tests(r Run) map[Test]bool {
	tests := map[Test]bool{}
	for _, some := range []Passed{r.Passed, r.Skipped} {
		for t := range some {
			if n.suites[t.named("")] {
				tests[t] = true
			}
		}
	}
	return tests
}

// count adds up tests by their names without an index.
func (n *numbering) count(tests Passed) map[Test]int {
	counts := map[Test]int{}
	for t, times := range tests {
		if n.suites[t.named("")] {
			for _, like := range n.withoutIndex(t) {
				counts[like] += times
			}
		}
	}
	return counts
}

// withoutIndex returns a test once for each number in its name that may be an index, with that masked.
func (n *numbering) withoutIndex(t Test) (masked []Test) {
	const mask = "\x00"
	for _, at := range numbersIn(t.Name) {
		start := t.Name[:at[0]]
		value, _ := strconv.Atoi(t.Name[at[0]:at[1]])
		if last := n.lastIndex[t.named(start)]; last > 0 && value <= last {
			masked = append(masked, t.named(start+mask+t.Name[at[1]:]))
		}
	}
	function := t.function()
	if cases := n.grown[function]; cases > 0 {
		id := pytestIndex.ReplaceAllStringFunc(t.Name[len(function.Name):], func(indexed string) string {
			m := pytestIndex.FindStringSubmatch(indexed)
			if value, _ := strconv.Atoi(m[2]); value >= cases {
				return indexed
			}
			return strings.TrimPrefix(m[1], "_") + m[3]
		})
		masked = append(masked, t.named(function.Name+id))
	}
	return masked
}

// numbersIn returns where a name has its first few numbers.
func numbersIn(name string) [][]int {
	const most = 8
	return number.FindAllStringIndex(name, most)
}

// named returns the test of the same suite that has another name.
func (t Test) named(name string) Test {
	t.Name = name
	return t
}

// function returns a test of pytest without its case.
func (t Test) function() Test {
	name, _, _ := strings.Cut(t.Name, "[")
	return t.named(name)
}
