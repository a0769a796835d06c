package words

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/swarm/internal/event"
	"example.com/swarm/internal/runlog"
)

// Count gives "1 task" or "2 tasks".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// List gives "a, b, c and 4 more", on one line.
func List(names []string, most int) string {
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, Line(name, 80))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// Join joins the parts that are not empty.
func Join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(s string) bool { return s == "" }), separator)
}

// Duration gives "4.2s", "3m07s" or "2h05m", and nothing for no time.
func Duration(d time.Duration) string {
	switch s := int(d.Seconds()); {
	case d <= 0:
		return ""
	case s < 60:
		return fmt.Sprintf("%.1fs", d.Truncate(time.Second/10).Seconds())
	case s < 3600:
		return fmt.Sprintf("%dm%02ds", s/60, s%60)
	default:
		return fmt.Sprintf("%dh%02dm", s/3600, s/60%60)
	}
}

// Tokens gives "950", "12.3k" or "4.5M", and nothing for none.
func Tokens(u event.Usage) string {
	switch n := u.Tokens(); {
	case n == 0:
		return ""
	case n < 1000:
		return strconv.Itoa(n)
	case n < 999_950:
		return fmt.Sprintf("%.1fk", float64(n)/1e3)
	default:
		return fmt.Sprintf("%.1fM", float64(n)/1e6)
	}
}

// Cost gives "$1.25" or "$0.0042", and nothing if no price is known.
func Cost(u event.Usage) string {
	switch {
	case u.Cost == 0:
		return ""
	case u.Cost < 0.01:
		return fmt.Sprintf("$%.4f", u.Cost)
	default:
		return fmt.Sprintf("$%.2f", u.Cost)
	}
}

// Spent gives "12.3k tokens · $0.04", or as much of that as is known.
func Spent(u event.Usage) string {
	if u.Tokens() == 0 {
		return Cost(u)
	}
	return Join(" · ", Tokens(u)+" tokens", Cost(u))
}

// Usage adds up what a run's tasks spent.
func Usage(r *event.Report) (total event.Usage) {
	for _, t := range r.Tasks {
		total.Add(t.Usage)
	}
	return total
}

// Totals gives "1m12s · 3 checks · 12.3k tokens · $0.04".
func Totals(r *event.Report) string {
	return Join(" · ", Duration(time.Duration(r.Seconds*float64(time.Second))), Count(r.CheckRuns, "check"), Spent(Usage(r)))
}

// Tally gives "3 landed, 1 failed".
func Tally(r *event.Report) string {
	counts := map[event.Status]int{}
	for _, t := range r.Tasks {
		counts[t.Status]++
	}
	var parts []string
	for _, s := range []event.Status{
		event.Landed, event.Proposed, event.Done, event.Unchanged, event.Declined,
		event.Failed, event.Skipped, event.Cancelled, runlog.Running, runlog.Waiting,
	} {
		if counts[s] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[s], s))
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "no tasks")
}

// Status gives "landed" or "failed (ownership)".
func Status(r event.Result) string {
	if r.Reason == "" {
		return Line(string(r.Status), 20)
	}
	return Line(fmt.Sprintf("%s (%s)", r.Status, r.Reason), 40)
}

// Proven gives "proven" for the note on a proof in which tests noticed wrong code, and
// "test passed" if the test only went from red to green.
func Proven(note string) string {
	if strings.Contains(note, event.NoBreak) {
		return "test passed"
	}
	return "proven"
}

// Proof gives "proven", "test passed" or "not proven" for a change that this run has
// landed, and nothing for any other task.
func Proof(r event.Result) string {
	switch {
	case r.Proven && r.Status.OK():
		return Proven(r.Proof)
	case r.Status == event.Landed, r.Status == event.Proposed && r.Proof != "":
		return "not proven"
	}
	return ""
}

// Proofs gives "2 of 3 proven" or "1 of 3 proven, test passed for 2", and nothing if no change has landed.
func Proofs(r *event.Report) string {
	counts := map[string]int{}
	for _, t := range r.Tasks {
		counts[Proof(t)]++
	}
	all := len(r.Tasks) - counts[""]
	if all == 0 {
		return ""
	}
	text := fmt.Sprintf("%d of %d proven", counts["proven"], all)
	if passed := counts["test passed"]; passed > 0 {
		text += fmt.Sprintf(", test passed for %d", passed)
	}
	return text
}

// Commit shortens a commit's hash.
func Commit(hash string) string { return Exact(hash[:min(len(hash), 8)]) }

// Checked names what a run of the check is about.
func Checked(tasks []string) string { return cmp.Or(List(tasks, 3), "the untouched tip") }

// Step heads one of the steps of a [runlog.Story].
func Step(e event.Event) string {
	switch e.Kind {
	case event.AttemptEnded:
		if e.Attempt == 0 {
			return fmt.Sprintf("the change that was picked up is set aside (%s)", Line(string(e.Reason), 20))
		}
		return fmt.Sprintf("attempt %d ended (%s)", e.Attempt, Line(string(e.Reason), 20))
	case event.Warning:
		return "warning"
	case event.Printed:
		return "output so far"
	}
	what, outcome := Line(e.Name, 40), "failed"
	if e.OK {
		outcome = "passed"
	}
	switch e.Name {
	case event.Red:
		what, outcome = "test without the change", "did not fail"
		if e.OK {
			outcome = "failed, as it must"
		}
	case event.Green:
		what = "test with the change"
	case event.Break:
		what, outcome = "test with a line broken", "did not object"
		if e.OK {
			outcome = "failed, as it must"
		}
	case event.OldTests:
		what = "check with the old tests"
	}
	return what + " " + outcome
}

// Speaker heads one entry of a transcript: "reply", "reviewer: call read_file".
func Speaker(e event.Event) string {
	return Line(Join(": ", e.Agent, Join(" ", string(e.Role), e.Name)), 80)
}

// Said is the text of an entry of a transcript. A call's arguments are laid
// out one under the other, so that code in them reads as code.
func Said(e event.Event) string {
	var arguments map[string]json.RawMessage
	if e.Role != event.Call || json.Unmarshal([]byte(e.Text), &arguments) != nil {
		return Text(e.Text)
	}
	var short, long []string
	for _, name := range slices.Sorted(maps.Keys(arguments)) {
		value := string(arguments[name])
		_ = json.Unmarshal(arguments[name], &value) // what is no string stays JSON
		if value = Text(value); strings.Contains(value, "\n") {
			long = append(long, Line(name, 80)+":\n"+Indent("  ", value))
		} else {
			short = append(short, Line(name, 80)+": "+value)
		}
	}
	return strings.Join(append(short, long...), "\n")
}

// Indent puts prefix before each line of text.
func Indent(prefix, text string) string {
	return prefix + strings.ReplaceAll(text, "\n", "\n"+prefix)
}
