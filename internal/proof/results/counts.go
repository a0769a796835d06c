package results

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A closing is the line in which a runner sums up.
type closing struct {
	runner string
	line   *regexp.Regexp
}

// minitest also stands for test-unit, which sums up in the same way.
const minitest = "minitest"

// lineStart anchors all alternatives at once, which lets most lines fail at their first byte.
func lineStart(pattern string) *regexp.Regexp { return regexp.MustCompile(`^(?:` + pattern + `)`) }

var closings = []closing{
	{pytest, lineStart(`[= ]*(no tests ran|` +
		`\d+ (passed|failed|skipped|deselected|xfailed|xpassed|errors?|warnings?)\b.*) in [\d.]+ ?s`)},
	{unittest, lineStart(`Ran \d+ tests? in `)},
	{jest, lineStart(`Tests: +\d.* total$|No tests found`)},
	{vitest, lineStart(` +Tests +(\d.*\(\d+\)|no tests)$|No test files found`)},
	{mocha, lineStart(` +\d+ (passing( \(\w+\))?|failing)$`)},
	{tap, lineStart(`(#|ℹ) pass +\d+$|1\.\.0\b`)},
	{cargo, lineStart(`test result: \w+\. \d+ passed`)},
	{"gotestsum", lineStart(`DONE \d+ tests?\b`)},
	{"RSpec", lineStart(`\d+ examples?, \d+ failures?`)},
	{minitest, lineStart(`\d+ (runs|tests), \d+ assertions`)},
	{"Maven", lineStart(`(\[\w+\] )?Tests run: \d+, Failures: \d+, Errors: \d+, Skipped: \d+$`)},
	{"PHPUnit", lineStart(`OK \(\d+ tests?, |Tests: \d+, Assertions: |No tests executed`)},
	{ctest, lineStart(`\d+% tests passed, |No tests were found`)},
}

var (
	numberFirst = regexp.MustCompile(`(\d{1,9}) (?:tests (failed)|([a-z]+))`)
	wordFirst   = regexp.MustCompile(`([A-Za-z][a-z]*(?: failures| of)?)(?:=|:? +)(\d{1,9})(?:[,.)]|$)`)
	goPassed    = regexp.MustCompile(`^ok  \t\S+\t[^\[]*$`)
	goEmpty     = regexp.MustCompile(`^(ok  |\?   )\t.*\[no test(s to run| files)\]`)
)

// counts reads the lines in which runners sum up.
type counts struct {
	results Results
	// unittest says how many tests ran, and two lines later how they ended.
	ran      string
	sinceRan int
	// go test gives no count, but it does say when it had nothing to run.
	goRan, goIdle bool
}

func newCounts() *counts { return &counts{results: Results{}} }

// closingWords has a part of every closing line, so that most other lines need no pattern.
var closingWords = []string{
	"est", "pass", "fail", "assertions", "1..0", " skipped", " deselected", " error", " warning",
}

func (c *counts) read(line string) {
	if c.ran != "" {
		c.sinceRan++
		if c.sinceRan == 2 {
			c.endUnittest(line)
		}
	}
	if len(line) < len("1..0") || len(line) > 300 {
		return
	}
	if strings.HasPrefix(line, "ok  \t") || strings.HasPrefix(line, "?   \t") {
		c.goRan = c.goRan || goPassed.MatchString(line)
		c.goIdle = c.goIdle || goEmpty.MatchString(line)
		return
	}
	if all := (Test{Runner: ctest}); strings.Contains(line, "(Skipped)") && c.results[all].Passed > 0 {
		c.results.add(all, Tally{Passed: -1, Skipped: 1}) // The closing line has counted it as passed.
	}
	if !slices.ContainsFunc(closingWords, func(word string) bool { return strings.Contains(line, word) }) {
		return
	}
	i := slices.IndexFunc(closings, func(c closing) bool { return c.line.MatchString(line) })
	switch {
	case i < 0:
	case closings[i].runner == unittest:
		c.ran = line
		c.sinceRan = 0
	default:
		c.results.add(Test{Runner: closings[i].runner}, count(closings[i].runner, line))
	}
}

func (c *counts) endUnittest(verdict string) {
	c.results.add(Test{Runner: unittest}, count(unittest, c.ran+" "+verdict))
	c.ran = ""
}

// addTo adds the counts of the runners that have given no names.
func (c *counts) addTo(r Results) {
	if c.ran != "" {
		c.endUnittest("")
	}
	if c.goIdle && !c.goRan {
		c.results.add(Test{Runner: Go}, Tally{})
	}
	for all, tally := range c.results {
		if all.Runner == Go || !r.has(all.Runner) {
			r[all] = tally
		}
	}
}

// count reads "3 passed, 1 failed" and "Tests run: 4, Failures: 1" alike. Errors
// count as no failure, since most runners count code that did not load among them.
func count(runner, line string) Tally {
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
	if runner == minitest { // It prints no closing line if code did not load.
		t.Crashed = sum("errors")
	}
	if all := sum("test,tests,example,examples,runs,run,out of"); all > 0 {
		t.Passed = max(0, all-t.Failed-t.Skipped-sum("error,errors"))
	}
	return t
}
