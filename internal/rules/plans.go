package rules

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/swarm/gitops"
)

// plan matches the number of assertions or tests that a test announces, as in t.plan(5),
// expect.assertions(5), Perl's "tests => 5" and TAP's own 1..5.
// The plan has to start its statement, or else it may be a value that is asserted on.
var plan = regexp.MustCompile(`(?m)(?:^|[{;])\s*(?:` +
	`(?:\w+\.plan|expect\.assertions|assert\.expect|done_testing|plan_tests)\s*\(\s*|` +
	`(?i:select\s+)?plan[ (]\s*|` +
	`(?:use Test::\w+|plan)[ (]\s*tests\s*=>\s*|` +
	`(?:test|it)\(.*\{\s*plan:\s*|` +
	`(?:echo|printf?|puts|console\.log)[ (]\s*["']?1\.\.` +
	`)(\d+)\b`)

// withOldPlans returns the diff of a test file as if no plan in it had been raised.
// A new assertion needs its plan raised, and that takes nothing from the old ones.
func withOldPlans(d gitops.FileDiff) gitops.FileDiff {
	if d.Opaque || !plan.MatchString(d.Old) {
		return d
	}
	before := slices.Collect(strings.Lines(d.Old))
	after := slices.Collect(strings.Lines(d.New))
	for _, h := range d.Hunks() {
		next := h.NewFrom
		for _, old := range before[h.OldFrom:h.OldTo] {
			if !plan.MatchString(old) {
				continue
			}
			for n := next; n < h.NewTo; n++ {
				if line, ok := lowered(after[n], old); ok {
					after[n] = line
					next = n + 1
					break
				}
			}
		}
	}
	d.New = strings.Join(after, "")
	return d
}

// lowered returns a line with the plan of an old line, if it has a plan that is at least as high.
func lowered(line, old string) (string, bool) {
	at := plan.FindStringSubmatchIndex(line)
	if at == nil {
		return "", false
	}
	oldCount := plan.FindStringSubmatch(old)[1]
	was, _ := strconv.Atoi(oldCount)
	now, _ := strconv.Atoi(line[at[2]:at[3]])
	return line[:at[2]] + oldCount + line[at[3]:], now >= was
}
