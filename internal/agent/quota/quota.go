// Package quota recognises that an agent has reached a usage limit or spent its account, and when
// that lifts. Start with [Find]. [FindError] recognises a provider's other errors.
package quota

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Limit is a usage limit that an agent has reached. It is plain data, and holds
// no time of day, since it may cross to a machine with another clock.
type Limit struct {
	Agent  string
	Words  string        // the provider's
	After  time.Duration // until it lifts; zero if they do not say
	Waited time.Duration // for it, already
}

func (l *Limit) Error() string {
	if l.After == 0 {
		return "a usage limit is reached: " + l.Words
	}
	return fmt.Sprintf("a usage limit is reached, and lifts in %s: %s", l.After.Round(time.Second), l.Words)
}

const (
	lastLines = 3 // a notice may be followed by advice, or by a count of tokens

	// What programs put before a notice: marks and a time, a label, or the start of JSON.
	lead = `(?i)(?:^[^\pL"'` + "`" + `]*|^.{0,80}?error(?:\w*\]?:?|[\w ]{1,30}:) +(?:\(?(?:40[02]|429)\)?:? +|\w+Exception - )?|` +
		`"(?:message|result|details|error)": ?"|'message': ')`
	// The notices of Claude Code, Codex, Gemini CLI and Qwen Code, and their likes.
	notices = `you(?:['’]ve| have)? (?:hit|reached|exceeded|exhausted|used up) your (?:[\w.-]+ ){0,4}?(?:limit|quota|capacity)\b|` +
		`you(?:['’]re| are) out of (?:extra )?usage|` +
		`(?:the |your |claude (?:ai )?)?(?:(?:usage|session|daily|weekly|monthly|opus|sonnet|\d+-hour) ){1,2}limit (?:has been |was )?(?:reached|exceeded)|` +
		`(?:qwen )?(?:oauth|api|daily|usage) quota (?:exceeded|exhausted)|quota exceeded for`
	// The words for an account that is out of credit, or has reached a limit on spending.
	spent = `(?:your )?credit balance is too low|quota exceeded(?:\.|\s*$)|insufficient (?:credits|balance)(?:[."']|\s*$)|` +
		`you(?:['’]ve| have)? (?:hit|reached) your (?:[\w-]+ ){0,3}?(?:usage limits|spend(?:ing)? cap)\b|` +
		`your (?:workspace|organization|account) is out of credits`
)

var (
	notice = regexp.MustCompile(lead + `((?:` + notices + `|` + spent + `).*)`)
	// Any program under test may say this, so it takes a status or a time as well.
	rateLimit  = regexp.MustCompile(lead + `(rate limit (?:reached|exceeded).*)`)
	otherLimit = regexp.MustCompile(`(?i)^.{0,40}\b(context|output|turn|step|retry|time|size|length|file|disk|memory)s? (window )?(limit|quota)`)
	told       = regexp.MustCompile(`^\s*[-*] |AssertionError`)               // an item of a summary, or a test's words
	noise      = regexp.MustCompile(`^\s+at |^[^\pL\pN]*$|^exit status \d+$`) // such as a stack trace
	colours    = regexp.MustCompile("\x1b\\[[0-9;?]*[A-Za-z]")
)

// ending returns the last lines of output that say something.
func ending(output string) []string {
	lines := strings.Split(colours.ReplaceAllString(output, ""), "\n")
	lines = slices.DeleteFunc(lines, noise.MatchString)
	return lines[max(0, len(lines)-lastLines):]
}

// Find returns the limit that an outside agent's output ends on, or nil. A notice
// has to open its line, and is only talk if the agent could have quoted it from
// the text in known.
func Find(output, known string, now time.Time) *Limit {
	lines := ending(output)
	for i, line := range lines {
		after := Lifts(strings.Join(lines[i:], " "), now)
		m := notice.FindStringSubmatch(line)
		if m == nil && (after > 0 || strings.Contains(line, "429")) {
			m = rateLimit.FindStringSubmatch(line)
		}
		if m == nil || told.MatchString(line) {
			continue
		}
		words, _, _ := strings.Cut(m[1], `"`)
		if words = strings.TrimSpace(words); !otherLimit.MatchString(words) && !strings.Contains(known, words) {
			return &Limit{Words: fmt.Sprintf("%.300s", words), After: after}
		}
	}
	return nil
}
