package results

import (
	"bufio"
	"io"
	"strings"
)

// A format reads what one kind of runner prints, a line at a time.
type format interface {
	read(line string)
	// end is called after the last line. It returns the tests that were named.
	end() Results
}

// output reads a command's output as a stream. Its memory grows with the number of
// tests, and not with what they print. It passes on the lines that are worth showing.
type output struct {
	*lineWriter
	shown   *bufio.Writer
	goTest  *goStream
	pytest  *pytestSummary
	formats []format
	counts  *counts
}

// newOutput takes a function that makes the paths in a line relative.
func newOutput(shown io.Writer, relative func(string) string) *output {
	o := &output{shown: bufio.NewWriter(shown), pytest: newPytestSummary(), counts: newCounts()}
	o.formats = []format{o.pytest, newCargoRun(), newTAPStream(), newNodeSpec(), newCTestRun()}
	// What a passing Go test prints is no result, so the other formats come after go test.
	o.goTest = newGoStream(o.read)
	o.lineWriter = newLineWriter(func(line string) { o.goTest.read(relative(plain(line))) })
	return o
}

func (o *output) read(line string) {
	for _, f := range o.formats {
		f.read(line)
	}
	o.counts.read(line)
	namesReport := strings.Contains(line, folder) && strings.Contains(line, " written to")
	if namesReport || o.pytest.listsPass(line) {
		return // The runner printed this only because swarm asked.
	}
	_, _ = o.shown.WriteString(line) // Flush returns the error.
	_ = o.shown.WriteByte('\n')
}

// Close reads the rest.
func (o *output) Close() error {
	o.flush()
	o.goTest.flush()
	return o.shown.Flush()
}

// named returns the tests that the output has named, once it is closed.
func (o *output) named() Results {
	r := o.goTest.results
	for _, f := range o.formats {
		r = merge(r, f.end())
	}
	return r
}
