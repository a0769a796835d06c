package results

import (
	"bufio"
	"encoding/json"
	"io"
	"regexp"
	"strings"
)

// maxReport bounds a JSON value, which has to be in memory as a whole.
const maxReport = 64 << 20

// readHook reads the lines that a hook wrote.
func (r Results) readHook(runner string, report io.Reader) {
	lines := bufio.NewScanner(report)
	lines.Buffer(nil, maxReport)
	for lines.Scan() {
		var t struct{ File, Name, Outcome, Error string }
		if json.Unmarshal(lines.Bytes(), &t) != nil || t.Name == "" {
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
func (r Results) readJest(runner string, file io.Reader) {
	var report struct {
		TestResults []struct {
			Name             string
			AssertionResults []struct {
				AncestorTitles, FailureMessages []string
				Title, Status                   string
			}
		}
	}
	if json.NewDecoder(io.LimitReader(file, maxReport)).Decode(&report) != nil {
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
