package results

import (
	"regexp"
	"strings"
)

var ctestLine = regexp.MustCompile(`^ *\d+/\d+ +Test +#\d+: (.+?) \.* *(?:\*\*\*)?` +
	`(Passed|Failed|Skipped|Not Run \(Disabled\)|Not Run|Timeout|Exception|(?:Subprocess|Child) aborted).* sec$`)

// ctestRun reads the line that CTest prints for each test.
type ctestRun struct{ results Results }

func newCTestRun() *ctestRun { return &ctestRun{results: Results{}} }

func (c *ctestRun) read(line string) {
	if !strings.HasSuffix(line, " sec") {
		return
	}
	m := ctestLine.FindStringSubmatch(line)
	if m == nil {
		return
	}
	// GoogleTest's discovery adds a case's parameter, which may hold an address.
	name, _, _ := strings.Cut(m[1], "  # GetParam() = ")
	t := Test{Runner: ctest, Name: name}
	switch m[2] {
	case "Passed":
		c.results.add(t, passed)
	case "Skipped", "Not Run (Disabled)":
		c.results.add(t, skipped)
	case "Failed", "Subprocess aborted", "Child aborted": // C's assert aborts.
		c.results.add(t, failed)
	case "Not Run": // Its program was not built.
	default:
		c.results.add(t, crashed)
	}
}

func (c *ctestRun) end() Results { return c.results }
