package results

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"regexp"
	"strings"
)

// readHook reads the lines that a hook wrote.
func (r Results) readHook(runner, text string) {
	for line := range strings.Lines(text) {
		var t struct{ File, Name, Outcome, Error string }
		if json.Unmarshal([]byte(line), &t) != nil || t.Name == "" {
			continue
		}
		tally := skipped
		switch t.Outcome {
		case "passed":
			tally = passed
		case "failed":
			tally = failed
		case "crashed":
			tally = crashed
		case "threw":
			tally = threw(t.Error, t.File)
		}
		r.add(Test{Runner: runner, File: t.File, Name: t.Name}, tally)
	}
}

// readJest reads the JSON report of jest, which vitest writes too.
func (r Results) readJest(runner, text string) {
	var report struct {
		TestResults []struct {
			Name             string
			AssertionResults []struct {
				AncestorTitles, FailureMessages []string
				Title, Status                   string
			}
		}
	}
	if json.Unmarshal([]byte(text), &report) != nil {
		return
	}
	for _, file := range report.TestResults {
		for _, t := range file.AssertionResults {
			tally := skipped
			switch t.Status {
			case "passed":
				tally = passed
			case "failed":
				tally = threw(strings.Join(t.FailureMessages, "\n"), file.Name)
			}
			if name := strings.Join(append(t.AncestorTitles, t.Title), nested); name != "" {
				r.add(Test{Runner: runner, File: file.Name, Name: name}, tally)
			}
		}
	}
}

var (
	assertion = regexp.MustCompile(`(?i)^\W*(\w*assert|(\w+: )?(expect|snapshot|missing expected))`)
	ownError  = regexp.MustCompile(`^Error\b[^\n]*\n\s+at ([^\n]*)`)
)

// threw tells from a JavaScript stack whether a test objected, with a library's
// assertion or an error of its own, or the code under it gave way.
func threw(stack, file string) Tally {
	stack = plain(stack)
	if m := ownError.FindStringSubmatch(stack); assertion.MatchString(stack) || m != nil && file != "" && strings.Contains(m[1], file) {
		return failed
	}
	return crashed
}

// readJUnit reads a report in JUnit's XML. Any other XML has no tests.
func (r Results) readJUnit(text string) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	for inSuite := false; ; {
		token, err := decoder.Token()
		if err != nil {
			return
		}
		start, ok := token.(xml.StartElement)
		switch {
		case !ok:
		case strings.HasPrefix(start.Name.Local, "testsuite"):
			inSuite = true
		case !inSuite:
			return
		case start.Name.Local == "testcase":
			var t struct {
				Name    string    `xml:"name,attr"`
				Class   string    `xml:"classname,attr"`
				File    string    `xml:"file,attr"`
				Failure *struct{} `xml:"failure"`
				Error   *struct{} `xml:"error"`
				Skipped *struct{} `xml:"skipped"`
			}
			if decoder.DecodeElement(&t, &start) != nil || t.Name == "" {
				continue
			}
			tally := passed
			switch {
			case t.Failure != nil:
				tally = failed
			case t.Error != nil:
				tally = crashed
			case t.Skipped != nil:
				tally = skipped
			}
			r.add(Test{Runner: junit, File: strings.TrimPrefix(t.File, "./"), Suite: t.Class, Name: t.Name}, tally)
		}
	}
}
