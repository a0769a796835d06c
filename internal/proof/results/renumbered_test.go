package results

import (
	"strings"
	"testing"
)

// runOf takes names with commas between them. A name that starts with "!" is skipped.
func runOf(runner, names string) Run {
	r := Results{}
	for name := range strings.SplitSeq(names, ", ") {
		name, isSkipped := strings.CutPrefix(name, "!")
		if isSkipped {
			r.add(Test{Runner: runner, Name: name}, skipped)
		} else {
			r.add(Test{Runner: runner, Name: name}, passed)
		}
	}
	return Run{Passed: r.Passed(), Skipped: r.Skipped()}
}

func TestARenumberedCaseIsNotLost(t *testing.T) {
	for _, c := range []struct{ what, runner, before, later, lost string }{
		{"a row in the middle", pytest, "t[v0-1], t[v1-2], t[v2-3]", "t[v0-1], t[v1-0], t[v2-2], t[v3-3]", ""},
		{"two arguments with the index", pytest, "t[a0-b0-x], t[a1-b1-y]", "t[a0-b0-z], t[a1-b1-x], t[a2-b2-y]", ""},
		{"a new row that shows no index", pytest, "t[v0], t[v1]", "t[v0], t[None], t[v2]", ""},
		{"stacked tables", pytest, "t[a0-b0-x], t[a1-b0-x]", "t[a0-1], t[a1-1], t[a0-b1-x], t[a1-b1-x]", ""},
		{"a second case of the same name", pytest, "t[a], t[7]", "t[a0], t[a1], t[7_0], t[7_1]", ""},
		{"rows that swap", pytest, "t[v0-a], t[v1-b]", "t[v0-b], t[v1-a]", ""},
		{"a skipped row moves down", pytest, "t[v0], !t[v1], t[v2]", "t[v0], t[v1], !t[v2], t[v3]", ""},
		{"Go", Go, "T, T/0_a, T/1_b, T/1_b/x", "T, T/0_a, T/1_new, T/2_b, T/2_b/x", ""},
		{"JUnit", junit, "[1] a, [2] b", "[1] new, [2] a, [3] b", ""},
		{"rstest", cargo, "t::case_1_a, t::case_2_b", "t::case_01_a, t::case_02_new, t::case_03_b", ""},
		{"jest", jest, "row 1: 5 + 5, row 2: 7 + 1", "row 1: 0 + 0, row 2: 5 + 5, row 3: 7 + 1", ""},

		{"a row is skipped beside a new one", pytest, "t[v0], t[v1]", "t[v0], !t[v1], t[v2]", "t[v1]"},
		{"a row is dropped beside two new ones", pytest, "t[v0-a], t[v1-b]", "t[v0-a], t[v1-c], t[v2-d]", "t[v1-b]"},
		{"the last row is dropped", pytest, "t[v0], t[v1], t[v2]", "t[v0], t[v1]", "t[v2]"},
		{"a value is replaced", pytest, "t[1], t[2], t[3]", "t[1], t[2], t[4], t[5]", "t[3]"},
		{"a value looks like an index", pytest, "t[utf8], t[ascii]", "t[utf16], t[ascii], t[big5]", "t[utf8]"},
		{"another function gains a row", pytest, "t[v0], t[v1], u[v0]", "t[v0], u[v0], u[v1]", "t[v1]"},
		{"a value in Go", Go, "T/status_200, T/status_404", "T/status_200, T/status_410, T/status_500", "T/status_404"},
		{"a skipped case in Go", Go, "T/0_a, T/1_b", "T/0_a, T/1_new, !T/2_b", "T/1_b"},
	} {
		var lost []string
		for _, test := range runOf(c.runner, c.before).Lost(runOf(c.runner, c.later)).Sorted() {
			lost = append(lost, test.Name)
		}
		if got := strings.Join(lost, ", "); got != c.lost {
			t.Errorf("%s: lost %q, want %q", c.what, got, c.lost)
		}
	}
}
