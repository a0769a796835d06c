package results

import (
	"regexp"
	"strconv"
	"strings"
)

// A closing is the line in which a runner sums up.
type closing struct {
	runner string
	line   *regexp.Regexp
}

const ctest = "CTest"

var closings = []closing{
	{pytest, regexp.MustCompile(`^[= ]*(no tests ran|\d+ (passed|failed|skipped|deselected|xfailed|xpassed|errors?|warnings?)\b.*) in [\d.]+ ?s`)},
	{unittest, regexp.MustCompile(`^Ran \d+ tests? in `)},
	{jest, regexp.MustCompile(`^Tests: +\d.* total$|^No tests found`)},
	{vitest, regexp.MustCompile(`^ +Tests +(\d.*\(\d+\)|no tests)$|^No test files found`)},
	{mocha, regexp.MustCompile(`^ +\d+ (passing( \(\w+\))?|failing)$`)},
	{tap, regexp.MustCompile(`^(#|ℹ) pass +\d+$|^1\.\.0\b`)},
	{cargo, regexp.MustCompile(`^test result: \w+\. \d+ passed`)},
	{"gotestsum", regexp.MustCompile(`^DONE \d+ tests?\b`)},
	{"RSpec", regexp.MustCompile(`^\d+ examples?, \d+ failures?`)},
	{"minitest", regexp.MustCompile(`^\d+ (runs|tests), \d+ assertions`)},
	{"Maven", regexp.MustCompile(`^(\[\w+\] )?Tests run: \d+, Failures: \d+, Errors: \d+, Skipped: \d+$`)},
	{"PHPUnit", regexp.MustCompile(`^OK \(\d+ tests?, |^Tests: \d+, Assertions: |^No tests executed`)},
	{ctest, regexp.MustCompile(`^\d+% tests passed, |^No tests were found`)},
}

var (
	numberFirst = regexp.MustCompile(`(\d{1,9}) (?:tests (failed)|([a-z]+))`)
	wordFirst   = regexp.MustCompile(`([A-Za-z][a-z]*(?: failures| of)?)(?:=|:? +)(\d{1,9})(?:[,.)]|$)`)
	ctestSkip   = regexp.MustCompile(`^\s+\d+ - .* \(Skipped\)`)
	goPassed    = regexp.MustCompile(`^ok  \t\S+\t[^\[]*$`)
	goEmpty     = regexp.MustCompile(`^(ok  |\?   )\t.*\[no test(s to run| files)\]`)
)

// readCounts reads the closing lines of the runners that gave no names.
func (r Results) readCounts(output string) {
	named := map[string]bool{}
	for t := range r {
		named[t.Runner] = true
	}
	var goRan, goIdle bool
	lines := strings.Split(output, "\n")
	for i, line := range lines {
		if len(line) > 300 {
			continue
		}
		goRan, goIdle = goRan || goPassed.MatchString(line), goIdle || goEmpty.MatchString(line)
		if all := (Test{Runner: ctest}); r[all].Passed > 0 && ctestSkip.MatchString(line) { // its closing line has counted it as passed
			r.add(all, Tally{Passed: -1, Skipped: 1})
		}
		for _, c := range closings {
			if named[c.runner] || !c.line.MatchString(line) {
				continue
			}
			if c.runner == unittest && i+2 < len(lines) {
				line += " " + lines[i+2] // OK (skipped=1)
			}
			r.add(Test{Runner: c.runner}, count(line))
			break
		}
	}
	// Without names go test gives no count either, but it does say when it had nothing to run.
	if goIdle && !goRan {
		r.add(Test{Runner: Go}, Tally{})
	}
}

// count reads "3 passed, 1 failed" and "Tests run: 4, Failures: 1" alike. Errors
// count as no failure, since here they cannot be told from code that did not load.
func count(line string) Tally {
	numbers := map[string]int{}
	for _, m := range numberFirst.FindAllStringSubmatch(line, -1) {
		numbers[m[2]+m[3]], _ = strconv.Atoi(m[1])
	}
	for _, m := range wordFirst.FindAllStringSubmatch(line, -1) {
		numbers[strings.ToLower(m[1])], _ = strconv.Atoi(m[2])
	}
	sum := func(words string) (n int) {
		for word := range strings.SplitSeq(words, ",") {
			n += numbers[word]
		}
		return n
	}
	t := Tally{
		Passed:  sum("passed,passing,pass"),
		Failed:  sum("failed,failing,failure,failures"),
		Skipped: sum("skipped,skips,pending,ignored,omissions,incomplete,xfailed,expected failures"),
	}
	if all := sum("test,tests,example,examples,runs,run,out of"); all > 0 {
		t.Passed = max(0, all-t.Failed-t.Skipped-sum("error,errors"))
	}
	return t
}
