package results

import (
	"bufio"
	"encoding/xml"
	"io"
	"regexp"
	"strings"
)

// readJUnit reads a report in JUnit's XML. Any other XML has no tests.
func (r Results) readJUnit(report io.Reader) {
	// The decoder reads no further ahead than it must, so text can be skipped behind its back.
	input := bufio.NewReader(report)
	decoder := xml.NewDecoder(input)
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	var inSuite bool
	var test Test
	var tally Tally
	for {
		skipText(input)
		token, err := decoder.Token()
		if err != nil {
			return
		}
		switch element := token.(type) {
		case xml.StartElement:
			switch name := element.Name.Local; {
			case strings.HasPrefix(name, "testsuite"):
				inSuite = true
			case !inSuite:
				return
			case name == "testcase":
				test = junitTest(element)
				tally = passed
			case name == "failure" && !isCrash(attribute(element, "type")):
				tally = failed
			case (name == "failure" || name == "error") && tally != failed:
				tally = crashed
			case name == "skipped" && tally == passed:
				tally = skipped
			}
		case xml.EndElement:
			if element.Name.Local == "testcase" && test.Name != "" {
				r.add(test, tally)
			}
		}
	}
}

func junitTest(testcase xml.StartElement) Test {
	return Test{
		Runner: junit,
		File:   strings.TrimPrefix(attribute(testcase, "file"), "./"),
		Suite:  attribute(testcase, "classname"),
		Name:   attribute(testcase, "name"),
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

var (
	javaThrowable = regexp.MustCompile(`^([a-z]\w*\.)+[\w$]*(Exception|Error)$`)
	javaAssertion = regexp.MustCompile(`(?i)assert|fail|comparison|opentest4j|verification|satisfied`)
)

// isCrash reports whether the type of a failure is no assertion's. Gradle reports
// every exception as a failure.
func isCrash(kind string) bool {
	return javaThrowable.MatchString(kind) && !javaAssertion.MatchString(kind)
}

// skipText reads up to the next tag. The text of a report holds all that the tests
// printed, which the decoder would keep in memory.
func skipText(input *bufio.Reader) {
	const cdata = "<![CDATA["
	for {
		skipTo(input, "<")
		if next, _ := input.Peek(len(cdata)); string(next) != cdata {
			return
		}
		skipTo(input, "]]>")
	}
}

// skipTo reads up to the next place that starts with mark, or to the end.
func skipTo(input *bufio.Reader, mark string) {
	for {
		next, _ := input.Peek(len(mark))
		if len(next) == 0 || string(next) == mark {
			return
		}
		_, _ = input.Discard(1)
	}
}
